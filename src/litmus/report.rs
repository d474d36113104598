//! The verdict on one test, printed as litmus7 prints it.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use super::analysis::Analysis;
use super::program::{Outcome, Quantifier, Test};
use crate::cosim::Failure;

/// Why Neat owes a test sequential consistency.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Promise {
    AllSync,
    RaceFree,
    FullyFenced,
    None,
}

impl Promise {
    pub fn of(analysis: &Analysis, all_sync: bool) -> Self {
        match analysis {
            _ if all_sync => Self::AllSync,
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
    /// Some were not, and Neat promises this test nothing.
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
    pub histogram: Vec<State>,
    /// What lockstep found, if it stopped the test.
    pub failure: Option<Box<Failure>>,
}

impl TestReport {
    pub fn new(
        file: String,
        test: &Test,
        analysis: &Analysis,
        promise: Promise,
        seen: BTreeMap<Outcome, u64>,
        failure: Option<Box<Failure>>,
    ) -> Self {
        let describe = |(outcome, count): (Outcome, u64)| State {
            sc: analysis.outcomes.contains(&outcome),
            state: outcome.state,
            matches: outcome.matches,
            count,
        };
        let histogram: Vec<_> = seen.into_iter().map(describe).collect();
        let sc_outcomes_seen = histogram.iter().filter(|state| state.sc).count();
        let verdict = match promise {
            _ if failure.is_some() => Verdict::Failed,
            _ if sc_outcomes_seen == histogram.len() => Verdict::Consistent,
            Promise::None => Verdict::Weak,
            _ => Verdict::Failed,
        };
        Self {
            file,
            name: test.name.clone(),
            condition: test.condition.text.clone(),
            quantifier: test.condition.quantifier,
            sc_outcomes: analysis.outcomes.len(),
            promise,
            verdict,
            sc_outcomes_seen,
            histogram,
            failure,
        }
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
            Promise::RaceFree => "race-free",
            Promise::FullyFenced => "fully fenced",
            Promise::None => "racy and not fully fenced",
        };
        let verdict = match self.verdict {
            Verdict::Consistent => "passed",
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
            writeln!(f, "Not SC: {}", state.state)?;
        }
        self.failure
            .iter()
            .try_for_each(|failure| writeln!(f, "{}", failure.to_string().trim_end()))
    }
}

impl fmt::Display for TestReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (hits, misses) = (self.runs_where(true), self.runs_where(false));
        let (kind, holds, positive, negative) = match self.quantifier {
            Quantifier::Exists => ("Allowed", hits > 0, hits, misses),
            Quantifier::NotExists => ("Forbidden", hits == 0, misses, hits),
            Quantifier::Forall => ("Required", misses == 0, hits, misses),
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
        let frequency = match (hits, misses) {
            (0, _) => "Never",
            (_, 0) => "Always",
            _ => "Sometimes",
        };
        writeln!(f, "Observation {} {frequency} {hits} {misses}", self.name)?;
        self.write_verdict(f)
    }
}
