//! Polling, and the order of atomics.

use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{kind, paper_with};
use crate::{
    sim::{
        engine::{Outcome, simulate},
        protocols::ALL,
        waiting::{WaitFinder, Waits},
    },
    trace::{AtomicKind, Event, Op, from_text, read_all},
};

/// More iterations than the window has room for.
const VERY_LONG: usize = 80_000;

/// The events that are left of a trace, whose lines `;` may separate.
fn less_waits(trace: &str) -> (Vec<Event>, Waits) {
    let mut source = from_text(&trace.replace(';', "\n"));
    let (mut finder, mut events) = (WaitFinder::new(), Vec::new());
    loop {
        let before = events.len();
        finder.fill(source.as_mut(), &mut events).unwrap();
        if events.len() == before {
            return (events, finder.waits);
        }
    }
}

#[track_caller]
fn run(cores: usize, protocol: &str, events: &[Event]) -> Outcome {
    let source = Box::new(Vec::from(events).into_iter());
    let design = paper_with(cores, &["llc.size=1MiB"]);
    let outcome = simulate(&design, kind(protocol), source, true).unwrap();
    assert_eq!(outcome.violation, None, "{protocol}");
    outcome
}

/// Core 0 works for 10,000 cycles and hands over. Core 1 waits, and then works for 1,000.
struct Handoff {
    before: &'static str,
    poll: &'static str,
    signal: &'static str,
    last_poll: &'static str,
}

impl Handoff {
    fn trace(&self, polls: usize) -> String {
        let (before, signal, last_poll) = (self.before, self.signal, self.last_poll);
        let polls = format!("{}; 1 work 3;", self.poll).repeat(polls);
        format!(
            "{before}; 0 w 80 8; {polls} 0 work 10000; {signal}; {last_poll}; 1 r 80 8; 1 work 1000"
        )
    }
}

#[rustfmt::skip]
const HANDOFFS: [Handoff; 7] = [
    Handoff { before: "", poll: "1 load.acq 0 4", signal: "0 store.rel 0 4 1", last_poll: "1 load.acq 0 4" },
    Handoff { before: "", poll: "1 r 100 8; 1 load 0 4; 1 fence.acq; 1 r 108 4", signal: "0 add.rel 0 4 1", last_poll: "1 r 100 8; 1 load 0 4; 1 fence.acq" },
    Handoff { before: "0 swap.acq 0 4 1", poll: "1 swap.acq 0 4 1", signal: "0 store.rel 0 4 0", last_poll: "1 swap.acq 0 4 1" },
    Handoff { before: "0 or.acq 0 4 2", poll: "1 or.acq 0 4 2", signal: "0 and.rel 0 4 1", last_poll: "1 or.acq 0 4 2" },
    Handoff { before: "0 swap.acq 0 4 1", poll: "1 w 100 4; 1 load 0 4", signal: "0 store.rel 0 4 0", last_poll: "1 w 100 4; 1 swap.acq 0 4 1" },
    Handoff { before: "", poll: "1 acq 1; 1 r 0 4; 1 rel 1", signal: "0 acq 1; 0 w 0 4; 0 rel 1", last_poll: "1 acq 1; 1 r 0 4; 1 rel 1" },
    // It gives up spinning, and blocks.
    Handoff { before: "", poll: "1 load.acq 0 4", signal: "0 store 0 4 1; 0 rel 1", last_poll: "1 acq 1" },
];

#[test]
fn a_wait_takes_as_long_however_often_it_polled() {
    for handoff in HANDOFFS {
        let [short, long] = [5, 500].map(|polls| less_waits(&handoff.trace(polls)));
        assert_eq!((short.1.waits, long.1.waits), (1, 1), "{}", handoff.poll);
        for protocol in ALL {
            let [short, long] = [&short, &long].map(|(events, _)| run(2, protocol.name, events));
            let case = format!("{} in {}: {}", handoff.poll, protocol.name, long.cycles);
            assert_eq!(short.cycles, long.cycles, "{case}");
            assert!((11_000..12_200).contains(&long.cycles), "{case}");
            assert_eq!(long.racy_bytes, Some(0), "{case}");
        }
    }
}

