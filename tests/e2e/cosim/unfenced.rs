//! Rule 13: a bus that carries no fence, and no window.

use super::broken::Broken;
use super::{count, passing, passing_run};
use crate::support::Sandbox;

const UNFENCED: &str = "--preset tiny --set core.bus=obi --set l1.progress_cycles=5000 \
    --set classes.enabled=true --set classes.private=[{base=0xa000,size=4096}]";
const RACY: &str = "--workload racy-ordering --ops 3000 --noise --strict";

#[test]
fn a_message_arrives_with_no_fence_and_a_stack_stays_in_the_l1() {
    let message = "1 r 100 4; 0 work 100; 0 w 100 4 5; 0 w 110 4 1; \
                   1 work 300; 1 r 110 4 1; 1 r 100 4 5";
    let stack = "; 0 w a000 4 7".repeat(20);
    let json = passing(UNFENCED, &format!("{message}{stack}"));
    assert_eq!(count(&json, "l1/sync_requests"), 2);
    assert_eq!(count(&json, "l1/self_invalidated_lines"), 1);
}

#[test]
fn racing_cores_are_sequentially_consistent() {
    let json = passing_run(UNFENCED, RACY);
    assert!(count(&json, "l1/performed_acquires") > 0);
}

#[test]
fn a_store_that_stays_in_the_l1_is_caught() {
    let head = "else if (req_i.op == neat_pkg::OpStore) req_o.sync = ";
    Broken::of(UNFENCED, "unfenced", head, "", "1'b0")
        .fails_with(RACY)
        .says("FAILED");
}

#[test]
fn a_lock_needs_atomics() {
    let run = Sandbox::new().neat(&format!("cosim {UNFENCED} --lock spin"));
    run.exits(2).says("core.window_base");
}
