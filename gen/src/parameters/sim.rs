//! The `[sim]` table: what only the simulator uses.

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
    /// What the wire between the banks adds to an acquire of `neat-rvwmo`.
    pub wire_cycles: u64,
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