#[test]
fn a_wait_may_outlast_the_window() {
    for handoff in [&HANDOFFS[0], &HANDOFFS[5]] {
        let [short, long] = [5, VERY_LONG].map(|polls| less_waits(&handoff.trace(polls)).0.len());
        assert_eq!(short, long, "{}", handoff.poll);
    }
}

#[test]
fn each_protocol_polls_at_its_own_cost() {
    let (events, _) = less_waits(&HANDOFFS[0].trace(5));
    // Polls of 7 cycles in the L1; of 53 at the LLC; and with a signature of 16 flits too.
    for (protocol, polls, flits) in [
        ("mesi", 1400..1450, 0),
        ("neat-base", 180..195, 2),
        ("neat", 88..97, 2 + 16),
    ] {
        let tally = run(2, protocol, &events).tally;
        assert!(polls.contains(&tally.polls), "{protocol}: {}", tally.polls);
        assert_eq!(tally.polling.flits(), tally.polls * flits, "{protocol}");
    }
}

#[test]
fn a_plain_flag_is_waited_for_wherever_the_trace_has_its_write() {
    let spin = "1 work 3; 1 r 0 4;".repeat(2000);
    let (signal, after) = ("0 work 50000; 0 w 0 4;", "1 r 80 8; 1 work 1000;");
    for trace in [
        format!("{spin}{signal}{spin}{after}"),
        format!("{spin}{after}{signal}"),
    ] {
        let (events, waits) = less_waits(&trace);
        assert_eq!((waits.waits, waits.plain_waits), (1, 1));
        for protocol in ALL {
            let cycles = run(2, protocol.name, &events).cycles;
            assert!(
                (51_000..52_000).contains(&cycles),
                "{}: {cycles}",
                protocol.name
            );
        }
    }
}

#[test]
fn a_plain_wait_whose_write_comes_too_late_is_still_noticed() {
    let spin = "1 work 3; 1 r 0 4;".repeat(2000);
    let (_, waits) = less_waits(&format!("{spin} 1 rel 1; 0 work 50000; 0 w 0 4"));
    assert_eq!(waits.plain_waits, 1);
}

#[test]
fn a_loop_that_does_not_wait_is_left_as_it_is() {
    for trace in [
        // No write ends it.
        "1 load 0 4; 1 work 3;".repeat(100) + "0 store 0 4 1",
        "0 w 0 4; 0 rel 1; 1 acq 1;".to_owned()
            + &"1 r 0 4; 1 work 3;".repeat(2000)
            + "1 w 8 4; 1 rel 2; 0 acq 2; 0 w 0 4",
        // It works between its looks.
        "1 load 0 4; 1 work 1000;".repeat(100) + "0 store 0 4 1; 1 load 0 4",
        "1 load 0 4; 1 r 80 8; 1 w 80 8;".repeat(100) + "0 store 0 4 1; 1 load 0 4",
        // Every look finds something.
        "0 add 0 4 1; 1 load 0 4;".repeat(100),
        "0 acq 1; 0 w 0 4; 0 rel 1; 1 acq 1; 1 r 0 4; 1 rel 1;".repeat(100),
        "0 w 0 4; 1 r 0 4;".repeat(100),
        // Its releases are another core's turns.
        "1 acq 1; 1 r 0 4; 1 rel 2; 0 acq 2; 0 rel 1;".repeat(100)
            + "0 w 0 4; 0 rel 1; 1 acq 1; 1 r 0 4",
    ] {
        let whole = read_all(from_text(&trace.replace(';', "\n"))).unwrap();
        let (events, waits) = less_waits(&trace);
        let steps =
            |events: Vec<Event>| Vec::from_iter(events.iter().map(|e| (e.agent, e.op, e.role)));
        assert!(
            waits.waits == 0 && steps(events) == steps(whole),
            "{}",
            &trace[..60]
        );
    }
}

#[test]
fn a_long_loop_that_does_not_wait_keeps_its_loads_and_its_work() {
    let (events, waits) =
        less_waits(&"0 load 0 4; 0 work 2; 0 load 0 4; 0 work 5;".repeat(VERY_LONG));
    let (mut loads, mut work) = (0, 0);
    for event in events {
        match event.op {
            Op::Work(instructions) => work += instructions as usize,
            _ => loads += 1,
        }
    }
    assert_eq!((loads, work), (2 * VERY_LONG, 7 * VERY_LONG));
    assert_eq!(waits.repeated_loads as usize, loads - 1);
}

