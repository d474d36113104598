//! The `[sim]` table: what only the simulator uses.

use super::{
    Bytes, Config,
    keys::{Key, MIB, key},
    value::Kind::*,
};
use crate::Error;

const LONGEST_LATENCY: u64 = 1_000_000;
const MOST_ENERGY: f64 = 1e6;

/// The timing defaults are the RTL's, with a 20-cycle memory. docs/energy.md derives the rest.
#[rustfmt::skip]
pub(super) const KEYS: &[Key] = &[
    key("sim.clock_mhz", Count(1, 100_000), "1600", "The clock, which turns cycles into static energy"),
    key("sim.l1_cycles", Count(1, LONGEST_LATENCY), "3", "The cycles from an access that hits in the L1 to the next"),
    key("sim.l2_size", Size(0, 4 * MIB), "0", "The capacity of a core's private L2, which includes its L1; 0 is none"),
    key("sim.l2_ways", Count(1, 32), "8", "The lines in an L2 set"),
    key("sim.l2_cycles", Count(1, LONGEST_LATENCY), "10", "The latency of an L2 hit"),
    key("sim.llc_cycles", Count(1, LONGEST_LATENCY), "18", "The latency of an LLC hit"),
    key("sim.memory_cycles", Count(0, LONGEST_LATENCY), "34", "What an LLC miss adds"),
    key("sim.eviction_cycles", Count(0, LONGEST_LATENCY), "4", "What the eviction of a dirty line adds to an access"),
    key("sim.remote_cycles", Count(0, LONGEST_LATENCY), "5", "The one-way latency to another core's cache"),
    key("sim.link_bytes_per_cycle", Real(4096.0), "16", "The bandwidth between a core and the LLC, at least 0.01"),
    key("sim.header_flits", Count(0, 4), "0", "The flits that a message needs besides its data"),
    key("sim.write_through_entries", Count(1, 1024), "10", "The lines in the write-through buffer of VIPS"),
    key("sim.page_bytes", PowerOfTwo(128, 2 * MIB), "4096", "The size of a page, for page classification"),
    key("sim.page_trap_cycles", Count(0, LONGEST_LATENCY), "0", "What software adds to a page's change of class"),
    key("sim.energy.l1_access_pj", Real(MOST_ENERGY), "10.8", "Picojoules for an L1 access"),
    key("sim.energy.l2_access_pj", Real(MOST_ENERGY), "79.4", "Picojoules for an L2 access"),
    key("sim.energy.llc_access_pj", Real(MOST_ENERGY), "301", "Picojoules for an access to the LLC or a directory"),
    key("sim.energy.signature_access_pj", Real(MOST_ENERGY), "0.16", "Picojoules to update, read or test a signature slice"),
    key("sim.energy.network_byte_pj", Real(MOST_ENERGY), "4.77", "Picojoules to move a byte across the chip"),
    key("sim.energy.memory_byte_pj", Real(MOST_ENERGY), "112", "Picojoules to read or write a byte of memory"),
    key("sim.energy.private_bit_nw", Real(MOST_ENERGY), "73.5", "Nanowatts that a bit of a private cache leaks"),
    key("sim.energy.shared_bit_nw", Real(MOST_ENERGY), "14.7", "Nanowatts that a bit of the LLC or a directory leaks"),
];

/// The simulator's parameters. They do not affect the RTL.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sim {
    /// The clock, which turns cycles into static energy.
    pub clock_mhz: u64,
    /// The cycles from an access that hits in the L1 to the next.
    pub l1_cycles: u64,
    /// The capacity of a core's private L2; 0 is none.
    pub l2_size: u64,
    /// The lines in an L2 set.
    pub l2_ways: usize,
    /// The number of L2 sets: a power of two, or 0 without an L2.
    pub l2_sets: usize,
    /// The latency of an L2 hit.
    pub l2_cycles: u64,
    /// The latency of an LLC hit.
    pub llc_cycles: u64,
    /// What an LLC miss adds.
    pub memory_cycles: u64,
    /// What the eviction of a dirty line adds to an access.
    pub eviction_cycles: u64,
    /// The one-way latency to another core's cache.
    pub remote_cycles: u64,
    /// The bandwidth between a core and the LLC.
    pub link_bytes_per_cycle: f64,
    /// The flits that a message needs besides its data.
    pub header_flits: u64,
    /// The lines in the write-through buffer of VIPS.
    pub write_through_entries: usize,
    /// The size of a page, for page classification.
    pub page_bytes: u64,
    /// What software adds to a page's change of class.
    pub page_trap_cycles: u64,
    /// The cost of each event, and leakage.
    pub energy: SimEnergy,
}

/// The table from which the simulator estimates energy.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SimEnergy {
    /// Picojoules for an L1 access.
    pub l1_access_pj: f64,
    /// Picojoules for an L2 access.
    pub l2_access_pj: f64,
    /// Picojoules for an access to the LLC or a directory.
    pub llc_access_pj: f64,
    /// Picojoules to update, read or test a signature slice.
    pub signature_access_pj: f64,
    /// Picojoules to move a byte across the chip.
    pub network_byte_pj: f64,
    /// Picojoules to read or write a byte of memory.
    pub memory_byte_pj: f64,
    /// Nanowatts that a bit of a private cache leaks.
    pub private_bit_nw: f64,
    /// Nanowatts that a bit of the LLC or a directory leaks.
    pub shared_bit_nw: f64,
}

impl Sim {
    pub(super) fn resolve(config: &Config) -> Result<Self, Error> {
        Ok(Self {
            clock_mhz: config.number("sim.clock_mhz"),
            l1_cycles: config.number("sim.l1_cycles"),
            l2_size: config.number("sim.l2_size"),
            l2_ways: config.number("sim.l2_ways") as usize,
            l2_sets: l2_sets(config)?,
            l2_cycles: config.number("sim.l2_cycles"),
            llc_cycles: config.number("sim.llc_cycles"),
            memory_cycles: config.number("sim.memory_cycles"),
            eviction_cycles: config.number("sim.eviction_cycles"),
            remote_cycles: config.number("sim.remote_cycles"),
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
