//! Directed traces for the protocol's rules. Each reaches its hazard on the real RTL, and fails
//! on a copy that breaks the rule.
//!
//! In `tiny`, lines 0x20 apart share an L1 set, which has two ways.

use super::broken::Broken;
use super::{SYSTEM, count, passing};
use crate::support::Run;

/// The paper's protocol, in which an L1 does nothing unasked. `rvwmo` has tests of its own.
const TINY: &str = "--preset tiny --set memory_model=drf --set l1.progress_cycles=0";

/// Enough rounds that the fabric reorders the messages of some.
fn rounds(events: &str) -> String {
    format!("{events}; 0 work 60; 0 rel 9; 0 acq 9; 0 r 4000; 0 r 4020; 0 r 4040; ").repeat(40)
}

/// The rule, the hazard in which it matters, and events that lead there.
const RULES: [(u8, &str, &str); 7] = [
    (
        1,
        "close-overtakes-write-back",
        "0 w 100; 0 rel 1; 1 acq 1; 1 r 100; 1 rel 2; 0 acq 2",
    ),
    (
        2,
        "release-awaits-eviction",
        "0 w 100; 0 w 120; 0 w 140; 0 rel 1",
    ),
    (
        3,
        "fetch-awaits-eviction",
        "0 w 100; 0 w 120; 0 w 140; 0 r 100",
    ),
    (
        4,
        "write-follows-eviction",
        "0 w 100; 0 w 120; 0 w 140; 0 w 100; 0 rel 1",
    ),
    (5, "acquire-awaits-fill", "0 r 100; 0 acq 1"),
    (6, "release-awaits-fill", "0 w 100; 0 r 104; 0 rel 1"),
    (
        7,
        "replacement-meets-fill",
        "0 w 100; 0 r 104; 0 w 120; 0 w 140; 0 w 160",
    ),
];

#[test]
fn each_rule_holds_where_it_matters() {
    for (rule, hazard, events) in RULES {
        let json = passing(&format!("{SYSTEM} --outstanding 8"), &rounds(events));
        assert!(
            count(&json, &format!("coverage/hazards/{hazard}")) > 0,
            "rule {rule}"
        );
    }
}

#[test]
fn releases_commit_none_one_or_all_of_the_lines() {
    for (stores, lines, hazard) in [
        ("0 r 100", 0, "release-of-no-line"),
        ("0 w 100", 1, "release-of-one-line"),
        ("0 w 100 64", 4, "release-of-every-line"),
    ] {
        let json = passing(TINY, &format!("{stores}; 0 rel 1; 1 acq 1; 1 r 100 64"));
        assert_eq!(count(&json, "l1/committed_lines"), lines);
        assert_eq!(count(&json, &format!("coverage/hazards/{hazard}")), 1);
    }
}

impl Broken {
    fn fails_rule(&self, rule: usize) -> Run {
        self.fails_on(
            "--fabric reordering --outstanding 8",
            &rounds(RULES[rule - 1].2),
        )
    }
}

#[test]
fn a_close_that_is_answered_at_once_is_caught() {
    let broken = Broken::of(
        TINY,
        "commit_counter",
        "assign all_arrived_o = ",
        "",
        "close_i",
    );
    broken
        .fails_rule(1)
        .says("a response arrives that the LLC does not owe")
        .says("PutAllAck");
}

#[test]
fn a_release_that_ignores_evictions_is_caught() {
    Broken::of(
        TINY,
        "l1_fence",
        "assign acknowledged = ",
        "evictions_done_i",
        "1'b1",
    )
    .fails_rule(2)
    .says("it breaks rule 2");
}

#[test]
fn a_line_that_returns_before_its_put_ack_is_caught() {
    let broken = Broken::of(TINY, "l1", ".lookup_line_i(", "", "'1");
    broken.fails_rule(3).says("it breaks rule 3");
    broken.fails_rule(4).says("it breaks rule 4");
}

