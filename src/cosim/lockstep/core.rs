//! One L1 as the checker follows it, and the order of its steps within a cycle.

use std::collections::VecDeque;

use neat_verilator_tb::Model;

use super::history::Detail;
use super::inner::Inner;
use super::job::{Job, Stage};
use super::messages::Link;
use super::wire::{TAGS, l1_step::*};
use super::{Shared, TracePorts};
use crate::bits::ones;
use crate::cosim::failure::Checked;
use crate::cosim::pins::{CorePort, Event};
use crate::cosim::{Check, CoreOp, Hazard};
use crate::model::{Carried, L1, LineAddr, Llc, Outcome, Phase, Protocol, Sequencer};

pub(super) struct Core {
    pub index: usize,
    pub l1: L1,
    pub sequencer: Sequencer,
    /// With an L2, `l1` is that, and this is the cache in front of it.
    pub inner: Option<Inner>,
    /// Requests that are taken and not retired, oldest first.
    pub jobs: VecDeque<Job>,
    /// Requests that missed and are not yet answered, by tag.
    pub missed: [Option<Job>; TAGS],
    pub missed_count: usize,
    /// The line whose miss was performed from one flit of its Data, until the last has come.
    pub trailing_fill: Option<LineAddr>,
    pub lines_in_release: usize,
    /// An acquire has come with an answer, and the L1 has yet to count it.
    pub has_acquired: bool,
    pub last_step: u64,
}

impl Core {
    /// Takes a step that gives up `line`'s dirty bytes, and records how many there were.
    pub(super) fn clean_line<T>(
        &mut self,
        what: &'static str,
        line: LineAddr,
        step: impl FnOnce(&Sequencer, &mut L1, &Protocol, LineAddr) -> Outcome<T>,
        shared: &mut Shared,
    ) -> Checked<T> {
        let detail = Detail::DirtyBytes(self.l1.line(line).dirty.count_ones());
        let outcome = step(&self.sequencer, &mut self.l1, &shared.protocol, line);
        shared.accept(self.index, what, Some(line), detail, outcome)
    }

    pub fn new(index: usize, protocol: &Protocol, inner: Option<Inner>) -> Self {
        Self {
            index,
            l1: L1::new(protocol),
            sequencer: Sequencer::default(),
            inner,
            jobs: VecDeque::new(),
            missed: [None; TAGS],
            missed_count: 0,
            trailing_fill: None,
            lines_in_release: 0,
            has_acquired: false,
            last_step: 0,
        }
    }

    pub fn step(
        &mut self,
        steps: u32,
        (model, ports): (&Model, &TracePorts),
        port: &mut CorePort,
        link: &mut Link,
        llc: &Llc,
        shared: &mut Shared,
    ) -> Checked {
        self.last_step = shared.cycle;
        let index = self.index;
        let line = || model.bits(ports.l1_line).get(64 * index, 64);
        if self.inner.is_some() {
            self.step_inner(steps, port, shared)?;
            self.follow_l2(steps, line(), shared);
        }
        let (tag, bank) = shared.layout.tag_and_bank(model.bits(ports.l1_step), index);
        let resumed = (steps & RESUMED != 0).then_some(tag);
        const NO_STEP: u32 = INNER_HIT | INNER_FORWARD | RESPONSE_TAKEN | RESUMED | INITIALIZING;
        let late_steps = if writes_through(steps) { COMMIT } else { 0 };
        for bit in ones(steps & !NO_STEP & !late_steps).chain(ones(late_steps)) {
            port.count(|| self.event(1 << bit, line(), resumed), shared.uptime);
            match 1 << bit {
                REQUEST_TAKEN => {
                    let op = || shared.layout.core_op(model.bits(ports.core_request), index);
                    let taken = port.send_to_l1(|| op() == CoreOp::Store as u64);
                    taken.map(|(id, request)| self.take_request(id, request, shared))
                }
                RELEASE_BEGIN => self.begin_release(shared),
                COMMIT if late_steps != 0 => self.write_through(line(), link, shared),
                COMMIT => self.commit(line(), link, shared),
                CLOSE => self.close(bank, link, shared),
                RELEASE_END => self.end_release(shared),
                EVICT => self.evict(line(), link, shared),
                DEMOTE => self.demote(line(), link, shared),
                ALLOCATE => self.allocate(shared),
                MISS => self.miss(tag, link, shared),
                ACCESS => self.access(resumed, link, shared),
                SYNC_ISSUE => self.issue_sync(link, shared),
                FILL if self.trailing_fill.take().is_some() => Ok(()),
                FILL => self.fill(tag, link, shared),
                SIGNATURE => self.apply_signature(link, shared),
                SYNC_DONE => self.end_sync(link, shared),
                RESPOND => self.respond(resumed, port, llc, shared),
                RETIRE => self.retire(shared),
                ACQUIRE_BEGIN => self.begin_acquire(shared),
                ASK_SIGNATURE => self.ask_signature(bank, link, shared),
                ACQUIRE_END => self.end_acquire(shared),
                TIMER => {
                    shared.statistics.l1.timer_expiries += 1;
                    shared.coverage.note(Hazard::TimerExpires, true);
                    Ok(())
                }
                _ => Ok(()),
            }?;
        }
        Ok(())
    }

