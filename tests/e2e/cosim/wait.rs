//! `core.wait_cycles`, and the lock of `--lock`.

use super::broken::Broken;
use super::{count, passing_run};
use crate::support::Sandbox;

const WAITING: &str = "--preset tiny --set core.wait_cycles=400 --set core.window_base=0xf000";
/// One core holds the lock while the other waits for it, and nothing stalls.
const ONE_HAND_OFF: &str = "--ops 2 --memory-latency 10 --outstanding 1";

#[test]
fn a_write_wakes_a_core_that_has_sent_nothing_meanwhile() {
    let row = |(how, hold)| {
        let json = passing_run(
            WAITING,
            &format!("{ONE_HAND_OFF} --lock {how} --hold {hold}"),
        );
        let cycles = count(&json, "lock/hand_off_cycles");
        let flits = count(&json, "traffic/request_flits");
        let time_outs = count(&json, "coverage/cells/llc-wait-times-out");
        format!(
            "{how}, {hold} cycles of work: a hand-off of {cycles} cycles, {flits} request flits, {time_outs} time-outs\n"
        )
    };
    let runs = [
        ("spin", 50),
        ("spin", 100),
        ("wait", 50),
        ("wait", 100),
        ("wait", 4000),
    ];
    insta::assert_snapshot!(runs.map(row).concat());
}

#[test]
fn noise_waits_between_an_lr_and_its_sc() {
    let json = passing_run(
        WAITING,
        "--workload contention-lrsc --ops 300 --noise --strict",
    );
    for seen in [
        "cells/llc-wait",
        "cells/llc-wait-times-out",
        "hazards/write-ends-wait",
        "hazards/interrupt-ends-wait",
    ] {
        assert!(count(&json, &format!("coverage/{seen}")) > 0, "{seen}");
    }
    passing_run(WAITING, "--lock wait --ops 100 --noise --strict");
}

#[test]
fn a_lock_cannot_wait_without_the_key() {
    let run = Sandbox::new().neat("cosim --preset tiny --lock wait");
    run.exits(2).says("add --set core.wait_cycles=1024");
}

#[test]
#[ignore = "slow: make test-slow"]
fn a_wait_that_ends_at_the_wrong_time_is_caught() {
    for (head, from, to, hold, problem) in [
        (
            "assign due = ",
            "~reserved_i",
            "'0",
            50,
            "still holds a wait, though",
        ),
        (
            "assign due = ",
            "expired_q",
            "'0",
            4000,
            "holds a wait for longer",
        ),
        (
            "assign due = ",
            "expired_q",
            "aged_q",
            4000,
            "ends a wait early",
        ),
        ("assign is_held = ", "", "1'b0", 50, "ends a wait early"),
    ] {
        Broken::of(WAITING, "llc_waits", head, from, to)
            .fails_with(&format!("{ONE_HAND_OFF} --lock wait --hold {hold}"))
            .says(problem);
    }
}

#[test]
#[ignore = "slow: make test-slow"]
fn a_wake_that_is_lost_or_made_up_is_caught() {
    let lock = "--lock wait --hold 4000 --ops 20";
    Broken::of(WAITING, "llc_waits", "assign woken = ", "", "'0")
        .fails_with(&format!("{lock} --noise"))
        .says("though `core_wake_i` was high");
    Broken::of(WAITING, "wake", "assign begins = ", "asked_q", "1'b1")
        .fails_with(lock)
        .says("though `core_wake_i` is low");
}

#[test]
#[ignore = "slow: make test-slow"]
fn a_wait_that_outlasts_an_interrupt_is_caught() {
    let head = "assign l1_op = ";
    Broken::of(WAITING, "window_registers", head, "cancelled_q", "1'b0")
        .fails_with("--ops 5000 --noise")
        .says("the L1 sends the wrong message");
}