#[test]
fn random_loops_lose_no_effect_and_every_core_ends() {
    const LAST_WORK: u64 = 100_000_000;
    let loops = [
        "r X 4",
        "r X 4,r 80 4",
        "r X 4,fence",
        "load.acq X 4",
        "swap.acq X 4 1",
        "w 100 4,load X 4",
        "acq 1,r X 4,rel 1",
    ];
    let effects = [
        "w X 4 1",
        "add.rel X 4 1",
        "store X 4 0",
        "acq 1,w X 4 2,rel 1",
        "rel 2",
        "acq 2",
        "r 200 8",
    ];
    let mut total = Waits::default();
    for seed in 0..20 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut trace = String::new();
        for _ in 0..100 {
            let (core, address) = (
                rng.random_range(0..3),
                ["0", "40"].choose(&mut rng).unwrap(),
            );
            let (body, times) = match rng.random() {
                true => (
                    loops.choose(&mut rng),
                    *[1, 2, 3, 20, 20, 20, 1100].choose(&mut rng).unwrap(),
                ),
                false => (effects.choose(&mut rng), 1),
            };
            let body = format!("work 3,{}", body.unwrap().replace('X', address));
            trace += &String::from_iter(body.split(',').map(|event| format!("{core} {event}\n")))
                .repeat(times);
        }
        trace.extend((0..3).map(|core| format!("{core} work {LAST_WORK}\n")));
        let effects = |events: &[Event]| {
            let has_effect = |event: &&Event| match event.op {
                Op::Write(write) => write.value.is_some(),
                Op::Atomic(atomic) => matches!(atomic.kind, AtomicKind::Add | AtomicKind::Store),
                op => op == Op::Release(2),
            };
            let mut effects =
                Vec::from_iter(events.iter().filter(has_effect).map(|e| (e.agent, e.op)));
            effects.sort_by_key(|&(core, _)| core);
            effects
        };
        let (events, waits) = less_waits(&trace);
        assert_eq!(
            effects(&events),
            effects(&read_all(from_text(&trace)).unwrap()),
            "seed {seed}"
        );
        let protocol = ALL[seed as usize % ALL.len()].name;
        let work = run(3, protocol, &events).tally.counters.work_cycles;
        assert_eq!(work / LAST_WORK, 3, "seed {seed}");
        total.waits += waits.waits;
        total.plain_waits += waits.plain_waits;
    }
    assert!(
        total.plain_waits > 20 && total.waits > total.plain_waits + 20,
        "{total:?}"
    );
}

#[test]
fn atomic_loads_with_no_write_between_them_run_side_by_side() {
    let readers = |cores: usize| {
        let round: String = (0..cores)
            .map(|core| format!("{core} load 40 8;"))
            .collect();
        less_waits(&round.repeat(200)).0
    };
    for protocol in ["mesi", "sarc", "vips-unopt", "neat", "neat-rvwmo"] {
        let [one, many] = [1, 24].map(|cores| run(24, protocol, &readers(cores)).cycles);
        assert!(many <= one + 100, "{protocol}: {many} against {one}");
    }
}

#[test]
fn atomics_keep_their_order_but_overlap_their_trips_and_their_releases() {
    let cycles = |protocol, trace| run(3, protocol, &less_waits(trace).0).cycles;
    assert_eq!(
        cycles("neat", "0 work 900; 0 load 0 8; 1 add 0 8 1; 1 work 100"),
        900 + 170 + 1 + 100
    );
    let warm = "0 load 0 8; 0 work 830; 0 add 0 8 1; 1 add 0 8 1; 2 add 0 8 1";
    assert_eq!(cycles("neat", warm), 1000 + 50 + 2);
    assert_eq!(cycles("mesi", warm), 1000 + 80 + 30);
    let dirty = "0 load 0 8; 0 work 830; 0 add 0 8 1; 1 w 1000 8; 1 add.rel 0 8 1";
    assert_eq!(cycles("neat", dirty), 1000 + 50 + 1);
}
