mod by_hand;
mod engine;
mod verified;

use neat_gen::Design;

use super::{
    engine::{Outcome, simulate},
    protocols::{ALL, Kind},
};
use crate::{oracle::flat_memory::design, trace::from_text};

fn kind(name: &str) -> Kind {
    *ALL.iter().find(|kind| kind.name == name).unwrap()
}

/// The paper's machine with two cores: L1 4 cycles, L2 10, LLC 50, memory +120, remote 15.
fn two_cores(sets: &[&str]) -> Design {
    design("paper", &[&["cores=2"], sets].concat())
}

/// Runs a trace whose events `;` may separate, and checks its values.
#[track_caller]
fn run(design: &Design, protocol: &str, trace: &str) -> Outcome {
    let source = from_text(&trace.replace(';', "\n"));
    let outcome = simulate(design, kind(protocol), source, true).unwrap();
    assert_eq!(outcome.violation, None, "{protocol}");
    outcome
}
