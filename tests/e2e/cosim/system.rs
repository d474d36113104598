//! Bus errors, DMA, uncached regions, the timer and contended atomics, in lockstep.

use super::{SYSTEM, TINY, count, passing, play};
use crate::support::{Sandbox, VARIANTS};

#[test]
fn a_failed_fill_gives_an_error_and_caches_nothing() {
    let json = passing(
        &format!("{TINY} --fault-range 100-10f"),
        "0 r 100; 0 r 100; 0 add 104 4 1; 0 r 110",
    );
    assert_eq!(count(&json, "l1/errors"), 3);
    assert_eq!(count(&json, "l1/hits"), 0);
    assert_eq!(count(&json, "llc/hits"), 0);
}

/// The harness fails the run unless the error port shows the address.
#[test]
fn a_failed_write_back_does_not_hang() {
    let json = passing(
        &format!("{TINY} --fault-range 100-10f"),
        "0 w 100 4; 0 rel 1; 0 w 200 512; 0 rel 1",
    );
    assert_eq!(count(&json, "l1/errors"), 0);
    assert!(count(&json, "llc/dirty_evictions") > 0);
}

#[test]
fn dma_is_coherent_with_the_cores() {
    let trace = "0 r 100 16; 0 w 111 2 beef; 0 rel 1; dma acq 1; dma r 111 2 beef; \
        dma w 103 5 0102030405; dma rel 2; 0 acq 2; 0 r 104 4 01020304";
    for variant in VARIANTS {
        let json = passing(&format!("{SYSTEM} --set variant={variant}"), trace);
        assert!(count(&json, "coverage/cells/llc-dma-read") > 0);
        assert!(count(&json, "coverage/cells/llc-dma-write") > 0);
    }
}

#[test]
fn dma_over_bytes_that_a_core_holds_dirty_is_a_warning() {
    let device = "dma acq 1; dma w 102 4 deadbeef; dma rel 2; 1 acq 2";
    let careless = format!("1 w 100 4 0; 0 work 200; 0 rel 1; {device}");
    let run = play(&format!("{SYSTEM} --json"), &careless).passes();
    let run = run.says("DMA wrote 2 bytes that an L1 held dirty, the first at 0x102 in core 1");
    assert_eq!(count(&run.json(), "dma_bytes_held_dirty"), 2);

    let careful = format!("1 w 100 4 0; 1 rel 1; {device}; 1 r 102 4 deadbeef");
    assert_eq!(play(SYSTEM, &careful).passes().stderr, "");
}

#[test]
fn uncached_accesses_pass_both_caches() {
    let trace =
        "0 w f004 4 11223344; 0 w f005 1 aa; 0 rel 1; 1 acq 1; 1 r f004 4 1122aa44; 1 r f004 1 44";
    let json = passing(SYSTEM, trace);
    assert_eq!(count(&json, "coverage/cells/uncached-done"), 4);
    assert_eq!(
        count(&json, "l1/hits") + count(&json, "l1/misses") + count(&json, "llc/misses"),
        0
    );
}

#[test]
fn a_peripheral_can_refuse() {
    let json = passing(
        &format!("{SYSTEM} --fault-range f000-f00f"),
        "0 r f000; 0 w f000; 0 r f010",
    );
    assert_eq!(count(&json, "l1/errors"), 2);
}

#[test]
fn the_timer_releases_and_acquires_unasked() {
    for variant in VARIANTS {
        // Each of the two cores has its 500 cycles run out twice.
        let json = passing(
            &format!("{SYSTEM} --set variant={variant} --memory-latency 1"),
            "0 w 100; 1 r 200; 0 work 1300",
        );
        assert_eq!(
            (
                count(&json, "l1/performed_releases"),
                count(&json, "l1/performed_acquires")
            ),
            (4, 4),
            "{variant}"
        );
        assert_eq!(count(&json, "l1/committed_lines"), 1);
    }
    let no_timer = format!("{TINY} --set memory_model=drf --set l1.progress_cycles=0");
    assert_eq!(
        count(
            &passing(&no_timer, "0 w 100; 0 work 1300"),
            "l1/performed_releases"
        ),
        0
    );
}

/// The workloads end with a read that states the sum.
#[test]
#[ignore = "slow: make test-slow"]
fn thirty_two_cores_add_to_one_word() {
    for (workload, cell) in [
        ("contention-amo", "llc-amo"),
        ("contention-lrsc", "llc-sc-success"),
    ] {
        let command = format!(
            "cosim {TINY} --set cores=32 --quick-build --json --workload {workload} --ops 160"
        );
        let json = Sandbox::new().neat(&command).passes().json();
        assert_eq!(count(&json, &format!("coverage/cells/{cell}")), 160);
    }
}
