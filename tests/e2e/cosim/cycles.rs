//! Cycle counts of the `fpga` design: the bounds that are promised, and the exact figures.

use std::fmt::Write;

use super::{count, passing};

/// Under `rvwmo`, a core that rests between the events would release and acquire unasked.
const FULL: &str = "--preset fpga --set memory_model=drf";
const LARGE_PI_ONLY: &str = "--preset fpga --set variant=pi-only --set l1.size=64KiB --set cores=1";

/// What some events of core 0 cost, in an idle design that `setup` has prepared.
pub struct Cost {
    /// From the offer of the first request to the last response.
    pub cycles: u64,
    request_flits: u64,
    response_flits: u64,
}

pub fn cost(design: &str, setup: &str, events: &str) -> Cost {
    let [before, after] = ["", events].map(|events| {
        let flags = format!("{design} --memory-latency 100 --outstanding 16");
        passing(&flags, &format!("{setup}; 0 work 1500; {events}"))
    });
    let added = |path| count(&after, path) - count(&before, path);
    Cost {
        cycles: added("cycles"),
        request_flits: added("traffic/request_flits"),
        response_flits: added("traffic/response_flits"),
    }
}

/// A sync load that hits in an idle bank.
fn round_trip(design: &str) -> u64 {
    cost(design, "0 load 1000 4", "0 load 1000 4").cycles
}

/// An acquire is answered first, so its cost is how long it holds up a hit behind it.
pub fn acquire(design: &str, setup: &str) -> Cost {
    let setup = format!("{setup}; 0 w 9000 4");
    let both = cost(design, &setup, "0 acq 1; 0 w 9000 4");
    Cost {
        cycles: both.cycles - cost(design, &setup, "0 w 9000 4").cycles,
        ..both
    }
}

/// One event for each of `count` addresses, `stride` bytes apart.
pub fn strided(event: &str, count: u64, stride: u64, size: u64) -> String {
    (0..count)
        .map(|index| format!("{event} {:x} {size}; ", 0x10000 + index * stride))
        .collect()
}

/// Rows of figures, each within its bound.
#[derive(Default)]
struct Table(String);

impl Table {
    #[track_caller]
    fn row(&mut self, name: &str, cycles: u64, bound: u64) {
        assert!(
            cycles <= bound,
            "{name}: {cycles} cycles, but at most {bound} are promised\n{}",
            self.0
        );
        writeln!(self.0, "{name}: {cycles} (at most {bound})").unwrap();
    }
}

#[test]
fn hits_and_misses() {
    let mut table = Table::default();
    let warm = "0 r 1000 128; 0 r 2000 64";
    table.row("load hit", cost(FULL, warm, "0 r 1000 4").cycles, 2);
    table.row("store hit", cost(FULL, warm, "0 w 1000 4").cycles, 2);
    let mix = "0 w 1000 4; 0 r 1000 4; 0 w 1001; 0 w 1004 4; 0 r 1000 4; 0 r 2000 4; 0 w 2000 4; \
        0 r 1004 4; 0 w 1040 4; 0 r 1044 4; ";
    table.row(
        "100 mixed hits",
        cost(FULL, warm, &mix.repeat(10)).cycles,
        101,
    );
    table.row(
        "miss that hits in the LLC",
        cost(FULL, "1 r 1000", "0 r 1000").cycles,
        20,
    );
    let one = cost(FULL, "0 work 1", "0 r 1000").cycles;
    writeln!(table.0, "miss to a 100-cycle memory: {one}").unwrap();
    for (name, stride) in [("four of them", 64), ("four of them in one bank", 128)] {
        table.row(
            name,
            cost(FULL, "0 work 1", &strided("0 r", 4, stride, 1)).cycles,
            one * 3 / 2,
        );
    }
    insta::assert_snapshot!(table.0);
}

#[test]
fn releases() {
    let mut table = Table::default();
    for (cache, design) in [("8 KiB", FULL), ("64 KiB", LARGE_PI_ONLY)] {
        let round_trip = round_trip(design);
        writeln!(table.0, "{cache} L1, round trip: {round_trip}").unwrap();
        let clean = cost(design, "0 r 1000", "0 rel 1");
        table.row("nothing dirty", clean.cycles, 4);
        assert_eq!(clean.request_flits, 0);
        for (name, lines, stride, size, banks) in [
            ("one byte", 1, 64, 1, 1),
            ("one line", 1, 64, 64, 1),
            ("a byte in each of 16 scattered lines", 16, 64 * 31, 1, 2),
            ("a byte in each of 128 lines", 128, 64, 1, 2),
            ("128 whole lines", 128, 64, 64, 2),
        ] {
            let release = cost(design, &strided("0 w", lines, stride, size), "0 rel 1");
            // The dirty flits, and a Close for each bank that got any.
            let flits = lines * size.div_ceil(16) + banks;
            assert_eq!(release.request_flits, flits, "{name}");
            table.row(name, release.cycles, round_trip + 8 + flits * 5 / 4);
        }
    }
    insta::assert_snapshot!(table.0);
}

#[test]
fn acquires() {
    let mut table = Table::default();
    let pi_only = acquire(LARGE_PI_ONLY, &strided("0 r", 16, 64, 1));
    table.row("pi-only", pi_only.cycles, 4);
    assert_eq!(pi_only.request_flits, 0);
    let round_trip = round_trip(FULL);
    // Neighbouring lines have slices of their own. An empty signature is not asked for.
    for slices in [0, 1, 8, 64] {
        let full = acquire(FULL, &(strided("1 w", slices, 64, 1) + "1 rel 2"));
        assert_eq!(full.response_flits, slices);
        table.row(
            &format!("full, {slices} non-empty slices"),
            full.cycles,
            if slices == 0 {
                4
            } else {
                round_trip + 8 + 2 * slices
            },
        );
    }
    insta::assert_snapshot!(table.0);
}

#[test]
fn synchronization_under_rvwmo() {
    const RVWMO: &str = "--preset fpga --set memory_model=rvwmo";
    let mut table = Table::default();
    let round_trip = round_trip(RVWMO);
    writeln!(table.0, "round trip: {round_trip}").unwrap();
    // Each is followed by a hit. Another core has written a line, unless the row says otherwise.
    let (warm, written) = ("0 r 1000; 0 r 2000; 0 r 9000", "1 w 3040; 1 fence");
    for (name, setup, events, bound) in [
        ("full fence, empty signature", "0 work 1", "0 fence", 8),
        ("SC with no LR", written, "0 sc 2000 4 1", 8),
        ("store and release", written, "0 w 1000; 0 fence.rel", 20),
        (
            "swap that acquires",
            written,
            "0 swap.acq 2000 4 1",
            round_trip + 16,
        ),
        (
            "store and full fence",
            written,
            "0 w 1000; 0 fence",
            2 * round_trip + 16,
        ),
    ] {
        let setup = format!("{setup}; {warm}");
        let both = cost(RVWMO, &setup, &format!("{events}; 0 r 9000"));
        table.row(name, both.cycles, bound);
    }
    insta::assert_snapshot!(table.0);
}
