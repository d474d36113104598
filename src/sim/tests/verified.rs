//! Every protocol against the last-write oracle.

use neat_gen::Design;

use super::kind;
use crate::{
    oracle::flat_memory::design,
    sim::{
        engine::simulate,
        hardware::Machine,
        protocols::{ALL, Kind, MetadataBits, Protocol, Request},
    },
    workload::Workload,
};

/// Overrides of `tiny`. Small pages and caches make classes change and lines collide.
const MACHINES: &[&str] = &[
    "cores=3 sim.page_bytes=128 sim.write_through_entries=2",
    "cores=5 sim.l2_size=192 sim.l2_ways=3 l1.write_without_fetch=false sim.page_bytes=128",
    "cores=64 line_bytes=128 l1.size=4KiB l1.ways=32 llc.size=1KiB address_bits=24",
    "l1.size=32 signature.bits=1008 l1.progress_cycles=300 word_bytes=8",
    "cores=1 l1.ways=1 llc.ways=1 llc.banks=1",
];

fn machine(sets: &str) -> Design {
    design("tiny", &sets.split(' ').collect::<Vec<_>>())
}

#[test]
fn all_protocols_pass_on_random_traces_and_count_the_same_without_data() {
    for (seed, sets) in MACHINES.iter().enumerate() {
        let design = machine(sets);
        for workload in Workload::ALL
            .into_iter()
            .filter(|workload| workload.fits(&design))
        {
            for &kind in ALL {
                let [with_data, without] = [true, false].map(|verify| {
                    let source = workload.source(&design, seed as u64, 3000).unwrap();
                    simulate(&design, kind, source, verify).unwrap()
                });
                let case = format!("{} on {workload} with {sets}", kind.name);
                assert_eq!(with_data.violation, None, "{case}");
                assert!(
                    matches!(workload, Workload::Racy | Workload::RacyOrdering)
                        || with_data.racy_bytes == Some(0),
                    "{case}"
                );
                assert_eq!(with_data.cycles, without.cycles, "{case}");
                assert_eq!(with_data.tally.counters, without.tally.counters, "{case}");
            }
        }
    }
}

/// A protocol that forgets its acquires, or else its releases.
struct Forgetful<const ACQUIRES: bool>(Box<dyn Protocol>);

impl<const ACQUIRES: bool> Protocol for Forgetful<ACQUIRES> {
    fn access(&mut self, machine: &mut Machine, request: Request) -> &mut [u8] {
        self.0.access(machine, request)
    }

    fn acquire(&mut self, machine: &mut Machine, core: usize) {
        if !ACQUIRES {
            self.0.acquire(machine, core);
        }
    }

    fn release(&mut self, machine: &mut Machine, core: usize) {
        if ACQUIRES {
            self.0.release(machine, core);
        }
    }

    fn metadata_bits(&self, design: &Design) -> MetadataBits {
        self.0.metadata_bits(design)
    }
}

#[test]
fn a_broken_protocol_fails() {
    type Build = fn(&Machine) -> Box<dyn Protocol>;
    let builders: [Build; 8] = [
        |m| Box::new(Forgetful::<true>((kind("denovo").build)(m))),
        |m| Box::new(Forgetful::<false>((kind("denovo").build)(m))),
        |m| Box::new(Forgetful::<true>((kind("neat-rvwmo").build)(m))),
        |m| Box::new(Forgetful::<true>((kind("sarc").build)(m))),
        |m| Box::new(Forgetful::<true>((kind("vips-cla").build)(m))),
        |m| Box::new(Forgetful::<false>((kind("vips-unopt").build)(m))),
        |m| Box::new(Forgetful::<true>((kind("neat-cla").build)(m))),
        |m| Box::new(Forgetful::<false>((kind("neat").build)(m))),
    ];
    let design = machine(MACHINES[0]);
    for (index, build) in builders.into_iter().enumerate() {
        let source = Workload::Random.source(&design, 1, 3000).unwrap();
        let broken = Kind {
            name: "broken",
            build,
        };
        let violation = simulate(&design, broken, source, true).unwrap().violation;
        assert!(
            violation.is_some_and(|text| text.contains("last write")),
            "builder {index}"
        );
    }
}