#[test]
fn a_fence_that_ignores_fills_is_caught() {
    let broken = Broken::of(TINY, "l1", "is_drained = ", "mshrs_idle", "1'b1");
    broken.fails_rule(5).says("it breaks rule 5");
    broken.fails_rule(6).says("it breaks rule 6");
}

#[test]
fn a_victim_with_a_fill_in_flight_is_caught() {
    Broken::of(TINY, "l1_way_select", ".pinned_i(", "", "'0")
        .fails_rule(7)
        .says("it breaks rule 7");
}

#[test]
fn a_signature_that_misses_a_write_is_caught() {
    let broken = Broken::of(TINY, "llc_bank", ".insert_source_i(", "", "'1");
    let run = broken.fails_on("", "1 r 100; 0 w 100; 0 rel 1; 1 acq 1");
    run.says("the signature is not empty");
}

#[test]
fn a_message_that_finds_the_sender_full_is_kept() {
    // Core 1's misses block bank 0, so that core 0's evictions to it back up.
    let crowded = |next: &str| -> String {
        let round = |round: u64| {
            let [dirty, cold, evicting] = [0x1000, 0x4000, 0x8000].map(|base| base + 0x100 * round);
            let at = |event: &str, base: u64, size: u64| -> String {
                (0..2)
                    .map(|way| format!("{event} {:x} {size}; ", base + 0x20 * way))
                    .collect()
            };
            [
                at("0 w", dirty, 16),
                at("1 w", dirty + 0x40, 16),
                at("1 r", cold, 4),
                at("1 r", cold + 0x40, 4),
                format!("0 work {}; ", 20 * round),
                at("0 w", evicting, 4),
                format!("0 {next} {:x} 4; ", evicting + 0x50),
            ]
            .concat()
        };
        (0..32).map(round).collect()
    };
    let flags = "--memory-latency 200 --outstanding 8";
    for (head, next) in [
        ("assign can_fetch = ", "r"),
        ("action_o.send_sync =", "load"),
    ] {
        passing(&format!("{TINY} {flags}"), &crowded(next));
        let broken = Broken::of(TINY, "l1_decide", head, "resources_i.sender_room", "1'b1");
        broken.fails_on(flags, &crowded(next)).says("no_overflow");
    }
}

#[test]
fn an_sc_with_no_lr_sends_nothing() {
    let flits = |trace| count(&passing(TINY, trace), "traffic/request_flits");
    assert_eq!(
        ["0 sc 100 4 1", "0 lr 100 4; 0 sc 100 4 1; 0 sc 100 4 1"].map(flits),
        [0, 2]
    );
}

#[test]
fn a_write_back_that_spoils_clean_bytes_is_caught_at_the_port() {
    let run = Broken::of(TINY, "top", ".store_mask_i(", "", "'1").fails_on("", "0 w 100 1 2a");
    run.says("does not carry its dirty bytes")
        .says("line      0x100")
        .says("expected  2a");
}

#[test]
fn a_hang_is_caught() {
    let broken = Broken::of(
        TINY,
        "commit_counter",
        "assign all_arrived_o = ",
        "",
        "1'b0",
    );
    let run = broken.fails_on("--watchdog 2000", "1 w 100; 1 rel 1");
    run.says("watchdog: the design hangs")
        .says("core      1")
        .says("close bank 0");
}

#[test]
fn lr_sc_gets_its_turn_beside_a_busy_neighbour() {
    let (adds, loops) = (2000, 40);
    let trace = "1 add.any 100 4 1; ".repeat(adds) + &"0 lrsc-add.any 100 4 1; ".repeat(loops);
    let json = passing(&format!("{TINY} --memory-latency 10"), &trace);
    let tries = (count(&json, "l1/sync_requests") as usize - adds) / 2;
    assert!(tries <= 3 * loops, "{tries} tries");
}
