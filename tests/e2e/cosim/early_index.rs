//! `core.early_index`. The harness gives an index in one cycle, and offers the request in the next.

use super::broken::Broken;
use super::{count, passing};
use crate::support::Sandbox;

const EARLY: &str = "--preset tiny --set core.early_index=true --set memory_model=rvwmo \
    --set l1.progress_cycles=500";

#[test]
fn a_hit_is_answered_two_cycles_after_its_index() {
    let cycles = |events: &str| {
        let trace = format!("0 r 100; 0 r 110; 0 work 100; {events}");
        count(
            &passing(&format!("{EARLY} --memory-latency 10"), &trace),
            "cycles",
        )
    };
    // The next index follows a cycle after the answer.
    let three_more = cycles("0 r 100; 0 w 110; 0 r 100; 0 r 110") - cycles("0 r 100");
    assert_eq!(three_more, 3 * (2 + 1));
}

#[test]
fn missing_and_wrong_indexes_change_no_value() {
    for workload in ["random", "atomics", "racy-ordering"] {
        let flags = format!("--workload {workload} --ops 2000 --noise --strict --quick-build");
        Sandbox::new()
            .neat(&format!("cosim {EARLY} {flags}"))
            .passes();
    }
}

#[test]
#[ignore = "slow: make test-slow"]
fn a_request_that_skips_on_a_wrong_index_is_caught() {
    let skips = "s1_has_read_o && arrives_i";
    let broken = Broken::of(EARLY, "early_index", "assign skips_o = ", "", skips);
    broken.fails_on("", &"0 r 100; 0 w 110; 0 r 110; 0 w 100; ".repeat(100));
}
