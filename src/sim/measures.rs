//! What follows from a run's counters: ratios, storage and the energy estimate.

use neat_gen::Design;
use serde::Serialize;

use super::{engine::Outcome, tally::Counters};

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Measures {
    pub cycles: u64,
    /// What the counters' cycles leave of `cycles` on each core that the input uses.
    pub wait_cycles: u64,
    pub flits: u64,
    /// Absent without an acquire.
    pub self_invalidated_per_acquire: Option<f64>,
    /// Absent without a release.
    pub committed_per_release: Option<f64>,
    pub private_metadata_bits: u64,
    pub shared_metadata_bits: u64,
    pub static_energy_nj: f64,
    /// Without that of signatures.
    pub dynamic_energy_nj: f64,
    pub signature_energy_nj: f64,
    pub energy_nj: f64,
    /// Failed polls and their costs, which no other figure includes.
    pub polls: u64,
    pub polling_flits: u64,
    pub polling_energy_nj: f64,
}

impl Measures {
    pub fn of(design: &Design, outcome: &Outcome) -> Self {
        let Outcome {
            cycles, metadata, ..
        } = outcome;
        let counters = &outcome.tally.counters;
        let table = &design.sim.energy;

        let private_bytes = design.cores as u64 * (design.l1.size + design.sim.l2_size);
        let leakage_nw = (8 * private_bytes + metadata.private) as f64 * table.private_bit_nw
            + (8 * design.llc.size + metadata.shared) as f64 * table.shared_bit_nw;
        let static_energy_nj = leakage_nw * *cycles as f64 / (design.sim.clock_mhz as f64 * 1e6);

        let [dynamic_energy_nj, signature_energy_nj] = dynamic_energy(design, counters);

        let mean = |lines: u64, fences: u64| (fences > 0).then(|| lines as f64 / fences as f64);
        Self {
            cycles: *cycles,
            wait_cycles: (cycles * outcome.cores_used as u64)
                .saturating_sub(counters.busy_cycles()),
            flits: counters.flits(),
            self_invalidated_per_acquire: mean(
                counters.self_invalidated_lines,
                counters.performed_acquires,
            ),
            committed_per_release: mean(counters.committed_lines, counters.performed_releases),
            private_metadata_bits: metadata.private,
            shared_metadata_bits: metadata.shared,
            static_energy_nj,
            dynamic_energy_nj,
            signature_energy_nj,
            energy_nj: static_energy_nj + dynamic_energy_nj + signature_energy_nj,
            polls: outcome.tally.polls,
            polling_flits: outcome.tally.polling.flits(),
            polling_energy_nj: dynamic_energy(design, &outcome.tally.polling).iter().sum(),
        }
    }

    pub fn metadata_bits(&self) -> u64 {
        self.private_metadata_bits + self.shared_metadata_bits
    }
}

/// Nanojoules of everything but the signatures, and of those.
fn dynamic_energy(design: &Design, counters: &Counters) -> [f64; 2] {
    let table = &design.sim.energy;
    let nanojoules = |events: u64, picojoules: f64| events as f64 * picojoules / 1e3;
    let flit_pj = design.network.flit_bytes as f64 * table.network_byte_pj;
    let memory_line_pj = design.line_bytes as f64 * table.memory_byte_pj;
    [
        nanojoules(counters.l1_accesses, table.l1_access_pj)
            + nanojoules(counters.l2_accesses, table.l2_access_pj)
            + nanojoules(counters.llc_accesses, table.llc_access_pj)
            + nanojoules(counters.flits(), flit_pj)
            + nanojoules(counters.llc_misses + counters.memory_writes, memory_line_pj),
        nanojoules(counters.signature_accesses, table.signature_access_pj),
    ]
}

/// Ratios to the baseline run; absent where the baseline's figure is 0.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Normalized {
    pub normalized_cycles: Option<f64>,
    pub normalized_flits: Option<f64>,
    pub normalized_energy: Option<f64>,
    /// With that of signatures.
    pub normalized_dynamic_energy: Option<f64>,
}

impl Normalized {
    pub fn of(run: &Measures, baseline: &Measures) -> Self {
        let ratio = |figure: fn(&Measures) -> f64| {
            (figure(baseline) > 0.0).then(|| figure(run) / figure(baseline))
        };
        Self {
            normalized_cycles: ratio(|measures| measures.cycles as f64),
            normalized_flits: ratio(|measures| measures.flits as f64),
            normalized_energy: ratio(|measures| measures.energy_nj),
            normalized_dynamic_energy: ratio(|measures| {
                measures.dynamic_energy_nj + measures.signature_energy_nj
            }),
        }
    }
}
