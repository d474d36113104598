//! Many co-simulations as one: configurations x workloads x seeds, and mutants of their RTL.
//!
//! A [`Suite`] holds the designs and a [`Plan`] that numbers every test and mutant. [`run`] appends
//! what a [`Shard`] finds to a [`Store`]. A [`Summary`] is made from [`Results`] alone, so merged
//! shards report exactly what one run would.

mod case;
mod coverage;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod mutation;
mod plan;
mod random;
mod report;
mod resources;
mod runner;
mod shipped;
mod shrink;
mod store;
mod suite;
mod summary;
mod targets;
#[cfg(test)]
mod tests;
mod trial;

pub use mutation::Equivalents;
pub use plan::{MAX_TESTS, Plan, Settings, Shard};
pub use random::random_candidate;
pub use report::{html, junit, write_replay_files};
pub use resources::Resources;
pub use runner::run;
pub use store::{Results, Store};
pub use suite::{Candidate, Suite};
pub use summary::{Minimums, Summary};

/// A hash that is the same in every version and on every machine.
fn digest(text: &str) -> u64 {
    let step = |state, byte| crate::trace::mix(state ^ u64::from(byte));
    text.bytes().fold(0, step)
}
