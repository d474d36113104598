mod additions;
mod by_hand;
mod contention;
mod engine;
mod verified;
mod waiting;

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
    paper_with(2, sets)
}

fn paper_with(cores: usize, sets: &[&str]) -> Design {
    design(
        "paper",
        &[&[format!("cores={cores}").as_str()], sets].concat(),
    )
}

/// Runs a trace whose events `;` may separate, and checks its values.
#[track_caller]
fn run(design: &Design, protocol: &str, trace: &str) -> Outcome {
    let source = from_text(&trace.replace(';', "\n"));
    let outcome = simulate(design, kind(protocol), source, true).unwrap();
    assert_eq!(outcome.violation, None, "{protocol}");
    outcome
}
