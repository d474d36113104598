//! Generator and verification harness for the Neat cache coherence protocol.

#![cfg_attr(fuzzing, no_main, allow(dead_code))]

mod bits;
mod cache;
mod check;
mod cli;
mod cosim;
mod cva6;
mod error;
mod files;
#[cfg(any(test, fuzzing))]
mod fuzz;
mod interrupt;
mod litmus;
mod model;
mod oracle;
mod parallel;
mod progress;
mod record;
mod regress;
mod report;
mod shell;
mod sim;
mod synth;
mod tools;
mod trace;
mod workload;

use std::process::ExitCode;

fn main() -> ExitCode {
    ExitCode::from(cli::run() as u8)
}

/// Makes a property test the same in every run.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}
