//! What a run exercised: cells of the protocol's tables, hazards and lines of RTL.

use neat_gen::{CoreBus, Design, MemoryModel};
use neat_verilator_tb::CoveragePoint;

use super::Fabric;
use crate::bits::ones;
use crate::model::{Cell, Cells};

macro_rules! hazards {
    ($($(#[$doc:meta])* $hazard:ident $name:literal,)*) => {
        /// A situation in which a rule of the protocol makes a difference.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Hazard { $($(#[$doc])* $hazard,)* }

        const HAZARDS: &[(Hazard, &str)] = &[$((Hazard::$hazard, $name),)*];
    };
}

hazards! {
    ReleaseOfNoLine "release-of-no-line",
    ReleaseOfOneLine "release-of-one-line",
    ReleaseOfEveryLine "release-of-every-line",
    /// Rule 1: a Close reaches its bank before a write-back that it counts.
    CloseOvertakesWriteBack "close-overtakes-write-back",
    /// Rule 2: a PutAck arrives while a release wants to end.
    ReleaseAwaitsEviction "release-awaits-eviction",
    /// Rule 3: a PutAck arrives while an access wants to fetch the line again.
    FetchAwaitsEviction "fetch-awaits-eviction",
    /// Rule 4: a PutAck arrives for a line that is dirty again, or that a store wants to allocate.
    WriteFollowsEviction "write-follows-eviction",
    /// Rule 5: a fill arrives while an acquire is due.
    AcquireAwaitsFill "acquire-awaits-fill",
    /// Rule 6: a fill arrives while a release is due.
    ReleaseAwaitsFill "release-awaits-fill",
    /// Rule 7: a request needs a way in a set that has a fill in flight.
    ReplacementMeetsFill "replacement-meets-fill",
    HitUnderMiss "hit-under-miss",
    /// A fill brings a line that has dirty bytes.
    FillMergesDirtyBytes "fill-merges-dirty-bytes",
    /// A write lands while another core's signature is being fetched from that bank.
    WriteMeetsSignatureFetch "write-meets-signature-fetch",
    SignatureFalsePositive "signature-false-positive",
    PartialWriteBackMissesLlc "partial-write-back-misses-llc",
    /// A bank performs a request while another waits for memory.
    LlcHitPassesMiss "llc-hit-passes-miss",
    SyncAwaitsFill "sync-awaits-fill",
    SyncAwaitsWriteBack "sync-awaits-write-back",
    /// Another agent writes to the line of a reservation, but not to its word.
    ReservationMeetsFalseSharing "reservation-meets-false-sharing",
    TimerExpires "timer-expires",
    /// Another agent breaks a reservation after its core has sent a wait.
    WriteEndsWait "write-ends-wait",
    /// `core_wake_i` ends a wait whose reservation stands.
    InterruptEndsWait "interrupt-ends-wait",
}

impl Hazard {
    /// The hazards that can arise in a design.
    pub fn all(design: &Design, fabric: Fabric) -> impl Iterator<Item = Self> {
        let can_arise = move |hazard: &Self| match hazard {
            _ if !hazard.is_open_to_bus(design) => false,
            Self::CloseOvertakesWriteBack => fabric == Fabric::Reordering,
            Self::WriteFollowsEviction => design.l1.write_without_fetch,
            Self::FillMergesDirtyBytes => design.variant.has_pi(),
            Self::HitUnderMiss => design.outer().lines() > 1 || design.variant.has_pi(),
            Self::WriteMeetsSignatureFetch | Self::SignatureFalsePositive => {
                design.variant.has_signature() && (design.cores > 1 || design.dma.enabled)
            }
            Self::ReservationMeetsFalseSharing => design.cores > 1 || design.dma.enabled,
            Self::WriteEndsWait => design.core.wait_cycles > 0 && design.cores > 1,
            Self::InterruptEndsWait => design.core.wait_cycles > 0,
            Self::TimerExpires => design.l1.progress_cycles > 0,
            _ => true,
        };
        HAZARDS.iter().map(|row| row.0).filter(can_arise)
    }

    /// Whether the design's core bus can make the requests that lead to it.
    fn is_open_to_bus(self, design: &Design) -> bool {
        let bus = design.core.bus;
        match self {
            // The window lets a fence or an atomic go only when the core has no miss left.
            Self::AcquireAwaitsFill | Self::ReleaseAwaitsFill | Self::SyncAwaitsFill => {
                bus == CoreBus::Native
            }
            Self::SignatureFalsePositive if design.memory_model == MemoryModel::Rvwmo => true,
            Self::PartialWriteBackMissesLlc if design.dma.enabled => true,
            // Under rule 13 no shared byte is ever dirty, and nothing passes a miss.
            Self::LlcHitPassesMiss | Self::TimerExpires => true,
            _ if design.is_unfenced() => false,
            Self::HitUnderMiss | Self::ReplacementMeetsFill => bus != CoreBus::Wishbone,
            _ => true,
        }
    }

    pub fn name(self) -> &'static str {
        HAZARDS[self as usize].1
    }
}

/// How often each cell and hazard was seen.
#[derive(Clone, Debug)]
pub struct Coverage {
    cells: [u64; Cell::COUNT],
    hazards: [u64; HAZARDS.len()],
    /// Empty unless the simulator was built for line coverage and the run passed.
    pub lines: Vec<CoveragePoint>,
}

impl Default for Coverage {
    fn default() -> Self {
        Self {
            cells: [0; _],
            hazards: [0; _],
            lines: Vec::new(),
        }
    }
}

impl Coverage {
    pub fn cell(&self, cell: Cell) -> u64 {
        self.cells[cell as usize]
    }

    pub fn hazard(&self, hazard: Hazard) -> u64 {
        self.hazards[hazard as usize]
    }

    #[inline]
    pub(super) fn add_cells(&mut self, cells: Cells) {
        for cell in ones(cells.bits()) {
            self.cells[cell] += 1;
        }
    }

    #[inline]
    pub(super) fn note(&mut self, hazard: Hazard, seen: bool) {
        self.hazards[hazard as usize] += u64::from(seen);
    }
}
