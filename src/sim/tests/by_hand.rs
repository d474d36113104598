//! Small cases whose figures were worked out from docs/simulation.md.
//!
//! On this machine a miss to memory takes 170 cycles, one to the LLC 50, and one through another
//! core 80. A request with its line is 1 + 5 flits. A commit of one flit takes 51 cycles and
//! 2 + 2 flits. A signature takes 53 cycles, and 16 flits plus one for each bank with news.

use super::{run, two_cores};
use crate::sim::{measures::Measures, tally::Sharing};

/// Core 0 writes X and reads Y; core 1 reads both and writes X; core 0 reads both.
const HANDOFF: &str = "0 w 1000 8; 0 r 2000 8; 0 rel 1
    1 acq 1; 1 r 1000 8; 1 r 2000 8; 1 w 1008 8; 1 rel 2
    0 acq 2; 0 r 1008 8; 0 r 2000 8";

#[test]
fn a_handoff_in_each_protocol() {
    // The cycles and flits of each line of the trace; then misses, self-invalidations and commits.
    #[rustfmt::skip]
    let expected = [
        ("mesi",         [340, 3 * 80, 80 + 4],                     [12, 12 + 8 + 4, 12],          [6, 0, 0]),
        ("sarc",         [340, 80 + 50 + 80, 80 + 50],              [12, 7 + 6 + 7, 7 + 6],        [7, 1, 0]),
        ("vips-unopt",   [340 + 51, 104 + 51, 100],                 [16, 16, 12],                  [6, 2, 2]),
        ("neat-base",    [340 + 51, 104 + 51, 100],                 [16, 16, 12],                  [6, 2, 2]),
        ("neat-pi-only", [340 + 51, 104 + 51, 100],                 [16, 16, 12],                  [6, 2, 2]),
        ("neat",         [340 + 51, 53 + 104 + 51, 53 + 54],        [16, 17 + 16, 17 + 6],         [5, 1, 2]),
        // Each page changes class for 80 cycles and 2 flits. VIPS flushes X whole, Neat one flit.
        ("vips-cla",     [340, 160 + 52 + 104 + 51, 54],            [12, 4 + 7 + 16, 6],           [5, 1, 1]),
        ("neat-cla",     [340, 53 + 160 + 51 + 104 + 51, 53 + 54],  [12, 16 + 4 + 4 + 16, 17 + 6], [5, 1, 1]),
    ];
    for (protocol, cycles, flits, lines) in expected {
        let outcome = run(&two_cores(&[]), protocol, HANDOFF);
        let counters = outcome.tally.counters;
        assert_eq!(outcome.cycles, cycles.iter().sum::<u64>(), "{protocol}");
        assert_eq!(counters.flits(), flits.iter().sum::<u64>(), "{protocol}");
        let actual = [
            counters.private_misses,
            counters.self_invalidated_lines,
            counters.committed_lines,
        ];
        assert_eq!(actual, lines, "{protocol}");
        assert_eq!(
            counters.busy_cycles(),
            outcome.cycles,
            "{protocol}: one core runs at a time"
        );
    }
}

#[test]
fn a_partially_invalid_line_serves_writes_and_its_dirty_bytes() {
    let misses = |protocol, sets: &[&str], trace: &str| {
        run(&two_cores(sets), protocol, trace)
            .tally
            .counters
            .private_misses
    };
    let own_bytes = "0 w 0 4; 0 acq 1; 0 r 0 4; 0 w 4 4; 0 r 0 8";
    assert_eq!(misses("neat-base", &[], own_bytes), 2);
    assert_eq!(misses("neat-pi-only", &[], own_bytes), 1);
    assert_eq!(
        misses("neat-pi-only", &[], &format!("{own_bytes}; 0 r 7 2")),
        2
    );
    let without_fetch = ["l1.write_without_fetch=true"];
    assert_eq!(misses("neat-pi-only", &without_fetch, own_bytes), 0);
    assert_eq!(misses("neat-base", &without_fetch, own_bytes), 2);
}

#[test]
fn the_write_through_buffer_drops_its_least_recent_line() {
    let commits = |protocol, lines: &[u64]| {
        let writes: String = lines
            .iter()
            .map(|line| format!("0 w {:x};", 64 * line))
            .collect();
        run(&two_cores(&[]), protocol, &(writes + "0 rel 1"))
            .tally
            .counters
            .committed_lines
    };
    let ten: Vec<u64> = (0..10).collect();
    assert_eq!(commits("vips-unopt", &ten.repeat(2)), 10);
    assert_eq!(commits("vips-unopt", &[&ten[..], &[0, 10, 0]].concat()), 11);
    let eleven_twice = (0..11).collect::<Vec<_>>().repeat(2);
    assert_eq!(commits("vips-unopt", &eleven_twice), 22);
    assert_eq!(commits("vips-cla", &eleven_twice), 0);
    assert_eq!(commits("neat-base", &eleven_twice), 11);
}

#[test]
fn a_first_write_ends_a_shared_page_being_read_only() {
    let trace = "0 r 0; 0 r 40; 0 rel 1; 1 acq 1; 1 r 0; 1 rel 2; 0 acq 2; 0 r 0; 0 rel 3
        1 acq 3; 1 w 0; 1 rel 4; 0 acq 4; 0 r 0";
    for (protocol, self_invalidated) in [("vips-cla", 2), ("neat-cla", 1)] {
        let counters = run(&two_cores(&[]), protocol, trace).tally.counters;
        assert_eq!(counters.page_changes, 2, "{protocol}");
        assert_eq!(counters.page_change_cycles, 160, "{protocol}");
        assert_eq!(
            counters.self_invalidated_lines, self_invalidated,
            "{protocol}"
        );
    }
}

