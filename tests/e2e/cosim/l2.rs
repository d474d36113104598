//! `l2.size`.

use super::broken::Broken;
use super::cycles::{acquire, cost, strided};
use super::{count, passing, passing_run};

const SMALL: &str = "--preset tiny --set l2.size=256 --set l2.ways=2";

/// The L1 of `fpga` has 64 sets of two ways.
fn fpga_with(l2_size: &str) -> String {
    format!("--preset fpga --set memory_model=drf --set cores=2 --set l2.size={l2_size}")
}

fn cycle_counts(design: &str) -> String {
    let three_in_a_set = strided("0 r", 3, 4096, 4);
    let mix = "0 w 1000 4; 0 r 1000 4; 0 r 1004 4; 0 r 2000 4; ".repeat(25);
    let rows = [
        ("load hit", "0 r 1000 4", "0 r 1000 4"),
        ("store hit", "0 r 1000 4", "0 w 1000 4"),
        (
            "load of what a store has allocated",
            "0 w 1000 8",
            "0 r 1004 4",
        ),
        ("100 mixed hits", "0 r 1000 4; 0 r 2000 4", &mix),
        ("hit in the L2", &three_in_a_set, "0 r 10000 4"),
        ("hit in the LLC", "1 r 1000", "0 r 1000"),
        ("release of nothing", "0 r 1000", "0 rel 1"),
        ("release of a byte", "0 w 1000", "0 rel 1"),
        ("release of 16 lines", &strided("0 w", 16, 64, 1), "0 rel 1"),
    ];
    let row = |(name, setup, events)| format!("{name}: {}\n", cost(design, setup, events).cycles);
    let acquire_row = |lines| {
        let setup = strided("1 w", lines, 64, 1) + "1 rel 2";
        format!(
            "acquire of {lines} lines: {}\n",
            acquire(design, &setup).cycles
        )
    };
    rows.map(row).concat() + &[0, 1, 8].map(acquire_row).concat()
}

#[test]
fn cycles() {
    insta::assert_snapshot!(cycle_counts(&fpga_with("32KiB")));
}

#[test]
#[ignore = "slow: make test-slow"]
fn a_larger_l2_makes_nothing_slower_while_each_set_has_a_slice() {
    let large = fpga_with("256KiB") + " --set signature.bits=2048";
    assert_eq!(cycle_counts(&large), cycle_counts(&fpga_with("32KiB")));
}

#[test]
fn the_l2_keeps_what_the_l1_has_no_room_for() {
    let sweep = strided("0 r", 8, 16, 4);
    let json = passing(SMALL, &sweep.repeat(2));
    assert_eq!((count(&json, "l1/misses"), count(&json, "l2/hits")), (8, 8));
}

#[test]
fn workloads_pass() {
    for workload in ["random", "atomics", "eviction-storm", "racy"] {
        let flags = format!("--workload {workload} --ops 1500 --noise --strict");
        let json = passing_run(SMALL, &flags);
        assert!(count(&json, "l1/hits") > 0 && count(&json, "l2/hits") > 0);
    }
}

/// The L1 can hold the answer to a request of the noise while the L2 sends the program's LR.
#[test]
fn an_answer_that_waits_in_the_l1_hides_no_atomic_from_the_oracle() {
    for seed in 1..=6 {
        let flags = format!("--workload contention-lrsc --ops 1000 --noise --seed {seed}");
        passing_run(SMALL, &flags);
    }
}

#[test]
fn the_shortest_timer_does_not_lock_the_core_out() {
    let flags = "--set variant=pi-only --set l1.progress_cycles=16 --ops 1000 --noise --strict";
    let json = passing_run(SMALL, flags);
    assert!(count(&json, "l1/timer_expiries") > 0);
}

#[test]
#[ignore = "slow: make test-slow"]
fn an_l1_that_strays_from_its_l2_is_caught() {
    for (module, head, from, to) in [
        (
            "inner_follow",
            "assign valid = ",
            "home_valid",
            "home_present",
        ),
        ("inner_follow", "assign present = ", "home_present", "'1"),
        ("inner_follow", "assign forgets = ", "~home_dirty", "'0"),
        ("inner_respond", "just_stored_q <= ", "", "'0"),
        ("inner_forward", ".in_valid_i (", "posts_i", "1'b0"),
    ] {
        Broken::of(SMALL, module, head, from, to)
            .fails_with("--ops 10000 --noise --fault-one-in 6")
            .says("FAILED");
    }
}
