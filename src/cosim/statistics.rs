//! What a run counted.

use serde::Serialize;

/// Totals over all cores. An access wider than a word counts once for each word.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Statistics {
    /// From the end of the sweep after reset to the last response or acquire.
    pub cycles: u64,
    pub l1: L1Counts,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub l2: Option<L2Counts>,
    pub llc: LlcCounts,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub classes: Option<ClassCounts>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub link: Option<LinkCounts>,
    pub traffic: Traffic,
    /// How often a whole cache was compared with the model.
    pub cache_comparisons: u64,
    #[serde(flatten)]
    pub dirty_under_dma: DirtyUnderDma,
}

/// Bytes that DMA wrote while an L1 held them dirty. Its core will not see what the device wrote.
#[derive(Clone, Debug, Default, Serialize)]
pub struct DirtyUnderDma {
    #[serde(rename = "dma_bytes_held_dirty")]
    pub bytes: u64,
    /// The core, and the address.
    #[serde(skip)]
    pub first: Option<(usize, u64)>,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct L1Counts {
    pub hits: u64,
    /// Accesses that sent GetLine.
    pub misses: u64,
    /// Stores that took their line in PI instead.
    pub writes_without_fetch: u64,
    pub dirty_evictions: u64,
    /// Requests performed at the LLC or a peripheral.
    pub sync_requests: u64,
    /// Those of the timer and of atomics too.
    pub performed_acquires: u64,
    pub performed_releases: u64,
    /// V lines that acquires made PI or I.
    pub self_invalidated_lines: u64,
    /// Of those, the ones that no other agent had written since the previous acquire. Only in `full`.
    pub signature_false_positives: u64,
    /// Lines that releases and acquires wrote back.
    pub committed_lines: u64,
    /// Of those, the ones that acquires did. Only in `base`.
    pub committed_lines_by_acquires: u64,
    pub timer_expiries: u64,
    pub errors: u64,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct L2Counts {
    /// Loads and stores that the L1 passed on, and that found their bytes.
    pub hits: u64,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct ClassCounts {
    pub private_accesses: u64,
    pub read_only_accesses: u64,
    /// One for each core and page.
    pub reclassifications: u64,
}

/// Over all wires.
#[derive(Clone, Debug, Default, Serialize)]
pub struct LinkCounts {
    pub frames: u64,
    pub dropped: u64,
    pub duplicated: u64,
    pub corrupted: u64,
    pub dead_reports: u64,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct LlcCounts {
    pub hits: u64,
    pub misses: u64,
    pub dirty_evictions: u64,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Traffic {
    pub request_flits: u64,
    pub response_flits: u64,
    pub memory_bytes_read: u64,
    /// Only bytes whose strobe is set.
    pub memory_bytes_written: u64,
    /// Those that cores took from their instruction ports.
    pub fetch_beats: u64,
}
