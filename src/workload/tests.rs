use clap::ValueEnum;

use super::Workload;
use crate::oracle::flat_memory::{design, run};
use crate::trace::{Event, read_all};

/// What some workloads need.
const OPTIONS: [&str; 5] = [
    "dma.enabled=true",
    "uncached=[{base=0x8000,size=0x4000}]",
    "classes.enabled=true",
    "classes.private=[{base=0xc000,size=0x1000}]",
    "classes.read_only=[{base=0xd000,size=0x1000}]",
];

fn events(workload: Workload, seed: u64, ops: u64) -> Vec<Event> {
    read_all(
        workload
            .source(&design("tiny", &OPTIONS), seed, ops)
            .unwrap(),
    )
    .unwrap()
}

#[test]
fn only_the_racy_workloads_race() {
    let designs: [(&str, &[&str]); 5] = [
        ("tiny", &[]),
        ("tiny", &["cores=1"]),
        (
            "tiny",
            &["cores=64", "line_bytes=128", "l1.size=256", "llc.size=512"],
        ),
        ("fpga", &["cores=3", "address_bits=64"]),
        ("paper", &[]),
    ];
    for (seed, (preset, sets)) in (0..).zip(designs) {
        let design = design(preset, &[sets, &OPTIONS].concat());
        for workload in Workload::ALL {
            let source = workload.source(&design, seed, 6000).unwrap();
            let racy_bytes = run(source, &design, seed).unwrap().racy_bytes();
            let races =
                matches!(workload, Workload::Racy | Workload::RacyOrdering) && design.cores > 1;
            assert_eq!(racy_bytes > 0, races, "{workload} on {preset} {sets:?}");
        }
    }
}

#[test]
fn the_seed_decides_the_events_and_ops_their_number() {
    for workload in Workload::ALL {
        let counted = events(workload, 1, 500);
        assert_eq!(counted, events(workload, 1, 500), "{workload}");
        assert_ne!(counted, events(workload, 2, 500), "{workload}");
        let uncounted = events(workload, 1, 0).len() as u64;
        assert_eq!(
            counted.last().unwrap().position,
            500 + uncounted,
            "{workload}"
        );
    }
}

#[test]
fn a_workload_that_needs_a_missing_port_says_so() {
    let error = Workload::Dma
        .source(&design("tiny", &[]), 0, 1)
        .err()
        .unwrap();
    assert!(error.problem.contains("dma.enabled=true"), "{error}");
    assert!(!Workload::Uncached.fits(&design("tiny", &[])));
}

#[test]
fn names_match_the_command_line() {
    assert_eq!(Workload::value_variants(), Workload::ALL);
    for workload in Workload::ALL {
        assert_eq!(Workload::from_str(workload.name(), false), Ok(workload));
    }
}
