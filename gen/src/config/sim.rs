//! Checks the keys under `[sim]`.

use super::Config;
use crate::{Error, L2, Sim, SimEnergy, numbers::Bytes};

impl Sim {
    /// The design's own L2 takes the place of the one under `[sim]`.
    pub(super) fn resolve(config: &Config, l2: Option<&L2>) -> Result<Self, Error> {
        let (l2_size, l2_ways, l2_sets) = match l2 {
            Some(l2) => (l2.size, l2.ways, l2.sets),
            None => (
                config.number("sim.l2_size"),
                config.number("sim.l2_ways") as usize,
                l2_sets(config)?,
            ),
        };
        Ok(Self {
            clock_mhz: config.number("sim.clock_mhz"),
            l1_cycles: config.number("sim.l1_cycles"),
            l2_size,
            l2_ways,
            l2_sets,
            l2_cycles: config.number("sim.l2_cycles"),
            llc_cycles: config.number("sim.llc_cycles"),
            memory_cycles: config.number("sim.memory_cycles"),
            eviction_cycles: config.number("sim.eviction_cycles"),
            remote_cycles: config.number("sim.remote_cycles"),
            wire_cycles: config.number("sim.wire_cycles"),
            link_bytes_per_cycle: bandwidth(config)?,
            header_flits: config.number("sim.header_flits"),
            write_through_entries: config.number("sim.write_through_entries") as usize,
            page_bytes: config.number("sim.page_bytes"),
            page_trap_cycles: config.number("sim.page_trap_cycles"),
            energy: SimEnergy {
                l1_access_pj: config.real("sim.energy.l1_access_pj"),
                l2_access_pj: config.real("sim.energy.l2_access_pj"),
                llc_access_pj: config.real("sim.energy.llc_access_pj"),
                signature_access_pj: config.real("sim.energy.signature_access_pj"),
                network_byte_pj: config.real("sim.energy.network_byte_pj"),
                memory_byte_pj: config.real("sim.energy.memory_byte_pj"),
                private_bit_nw: config.real("sim.energy.private_bit_nw"),
                shared_bit_nw: config.real("sim.energy.shared_bit_nw"),
            },
        })
    }
}

fn l2_sets(config: &Config) -> Result<usize, Error> {
    let [l1, l2] = ["l1.size", "sim.l2_size"].map(|path| config.number(path));
    if l2 == 0 {
        return Ok(0);
    }
    if l2 < l1 {
        let (l1, l2) = (Bytes(l1), Bytes(l2));
        return Err(config.conflict(
            &["sim.l2_size", "l1.size"],
            format!("`sim.l2_size` ({l2}) cannot include an L1 of {l1}"),
            format!("set `sim.l2_size` to {l1} or more, or to 0 for no L2"),
        ));
    }
    config.sets("sim.l2_size", &["sim.l2_ways"])
}

fn bandwidth(config: &Config) -> Result<f64, Error> {
    let path = "sim.link_bytes_per_cycle";
    match config.real(path) {
        bytes @ 0.01.. => Ok(bytes),
        bytes => Err(config.conflict(
            &[path],
            format!("`{path}` ({bytes}) is too low for a message to arrive"),
            format!("set `{path}` to 0.01 or more"),
        )),
    }
}
