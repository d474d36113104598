//! Cuts the events of a failed test down to a few that fail the same check.
//!
//! Any part of a trace is a trace that a sound design passes: without its acquires and releases it
//! has races, which are only checked less. So events may be dropped freely.

use std::collections::BTreeSet;
use std::io::Cursor;

use super::case::Case;
use crate::cosim::{Check, Failure};
use crate::error::{Error, Result};
use crate::trace::{self, Counts, Event, Op, Sink, TextWriter};

/// The budget is counted in runs and cycles, not seconds, so that every machine gets the same trace.
const MOST_RUNS: u32 = 6000;
const MOST_CYCLES: u64 = 10_000_000;
/// Dropping an event shifts the timing of the rest, and another seed may bring the failure back.
const SEEDS_PER_ATTEMPT: [u64; 3] = [1, 4, 16];
/// Nobody needs a shorter trace badly enough to try more seeds.
const SHORT_ENOUGH: usize = 8;

pub struct Shrunk {
    pub trace: String,
    pub seed: u64,
    pub failure: Box<Failure>,
}

/// One input event.
#[derive(Clone)]
struct Step {
    text: String,
    agent: u64,
    line: Option<u64>,
}

struct Shrinker<'a> {
    case: Case<'a>,
    check: Check,
    steps: Vec<Step>,
    best: Option<Shrunk>,
    seeds: u64,
    runs: u32,
    cycles: u64,
}

/// `read` counts the events that the failed run had read. Gives nothing if they pass as a trace.
pub fn shrink(case: Case, check: Check, read: Counts) -> Result<Option<Shrunk>> {
    let mut shrinker = Shrinker {
        case,
        check,
        steps: steps(&case, read)?,
        best: None,
        seeds: SEEDS_PER_ATTEMPT[1],
        runs: 0,
        cycles: 0,
    };
    if !shrinker.keep_only(|_, _| true)? {
        return Ok(None);
    }
    for seeds in SEEDS_PER_ATTEMPT {
        shrinker.seeds = seeds;
        while shrinker.pass()? {}
        if shrinker.steps.len() <= SHORT_ENOUGH {
            break;
        }
    }
    Ok(shrinker.best)
}

fn steps(case: &Case, read: Counts) -> Result<Vec<Step>> {
    let (mut source, mut counts) = (case.source()?, Counts::default());
    let (mut steps, mut events) = (Vec::new(), Vec::new());
    while counts != read {
        source.fill(&mut events)?;
        if events.is_empty() {
            break;
        }
        for event in &mut events {
            counts.add(event);
            // A value may follow from an event's position, or from events that will be dropped.
            match &mut event.op {
                Op::Write(access) => access.value = Some(access.stored_value(event.position)),
                Op::Read(access) => access.value = None,
                _ => {}
            }
        }
        for pieces in trace::input_events(&events) {
            steps.push(step(pieces, case.design.line_bytes as u64)?);
        }
        events.clear();
    }
    Ok(steps)
}

fn step(pieces: &[Event], line_bytes: u64) -> Result<Step> {
    let mut text = Vec::new();
    let written = TextWriter::new(&mut text).write(pieces);
    written.map_err(Error::tool)?;
    let addr = match pieces[0].op {
        Op::Read(access) | Op::Write(access) => Some(access.addr),
        Op::Atomic(atomic) => Some(atomic.addr),
        _ => None,
    };
    Ok(Step {
        text: String::from_utf8_lossy(&text).into(),
        agent: pieces[0].agent.into(),
        line: addr.map(|addr| addr / line_bytes),
    })
}

impl Shrinker<'_> {
    /// Whether anything could be dropped.
    fn pass(&mut self) -> Result<bool> {
        let before = self.steps.len();
        while self.steps.len() > 1 {
            let half = self.steps.len() / 2;
            if !self.keep_only(|index, _| index < half)? {
                break;
            }
        }
        self.drop_groups(|step| Some(step.agent))?;
        self.drop_groups(|step| step.line)?;
        let mut size = self.steps.len() / 2;
        while size > 0 {
            self.drop_runs_of(size)?;
            size = (size / 2).min(self.steps.len() / 2);
        }
        Ok(self.steps.len() < before)
    }

    fn drop_groups(&mut self, group_of: fn(&Step) -> Option<u64>) -> Result<()> {
        let groups: BTreeSet<_> = self.steps.iter().filter_map(group_of).collect();
        for group in groups {
            self.keep_only(|_, step| group_of(step) != Some(group))?;
        }
        Ok(())
    }

    /// From the end, where events are least likely to matter.
    fn drop_runs_of(&mut self, size: usize) -> Result<()> {
        let mut end = self.steps.len();
        while end > 0 {
            let dropped = end.saturating_sub(size)..end;
            self.keep_only(|index, _| !dropped.contains(&index))?;
            end = dropped.start;
        }
        Ok(())
    }

    /// Drops the other steps, if the same check still fails without them.
    fn keep_only(&mut self, is_kept: impl Fn(usize, &Step) -> bool) -> Result<bool> {
        if self.runs >= MOST_RUNS || self.cycles >= MOST_CYCLES {
            return Ok(false);
        }
        let kept = self.steps.iter().enumerate();
        let kept = kept.filter(|(index, step)| is_kept(*index, step));
        let kept: Vec<_> = kept.map(|(_, step)| step.clone()).collect();
        if kept.is_empty() {
            return Ok(false);
        }
        let trace: String = kept.iter().map(|step| &*step.text).collect();
        let first = self.best.as_ref().map_or(self.case.test.seed, |b| b.seed);
        for seed in (0..self.seeds).map(|offset| first.wrapping_add(offset)) {
            let source = trace::from_reader("trace".into(), Cursor::new(trace.clone()))?;
            let (outcome, _) = self.case.play(source, seed)?;
            self.runs += 1;
            self.cycles += outcome.statistics.cycles;
            if let Some(failure) = outcome.failure.filter(|f| f.check == self.check) {
                self.steps = kept;
                self.best = Some(Shrunk {
                    trace,
                    seed,
                    failure,
                });
                return Ok(true);
            }
        }
        Ok(false)
    }
}
