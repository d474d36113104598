//! The verdict on one test, printed as litmus7 prints it.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use super::analysis::Analysis;
use super::program::{Outcome, Quantifier};
use super::{Litmus, Options};
use crate::cosim::Failure;

/// What Neat owes a test: sequential consistency for one of four reasons, RVWMO, or nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Promise {
    AllSync,
    Unfenced,
    RaceFree,
    FullyFenced,
    Rvwmo,
    None,
}

impl Promise {
    pub fn of(analysis: &Analysis, options: Options) -> Self {
        match analysis {
            _ if options.all_sync => Self::AllSync,
            _ if options.is_unfenced => Self::Unfenced,
            // The analysis counts on the flags that fences have on other designs.
            _ if options.promises_rvwmo => Self::Rvwmo,
            Analysis {
                race_free: true, ..
            } => Self::RaceFree,
            Analysis {
                fully_fenced: true, ..
            } => Self::FullyFenced,
            _ => Self::None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    /// Every outcome was sequentially consistent.
    Consistent,
    /// Some were not, and Neat does not promise this test that they are.
    Weak,
    Failed,
}

#[derive(Serialize)]
pub struct State {
    pub state: String,
    pub count: u64,
    /// Whether it satisfies the condition's proposition.
    pub matches: bool,
    pub sc: bool,
    /// Whether RVWMO allows it. Unknown if it is not SC, and the test is too large for the search.
    pub rvwmo: Option<bool>,
}

#[derive(Serialize)]
pub struct TestReport {
    pub file: String,
    pub name: String,
    pub condition: String,
    #[serde(skip)]
    quantifier: Quantifier,
    pub promise: Promise,
    pub verdict: Verdict,
    pub sc_outcomes: usize,
    pub sc_outcomes_seen: usize,
    pub rvwmo_outcomes: Option<usize>,
    pub histogram: Vec<State>,
    /// What lockstep found, if it stopped the test.
    pub failure: Option<Box<Failure>>,
}

impl TestReport {
    pub fn new(
        litmus: &Litmus,
        promise: Promise,
        seen: BTreeMap<Outcome, u64>,
        failure: Option<Box<Failure>>,
    ) -> Self {
        let Litmus { test, analysis, .. } = litmus;
        let allowed = litmus.allowed.as_ref().ok();
        let describe = |(outcome, count): (Outcome, u64)| {
            let sc = analysis.outcomes.contains(&outcome);
            let rvwmo = allowed.map(|allowed| allowed.contains(&outcome));
            State {
                sc,
                rvwmo: rvwmo.or(sc.then_some(true)),
                state: outcome.state,
                matches: outcome.matches,
                count,
            }
        };
        let histogram: Vec<_> = seen.into_iter().map(describe).collect();
        let sc_outcomes_seen = histogram.iter().filter(|state| state.sc).count();
        let verdict = match promise {
            _ if failure.is_some() => Verdict::Failed,
            _ if sc_outcomes_seen == histogram.len() => Verdict::Consistent,
            Promise::Rvwmo if histogram.iter().all(|state| state.rvwmo == Some(true)) => {
                Verdict::Weak
            }
            Promise::None => Verdict::Weak,
            _ => Verdict::Failed,
        };
        Self {
            file: litmus.file.clone(),
            name: test.name.clone(),
            condition: test.condition.text.clone(),
            quantifier: test.condition.quantifier,
            sc_outcomes: analysis.outcomes.len(),
            rvwmo_outcomes: allowed.map(|allowed| allowed.outcomes.len()),
            promise,
            verdict,
            sc_outcomes_seen,
            histogram,
            failure,
        }
    }

    pub fn breaks_rvwmo(&self) -> bool {
        self.histogram
            .iter()
            .any(|state| state.rvwmo == Some(false))
    }

    fn runs_where(&self, matches: bool) -> u64 {
        self.histogram
            .iter()
            .filter(|state| state.matches == matches)
            .map(|state| state.count)
            .sum()
    }

    fn write_verdict(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let promise = match self.promise {
            Promise::AllSync => "all accesses are sync",
            Promise::Unfenced => "the bus has no fences, and the design promises SC",
            Promise::RaceFree => "race-free",
            Promise::FullyFenced => "fully fenced",
            Promise::Rvwmo => "the design promises RVWMO",
            Promise::None => "racy and not fully fenced",
        };
        let verdict = match self.verdict {
            Verdict::Consistent => "passed",
            Verdict::Weak if self.promise == Promise::Rvwmo => "weak, within RVWMO",
            Verdict::Weak => "weak, outside Neat's promise",
            Verdict::Failed => "FAILED",
        };
        let Self {
            name,
            sc_outcomes,
            sc_outcomes_seen,
            ..
        } = self;
        writeln!(
            f,
            "Verdict {name} {verdict} ({promise}; saw {sc_outcomes_seen} of {sc_outcomes} SC outcomes)"
        )?;
        for state in self.histogram.iter().filter(|state| !state.sc) {
            let rvwmo = match state.rvwmo {
                Some(true) => "RVWMO allows it",
                Some(false) => "RVWMO forbids it",
                None => "too large a test to ask RVWMO",
            };
            writeln!(f, "Not SC: {} ({rvwmo})", state.state)?;
        }
        self.failure
            .iter()
            .try_for_each(|failure| writeln!(f, "{}", failure.to_string().trim_end()))
    }
}

impl fmt::Display for TestReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (hits, misses) = (self.runs_where(true), self.runs_where(false));
        let (kind, holds) = (self.quantifier.kind(), self.quantifier.holds(hits, misses));
        let (positive, negative) = match self.quantifier {
            Quantifier::NotExists => (misses, hits),
            _ => (hits, misses),
        };
        writeln!(
            f,
            "Test {} {kind}\nHistogram ({} states)",
            self.name,
            self.histogram.len()
        )?;
        for state in &self.histogram {
            let is_sought = state.matches != (self.quantifier == Quantifier::Forall);
            writeln!(
                f,
                "{:<6}{}>{}",
                state.count,
                if is_sought { '*' } else { ':' },
                state.state
            )?;
        }
        writeln!(
            f,
            "{}\n\nWitnesses\nPositive: {positive}, Negative: {negative}",
            if holds { "Ok" } else { "No" }
        )?;
        writeln!(
            f,
            "Condition {} is {}validated",
            self.condition,
            if holds { "" } else { "NOT " }
        )?;
        write_observation(f, &self.name, hits, misses)?;
        self.write_verdict(f)
    }
}

pub fn write_observation(
    f: &mut fmt::Formatter<'_>,
    name: &str,
    hits: u64,
    misses: u64,
) -> fmt::Result {
    let frequency = match (hits, misses) {
        (0, _) => "Never",
        (_, 0) => "Always",
        _ => "Sometimes",
    };
    writeln!(f, "Observation {name} {frequency} {hits} {misses}")
}
