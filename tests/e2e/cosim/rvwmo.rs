//! `memory_model = "rvwmo"`. The traces follow the counterexamples of `neat check --without`: each
//! passes on the real RTL, and fails on a copy that breaks its rule.
//!
//! Line A is at 0x100, in bank 0, and line B at 0x110, in bank 1.

use super::broken::Broken;
use super::{count, passing};
use crate::support::{Sandbox, repository};

const RVWMO: &str = "--preset tiny --set l1.progress_cycles=5000";
const FLAGS: &str = "--strict --memory-latency 10";
const RACY: &str = "--workload racy-ordering --ops 20000 --outstanding 8 --noise --strict";

/// Core 0 holds A, which is overwritten before B is. It then fetches B, and reads A again.
const NEWER_FILL: &str =
    "0 r 100; 0 work 300; 0 r 110; 0 r 100; 1 work 100; 1 w 100; 1 fence.rel; 1 w 110; 1 fence.rel";
/// The same, but it stores to B at the LLC, which nobody else has written.
const SYNC_STORE: &str =
    "0 r 100; 0 work 300; 0 store 110 4 1; 0 r 100; 1 work 100; 1 w 100; 1 fence.rel";
/// Core 0 posts part of A, with something in its signature.
const POSTS: &str = "1 w 120; 1 fence.rel; 0 work 100; 0 w 100 4; 0 fence.rel";

/// The acquires that the real RTL performs on `trace`, and then the lines that it invalidates.
fn holds_and_is_missed(complaint: &str, trace: &str, broken: &Broken) -> [u64; 2] {
    broken.fails_on(FLAGS, trace).says(complaint);
    let json = passing(&format!("{RVWMO} {FLAGS}"), trace);
    ["performed_acquires", "self_invalidated_lines"].map(|name| count(&json["l1"], name))
}

#[test]
fn a_newer_fill_without_an_acquire_is_caught() {
    let broken = Broken::of(RVWMO, "llc_bank", ".in_signature_i(", "", "1'b0");
    assert_eq!(
        holds_and_is_missed("odd epoch", NEWER_FILL, &broken),
        [1, 1]
    );
}

#[test]
fn a_sync_store_without_an_acquire_is_caught() {
    let broken = Broken::of(
        RVWMO,
        "l1_message",
        "s2_i.acq) sync_tag = ",
        "Always",
        "IfNewer",
    );
    let complaint = "the L1 sends the wrong message";
    assert_eq!(holds_and_is_missed(complaint, SYNC_STORE, &broken), [1, 1]);
}

#[test]
fn an_acquire_whose_moment_is_in_one_bank_only_is_caught() {
    let broken = Broken::of(
        RVWMO,
        "acquire_wire",
        "holders[b] = ",
        "'0",
        "'0 && owner_o[b]",
    );
    let complaint = "expected  SyncDone 0x0, with a Signature";
    assert_eq!(holds_and_is_missed(complaint, SYNC_STORE, &broken), [1, 1]);
}

#[test]
fn what_passes_a_posted_release_is_caught() {
    for (rule, next, head, guard) in [
        (
            "12",
            "store 110 4 1",
            "assign may_sync = ",
            "!resources_i.posting",
        ),
        (
            "acquire-awaits-posted",
            "fence",
            "assign fence_ends =",
            "!(s2_i.acq && resources_i.posting)",
        ),
        (
            "fetch-awaits-posted",
            "r 104 4",
            "assign can_fetch = ",
            "!resources_i.line_posted",
        ),
    ] {
        let broken = Broken::of(RVWMO, "l1_decide", head, guard, "1'b1");
        let complaint = format!("it breaks rule {rule}");
        holds_and_is_missed(&complaint, &format!("{POSTS}; 0 {next}"), &broken);
    }
}

#[test]
fn a_fill_on_the_wrong_side_of_its_signature_is_caught() {
    let racy = &format!("{RACY} --fabric reordering");
    for (head, complaint) in [
        ("assign fill_is_ahead = ", "it breaks rule fill-ahead"),
        ("{behind_o, s1_behind_q}  <= ", "the access misses"),
    ] {
        let broken = Broken::of(RVWMO, "l1_snapshot", head, "", "'0");
        broken.fails_with(racy).says(complaint);
    }
    let command = format!("cosim {RVWMO} --quick-build {racy}");
    Sandbox::new().neat(&command).passes();
}

#[test]
fn only_dwelling_and_the_first_store_after_a_release_add_messages() {
    let written = "1 w 200; 1 fence; ";
    let stream = (0..400).map(|place| format!("0 w {:x} 4; ", 0x100 + 16 * (place % 9)));
    for (trace, added) in [
        ("0 w 100; 0 w 104".into(), [0, 0]),
        (
            "0 r 100; 0 fence.rel; 0 w 100; 0 work 9; 0 w 104".into(),
            [1, 0],
        ),
        ("0 r 100; 0 fence.rel; 0 fence.acq; 0 w 100".into(), [0, 1]),
        ("0 r 100 4; ".repeat(400), [0, 0]),
        (written.to_owned() + &"0 r 100 4; ".repeat(400), [1, 2]),
        ("0 w 100 4; ".repeat(400), [5, 0]),
        (stream.collect(), [0, 0]),
    ] {
        let json = passing(&format!("{RVWMO} {FLAGS}"), &format!("{trace}; 0 work 20"));
        let names = ["committed_lines", "performed_acquires"];
        assert_eq!(names.map(|name| count(&json["l1"], name)), added, "{trace}");
    }
}

#[test]
fn neither_a_slow_miss_nor_a_pause_in_much_writing_is_a_wait() {
    let places = |count: u64| -> String {
        let store = |place| format!("0 w {:x} 4; ", 0x100 + 16 * place);
        (0..count).map(store).collect()
    };
    for (trace, releases) in [
        (places(1) + "0 r 200; 0 work 50", 0),
        (places(7) + "0 work 200", 1),
        (places(8) + "0 work 600", 0),
        (places(8) + "0 work 700", 1),
    ] {
        let flags = format!("{RVWMO} --strict --memory-latency 300 --outstanding 1");
        let json = passing(&flags, &format!("{trace}; 0 w 100 4"));
        assert_eq!(count(&json, "l1/performed_releases"), releases, "{trace}");
    }
}

#[test]
fn the_timer_keeps_its_period_while_the_core_fences() {
    const TIMED: &str = "--preset tiny --set l1.progress_cycles=64";
    let fences = "0 w 100; 0 fence.acq; 1 store 200 4 1; ".repeat(200);
    let json = passing(&format!("{TIMED} {FLAGS}"), &fences);
    let longest = count(&json, "cycles") / count(&json, "l1/committed_lines");
    assert!(longest < 2 * 64, "{json}");
}

#[test]
fn races_keep_to_rvwmo_and_are_not_sequentially_consistent() {
    let sandbox = Sandbox::new();
    (sandbox.neat(&format!("cosim {RVWMO} --quick-build {RACY}"))).passes();

    let folder = repository("examples/litmus");
    let folder = shlex::try_quote(folder.to_str().unwrap()).unwrap();
    let litmus = format!("litmus {RVWMO} --quick-build --runs 300 --json {folder}");
    let json = sandbox.neat(&litmus).passes().json();
    assert_eq!(
        ["rvwmo_forbidden", "weak"].map(|name| count(&json, name)),
        [0, 2]
    );
}