    /// What the window counts for a step that is about to be taken.
    fn event(&self, step: u32, line: LineAddr, resumed: Option<usize>) -> Option<Event> {
        let is_fresh =
            |job: &Job| resumed.is_none() && job.stage == Stage::Waiting && !job.is_posted;
        match step {
            ACCESS if self.jobs.front().is_some_and(is_fresh) => Some(Event::Hit),
            MISS | ALLOCATE => Some(Event::Miss),
            COMMIT | EVICT | DEMOTE if self.l1.line(line).dirty != 0 => Some(Event::WriteBack),
            RELEASE_END => Some(Event::Release),
            ACQUIRE_END => Some(Event::Acquire),
            _ => None,
        }
    }

    pub fn is_releasing(&self) -> bool {
        self.sequencer.owes_release || self.l1.is_posting
    }

    /// Whether a miss holds the line's way.
    pub fn is_pinned(&self, line: LineAddr) -> bool {
        let mut missed = self.missed.iter().flatten();
        self.trailing_fill == Some(line) || missed.any(|job| job.line() == line)
    }

    /// What the L1 has begun and not finished, and its address.
    pub fn unfinished_work(&self) -> Option<(String, Option<u64>)> {
        if self.l1.phase != Phase::Normal {
            return Some((format!("the core in {}", self.l1.phase), None));
        }
        if self.is_releasing() {
            return Some(("a posted release".into(), None));
        }
        if self.sequencer.snapshot.signature == Carried::Awaited {
            return Some(("the wait for a Signature".into(), None));
        }
        let Job { request, .. } = self.missed.iter().flatten().chain(&self.jobs).next()?;
        Some((
            format!("`{request}`"),
            (request.op != CoreOp::Fence).then_some(request.addr),
        ))
    }
}

impl Shared {
    /// Records a step of the model, or fails because the model refused it.
    #[inline]
    pub(super) fn accept<T>(
        &mut self,
        agent: usize,
        what: &'static str,
        line: Option<LineAddr>,
        detail: Detail,
        outcome: Outcome<T>,
    ) -> Checked<T> {
        self.history.add(self.cycle, agent, line, what, detail);
        match outcome {
            Ok(step) => {
                self.coverage.add_cells(step.cells);
                Ok(step.out)
            }
            Err(refusal) => {
                let mut failure = Check::Lockstep
                    .failure(format!("the model refuses the step `{what}`: {refusal}"));
                failure.address = line.map(|line| self.address(line));
                Err(failure)
            }
        }
    }
}
