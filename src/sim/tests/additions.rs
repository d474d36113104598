//! The two protocols that the paper does not measure, on the machine of `by_hand`.

use super::{run, two_cores};

#[test]
fn rvwmo_acquires_after_a_newer_answer_and_after_an_atomic_write() {
    // Core 1 holds old data when it reads the flag. The trace's last read races, so it may miss or not.
    let publish =
        "1 r 0 8; 0 work 500; 0 w 0 8; 0 w 40 8; 0 fence.rel; 1 work 2000; 1 r 40 8; 1 r 0 8";
    for (trace, drf, rvwmo) in [
        (publish, (4, 0), (5, 1)),
        ("0 add 0 8 1; 0 r 40", (1, 0), (1, 1)),
        ("0 add.acq 0 8 1; 0 r 40", (1, 1), (1, 1)),
        ("0 load 0 8; 0 r 40", (1, 0), (1, 0)),
    ] {
        let actual = ["neat", "neat-rvwmo"].map(|protocol| {
            let counters = run(&two_cores(&[]), protocol, trace).tally.counters;
            (counters.private_misses, counters.performed_acquires)
        });
        assert_eq!(actual, [drf, rvwmo], "{trace}");
    }
}

#[test]
fn an_acquire_pays_for_its_trip_and_the_wire_unless_the_signature_is_empty() {
    let stalled = |keys: &[&str], trace| {
        let outcome = run(&two_cores(keys), "neat-rvwmo", trace);
        outcome.tally.counters.acquire_cycles
    };
    let signed = "1 w 0; 1 fence.rel; 0 work 500; 0 acq 1";
    assert_eq!(stalled(&[], "0 acq 1"), 4);
    assert_eq!(stalled(&["llc.banks=1"], signed), 51);
    assert_eq!(stalled(&["sim.wire_cycles=20"], signed), 51 + 20);
}

#[test]
fn a_posted_release_holds_up_only_what_rule_12_names() {
    let cycles = |next: &str| {
        let trace = format!("0 r 0; 0 r 80; 0 w 0; 0 w 40; 0 fence.rel; {next}");
        let design = two_cores(&["l1.write_without_fetch=true"]);
        let outcome = run(&design, "neat-rvwmo", &trace);
        outcome.tally.counters.release_cycles
    };
    let (hit, other_line) = (cycles("0 r 80"), cycles("0 r c0"));
    assert!(hit < 10 && other_line == hit);
    for waits in ["0 r 48", "0 add 80 8 1", "0 w 80; 0 fence.rel"] {
        assert!(cycles(waits) > 45, "{waits}");
    }
}

#[test]
fn a_lock_passes_on_only_when_its_posted_release_is_acknowledged() {
    let trace = "0 acq 1; 0 r 0; 0 w 0; 0 rel 1; 1 acq 1";
    let (sent, acknowledged, answered) = (4 + 170 + 4 + 1, 50, 25 + 2 + 1);
    let cycles = run(&two_cores(&[]), "neat-rvwmo", trace).cycles;
    assert_eq!(cycles, sent + acknowledged + answered);
}

#[test]
fn rvwmo_hands_over_the_first_store_after_a_release() {
    let committed = |fences: &str| {
        let trace = format!("0 r 0; 0 r 40; {fences}; 0 w 0; 0 w 40; 0 r 0");
        let outcome = run(&two_cores(&[]), "neat-rvwmo", &trace);
        outcome.tally.counters.committed_lines
    };
    let fences = ["0 fence.rel", "0 fence", "0 fence.rel; 0 fence.acq"];
    assert_eq!(fences.map(committed), [1, 1, 0]);
}

#[test]
fn a_core_that_dwells_refreshes_only_if_its_signature_is_not_empty() {
    let misses = |other: &str| {
        let trace = format!("1 work 300; {other}; {}", "0 r 0;".repeat(200));
        let outcome = run(&two_cores(&[]), "neat-rvwmo", &trace);
        outcome.tally.counters.private_misses
    };
    assert_eq!(["1 w 40", "1 w 40; 1 fence.rel"].map(misses), [2, 3]);
}

#[test]
fn denovo_keeps_the_words_that_it_wrote_and_drops_the_rest() {
    // The write fetches nothing, and its registration takes one round trip. Core 1 gets the word
    // from core 0, which keeps it.
    let trace = "0 w 0 8; 0 r 40 8; 0 rel 1; 1 acq 1; 1 r 0 8; 1 rel 2; 0 acq 2; 0 r 0 8; 0 r 40 8";
    let outcome = run(&two_cores(&[]), "denovo", trace);
    assert_eq!(outcome.cycles, (4 + 170 + 50) + 80 + (4 + 50));
    let counters = outcome.tally.counters;
    assert_eq!(counters.flits(), (6 + 2) + 4 + 6);
    assert_eq!(
        (counters.remote_misses, counters.self_invalidated_lines),
        (1, 1)
    );
}

#[test]
fn denovo_moves_words_and_not_lines() {
    let taken = |second: &str| {
        let turn = format!("0 acq 1; 0 w 0 1; 0 rel 1; 1 acq 1; 1 w {second} 1; 1 rel 1;");
        run(&two_cores(&[]), "denovo", &turn.repeat(3))
            .tally
            .counters
            .invalidated_lines
    };
    assert_eq!([taken("4"), taken("3")], [0, 5]);
    let atomics = run(&two_cores(&[]), "denovo", "0 add 0 8 1; 0 load 0 8");
    assert_eq!(atomics.cycles, 170 + 4);
}
