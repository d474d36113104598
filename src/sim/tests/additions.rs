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
fn the_second_round_holds_up_the_next_acquire_but_no_hit() {
    let cycles = |banks, trace| run(&two_cores(&[banks]), "neat-rvwmo", trace).cycles;
    assert_eq!(cycles("llc.banks=8", "0 r 0; 0 acq 1; 0 r 0"), 170 + 53 + 4);
    assert!(cycles("llc.banks=8", "0 acq 1; 0 acq 1") >= 3 * 53);
    assert!(cycles("llc.banks=1", "0 acq 1; 0 acq 1") < 2 * 53);
}

#[test]
fn rvwmo_guesses_at_hand_offs() {
    let counters = |trace: &str| run(&two_cores(&[]), "neat-rvwmo", trace).tally.counters;
    assert_eq!(
        counters("0 fence.rel; 0 w 0; 0 w 40; 0 r 0").committed_lines,
        1
    );
    let acquires = |loads| counters(&"0 r 0;".repeat(loads)).performed_acquires;
    assert_eq!([9, 10, 13, 14].map(acquires), [0, 1, 1, 2]);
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
