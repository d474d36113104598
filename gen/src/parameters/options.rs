//! The parameters of the private L2, the classes of memory and the lossy links.

use serde::Serialize;

use super::Region;

/// A core's second private cache, which includes its L1. Line `n` lives in set `n % sets`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct L2 {
    /// The capacity.
    pub size: u64,
    /// The lines in a set.
    pub ways: usize,
    /// The number of sets: a power of two, and no fewer than the L1's.
    pub sets: usize,
}

/// Memory that acquires and releases skip.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Classes {
    /// What one `reclassify` covers.
    pub page_bytes: u64,
    /// The regions in which one core at a time uses each line, in address order.
    pub private: Vec<Region>,
    /// The regions that no core writes, in address order.
    pub read_only: Vec<Region>,
}

/// A link that retransmits what its wires lose.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Link {
    /// The flits that may be unacknowledged, a power of two.
    pub window: usize,
    /// The cycles without an acknowledgement after which they are sent again.
    pub retry_cycles: u32,
    /// The cycles without a good frame after which the link counts as dead.
    pub dead_cycles: u32,
}
