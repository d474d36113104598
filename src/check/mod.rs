//! The model checker: every reachable state of a tiny system, on an unordered network.

mod counterexample;
mod grid;
mod history;
mod mesi;
mod neat;
mod report;
mod search;
mod system;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use serde::Serialize;

use crate::model::{MemoryModel, Rule, Variant};
use counterexample::Counterexample;
pub use mesi::Bug;
pub use neat::{MAX_RVWMO_BYTES, Retry};
use neat::{Requests, Retrying};
use report::Limit;
pub use report::{Report, Verdict};
pub use search::Limits;
use search::{End, search};
use system::System;

/// The most cores, lines, and bytes in a line.
pub const MAX_SIZE: usize = 4;
pub const MAX_BANKS: usize = 2;

/// The protocol to check, and what is left out of it.
#[derive(Clone, Copy, Debug)]
pub enum Subject {
    Neat(Variant, Option<Rule>),
    Mesi(Option<Bug>),
}

/// The system around the protocol. Sizes are from 1 to their limits above.
#[derive(Clone, Debug, Serialize)]
pub struct Options {
    pub cores: usize,
    pub lines: usize,
    pub bytes: usize,
    pub banks: usize,
    /// `rvwmo` needs `full`, `requests` and `reductions`.
    pub memory_model: MemoryModel,
    pub aliasing: bool,
    /// Whether each L1 is behind a sequencer, and not free to take any step.
    pub requests: bool,
    /// Cores make only what rule 13 leaves of their requests. Needs `rvwmo` and `atomics`.
    pub unfenced: bool,
    pub non_blocking: bool,
    pub write_without_fetch: bool,
    pub atomics: bool,
    /// Needs `atomics`.
    pub wait: bool,
    pub dma: bool,
    pub timer: bool,
    pub faults: bool,
    pub races: bool,
    /// These two need `requests`.
    pub classes: bool,
    pub l2: bool,
    /// Only on bare L1s.
    pub retry: Option<Retry>,
    pub reductions: bool,
    /// Whether cores interleave between private steps too. Always so without reductions.
    pub all_interleavings: bool,
}

/// Checks a protocol. `progress` hears the number of states and the bytes in use.
pub fn run(
    subject: Subject,
    options: &Options,
    limits: Limits,
    progress: impl Fn(u64, u64),
) -> Report {
    let job = (subject, options, limits, progress);
    let (variant, without) = match subject {
        Subject::Neat(variant, without) => (variant, without),
        Subject::Mesi(bug) => return explore(mesi::Mesi::new(options, bug), job),
    };
    let bare = || neat::Neat::new(options, variant, without);
    if options.memory_model == MemoryModel::Rvwmo {
        explore(Requests::<neat::Rvwmo>::new(options, variant, without), job)
    } else if options.requests {
        explore(Requests::<neat::Drf>::new(options, variant, without), job)
    } else if let Some(retry) = options.retry {
        explore(Retrying::new(bare(), retry), job)
    } else {
        explore(bare(), job)
    }
}

fn explore(
    system: impl System,
    (subject, options, limits, progress): (Subject, &Options, Limits, impl Fn(u64, u64)),
) -> Report {
    let system = Arc::new(system);
    let leap = !options.all_interleavings;
    let found = search(&system, leap, limits, &progress);
    let (verdict, stopped_by, counterexample) = match &found.end {
        End::Failed(path) => {
            // A shortest path needs single steps, and one thread, as several do not keep to one depth.
            let plain = || search(&system, false, Limits { jobs: 1, ..limits }, &progress).end;
            let again = (leap || limits.jobs > 1).then(plain);
            let counterexample = match &again {
                Some(End::Failed(shortest)) => {
                    Counterexample::replay(&*system, shortest, false, true)
                }
                _ => Counterexample::replay(&*system, path, leap, again.is_none()),
            };
            (Verdict::Failed, None, Some(counterexample))
        }
        End::OutOfMemory => (Verdict::Incomplete, Some(Limit::Memory), None),
        End::Exhausted if found.overflowed => (Verdict::Incomplete, Some(Limit::Messages), None),
        End::Exhausted => (Verdict::Passed, None, None),
    };
    let names = |fired| {
        let transitions = system.transitions().into_iter();
        transitions
            .filter(|(bit, _)| (found.fired >> bit & 1 != 0) == fired)
            .map(|(_, name)| name)
            .collect()
    };
    Report {
        verdict,
        stopped_by,
        subject,
        options: options.clone(),
        properties: system.properties(),
        states: found.states,
        steps: found.steps,
        chance_of_a_miss: search::chance_of_a_miss(found.states),
        peak_memory_bytes: found.peak_memory_bytes,
        fired: names(true),
        not_fired: names(false),
        counterexample,
    }
}