#[test]
fn the_l2_serves_what_the_l1_has_lost_and_includes_it() {
    let design = two_cores(&[
        "l1.size=64",
        "l1.ways=1",
        "sim.l2_size=128",
        "sim.l2_ways=2",
    ]);
    let outcome = run(&design, "mesi", "0 r 0; 0 r 40; 0 r 0; 0 r 0");
    assert_eq!(outcome.cycles, 170 + 170 + 10 + 4);
    assert_eq!(outcome.tally.counters.l1_misses, 3);

    let design = two_cores(&[
        "l1.size=128",
        "l1.ways=2",
        "sim.l2_size=128",
        "sim.l2_ways=1",
    ]);
    assert_eq!(
        run(&design, "mesi", "0 r 0; 0 r 80; 0 r 0").cycles,
        170 + 170 + 50
    );
}

#[test]
fn only_mesi_loses_private_lines_to_the_llc() {
    let design = two_cores(&["llc.size=64", "llc.ways=1", "llc.banks=1"]);
    let trace = "0 w 0; 0 r 40; 0 r 0";
    let mesi = run(&design, "mesi", trace).tally.counters;
    assert_eq!(
        (mesi.llc_misses, mesi.invalidated_lines, mesi.memory_writes),
        (3, 2, 1)
    );
    for protocol in ["sarc", "vips-unopt", "neat"] {
        assert_eq!(
            run(&design, protocol, trace).cycles,
            170 + 170 + 4,
            "{protocol}"
        );
    }
}

#[test]
fn the_llc_fetches_a_line_that_it_knows_only_from_write_bits() {
    let design = two_cores(&["l1.write_without_fetch=true"]);
    let outcome = run(&design, "neat", "0 w 0 64; 0 rel 1; 1 acq 1; 1 r 0");
    assert_eq!(outcome.tally.counters.llc_misses, 1);
}

#[test]
fn a_release_waits_for_an_eviction_in_flight() {
    let sets = [
        "l1.size=64",
        "l1.ways=1",
        "sim.l2_size=0",
        "l1.write_without_fetch=true",
    ];
    let outcome = run(&two_cores(&sets), "neat-cla", "0 w 0; 0 w 40; 0 rel 1");
    assert_eq!(outcome.tally.counters.release_cycles, 50 - 4);
}

#[test]
fn false_sharing_is_told_from_true() {
    let turns = |second: &str| {
        let trace = format!("0 w 40; 0 rel 1; 1 acq 1; 1 w {second}; 1 rel 2; 0 acq 2; 0 w 40");
        run(&two_cores(&[]), "mesi", &trace).tally.sharing[&1]
    };
    let sharing = |false_invalidations, true_invalidations, cores| Sharing {
        false_invalidations,
        true_invalidations,
        cores,
    };
    assert_eq!(turns("41"), sharing(2, 0, 0b11));
    assert_eq!(turns("40"), sharing(0, 2, 0));
}

#[test]
fn atomics_hit_in_an_owner_and_otherwise_go_to_the_llc() {
    let trace = "0 add 0 8 1; 0 add 0 8 1";
    for (protocol, cycles) in [
        ("mesi", 174),
        ("sarc", 174),
        ("vips-cla", 220),
        ("neat", 220),
    ] {
        assert_eq!(
            run(&two_cores(&[]), protocol, trace).cycles,
            cycles,
            "{protocol}"
        );
    }
}

#[test]
fn metadata_and_energy_follow_the_tables() {
    let table = [
        "sim.clock_mhz=1000",
        "sim.energy.l1_access_pj=1",
        "sim.energy.l2_access_pj=10",
        "sim.energy.llc_access_pj=100",
        "sim.energy.network_byte_pj=1000",
        "sim.energy.memory_byte_pj=10000",
        "sim.energy.private_bit_nw=2",
        "sim.energy.shared_bit_nw=1",
    ];
    let design = two_cores(&table);
    let private_lines = 2 * (512 + 4096);
    #[rustfmt::skip]
    let expected = [
        ("mesi",       private_lines * 2,                  (1 << 20) * 4),
        ("sarc",       private_lines * 2,                  2 * 4096 * (1 + 42 + 1)),
        ("vips-unopt", private_lines + 2 * 10 * (42 + 64), 0),
        ("neat-base",  private_lines * 65,                 2 * 8 * 13),
        ("neat",       private_lines * 66,                 2 * (8 * 13 + 64 * 15)),
    ];
    for (protocol, private, shared) in expected {
        let measures = Measures::of(&design, &run(&design, protocol, "0 r 0"));
        assert_eq!(
            (
                measures.private_metadata_bits,
                measures.shared_metadata_bits
            ),
            (private, shared)
        );
        let dynamic_pj = 1 + 10 + 100 + 6 * 16 * 1000 + 64 * 10000;
        assert!((measures.dynamic_energy_nj * 1e3 - dynamic_pj as f64).abs() < 1e-6);
        let leakage_nw = 2 * (private_lines * 512 + private) + (1 << 29) + shared;
        assert!((measures.static_energy_nj - leakage_nw as f64 * 170e-9).abs() < 1e-9);
    }
}
