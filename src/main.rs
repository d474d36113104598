//! Generator and verification harness for the Neat cache coherence protocol.

mod check;
mod cli;
mod cosim;
mod error;
mod files;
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
