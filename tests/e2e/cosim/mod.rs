//! `neat cosim` and `neat cache`. Each design costs a build, so the tests share a few.

mod broken;
mod cache;
mod classes;
mod command;
mod cycles;
mod early_index;
mod fetch;
mod l2;
mod link;
mod rules;
mod rvwmo;
mod software;
mod system;
mod unfenced;
mod wait;
mod workloads;

use serde_json::Value;

use crate::support::{Run, Sandbox};

const TINY: &str = "--preset tiny";
/// `tiny` under `drf`, with every port and a short timer, on the reordering fabric.
const SYSTEM: &str = "--preset tiny --set memory_model=drf --fabric reordering --set dma.enabled=true \
    --set l1.progress_cycles=500 --set uncached=[{base=0xf000,size=256}]";

/// Plays `trace`, whose events `;` may separate, as the file `a.trace`.
fn play(flags: &str, trace: &str) -> Run {
    let sandbox = Sandbox::new();
    sandbox.write("a.trace", trace.replace("; ", "\n"));
    sandbox.neat(&format!("cosim --quick-build --trace a.trace {flags}"))
}

#[track_caller]
fn passing(flags: &str, trace: &str) -> Value {
    play(&format!("{flags} --json"), trace).passes().json()
}

/// As `passing`, with no trace.
#[track_caller]
fn passing_run(design: &str, flags: &str) -> Value {
    let command = format!("cosim {design} --quick-build --json {flags}");
    Sandbox::new().neat(&command).passes().json()
}

/// The number at a path like `l1/hits`.
#[track_caller]
fn count(json: &Value, path: &str) -> u64 {
    let number = json.pointer(&format!("/{path}")).and_then(Value::as_u64);
    number.unwrap_or_else(|| panic!("no {path} in {json}"))
}
