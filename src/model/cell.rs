//! The cells of the protocol's tables, for coverage.

use std::ops::{BitOr, BitOrAssign};

use super::{Protocol, Variant};

/// What must be in use for a cell to be reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feature {
    /// Loads, stores, evictions and fences.
    Plain,
    /// Allowed, but hardware has no reason to do it.
    Optional,
    Sync,
    /// Sync requests that have flags.
    Requests,
    /// Sync requests, in a way that only saves hardware some time.
    Shortcut,
    /// Several misses, on a network that reorders.
    Reordered,
    Dma,
    Uncached,
    /// Memory answers with errors.
    Faults,
    /// Some memory is private.
    Classes,
}

/// The designs whose tables have a cell.
#[derive(Clone, Copy)]
enum Scope {
    All,
    Base,
    Pi,
    Full,
    Allocating,
    Rvwmo,
    /// `full`, with no link in the way of the wire that says whether a signature is empty.
    Wired,
    Waiting,
    Classes,
    FullClasses,
    L2,
    /// An L2 that takes posted stores.
    PiL2,
}

macro_rules! cells {
    ($($cell:ident $name:literal $scope:ident $feature:ident,)*) => {
        /// One entry of the tables in docs/protocol.md.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Cell { $($cell,)* }

        const TABLE: &[(Cell, &str, Scope, Feature)] =
            &[$((Cell::$cell, $name, Scope::$scope, Feature::$feature),)*];
    };
}

cells! {
    ReadI "i-read-miss" All Plain,
    WriteI "i-write-miss" All Plain,
    AllocateI "i-write-allocate" Allocating Plain,
    DataI "i-data" All Plain,
    ReadV "v-read" All Plain,
    WriteV "v-write" All Plain,
    ReplaceCleanV "v-replace-clean" All Plain,
    ReplaceDirtyV "v-replace-dirty" All Plain,
    SelfInvalidateV "v-self-invalidate" All Plain,
    SelfInvalidateDirtyV "v-self-invalidate-write-back" Base Plain,
    SelfInvalidateKeptV "v-self-invalidate-kept" Full Plain,
    CommitCleanV "v-commit-clean" All Plain,
    CommitDirtyV "v-commit-dirty" All Plain,
    ReadHitPi "pi-read-hit" Pi Plain,
    ReadMissPi "pi-read-miss" Pi Plain,
    WritePi "pi-write" Pi Plain,
    ReplaceCleanPi "pi-replace-clean" Pi Plain,
    ReplaceDirtyPi "pi-replace-dirty" Pi Plain,
    SelfInvalidatePi "pi-self-invalidate" Pi Plain,
    CommitCleanPi "pi-commit-clean" Pi Plain,
    CommitDirtyPi "pi-commit-dirty" Pi Plain,
    DataPi "pi-data" Pi Plain,
    BeginRelease "ne-release" All Plain,
    BeginAcquire "ne-acquire" All Plain,
    PutAck "put-ack" All Plain,
    PutAllAck "put-all-ack" All Plain,
    CloseRelease "cm-close" All Plain,
    CloseEmpty "close-empty" All Optional,
    EndRelease "cm-end" All Plain,
    CloseAcquire "si-close" Base Plain,
    RequestSignature "si-get-signature" Full Plain,
    Signature "si-signature" Full Plain,
    EndAcquire "si-end" All Plain,
    LlcGetLine "llc-get-line" All Plain,
    LlcEvict "llc-evict" All Plain,
    LlcBulk "llc-bulk" All Plain,
    LlcBulkLast "llc-bulk-after-close" All Plain,
    LlcClose "llc-close" All Plain,
    LlcCloseEarly "llc-close-early" All Plain,
    LlcGetSignature "llc-get-signature" Full Plain,
    DemoteClean "demote-clean" All Sync,
    DemoteDirty "demote-dirty" All Sync,
    IssueSync "sync-issue" All Sync,
    SyncDone "sync-done" All Sync,
    LlcSyncLoad "llc-sync-load" All Sync,
    LlcSyncStore "llc-sync-store" All Sync,
    LlcAmo "llc-amo" All Sync,
    LlcCasSuccess "llc-cas-success" All Sync,
    LlcCasFailure "llc-cas-failure" All Sync,
    LlcLoadReserved "llc-lr" All Sync,
    LlcScSuccess "llc-sc-success" All Sync,
    LlcScFailure "llc-sc-failure" All Sync,
    LlcBreakReservation "llc-break-reservation" All Sync,
    LlcDmaRead "llc-dma-read" All Dma,
    LlcDmaWrite "llc-dma-write" All Dma,
    IssueUncached "uncached-issue" All Uncached,
    UncachedDone "uncached-done" All Uncached,
    LlcFailure "llc-memory-error" All Faults,
    FillFailedI "i-fill-failed" All Faults,
    FillFailedPi "pi-fill-failed" Pi Faults,
    LlcNewer "llc-newer" Rvwmo Reordered,
    SkipSignature "si-signature-empty" Wired Plain,
    LlcSyncAcquires "llc-sync-acquires" Full Requests,
    LlcFillAcquires "llc-fill-acquires" Rvwmo Plain,
    CarriedSignature "ne-signature" Full Requests,
    Refresh "v-refresh" Rvwmo Plain,
    FillAhead "fill-ahead" Rvwmo Plain,
    FillBehind "fill-behind" Rvwmo Reordered,
    PostRelease "cm-post" Rvwmo Plain,
    WriteThrough "write-through" Rvwmo Plain,
    FailSc "sc-fails-in-l1" All Shortcut,
    LlcWait "llc-wait" Waiting Sync,
    LlcWaitTimesOut "llc-wait-times-out" Waiting Sync,
    CommitExempt "exempt-commit" Classes Classes,
    SelfInvalidateExempt "exempt-self-invalidate" Classes Classes,
    Reclassify "reclassify" Classes Classes,
    LlcPrivateEvict "llc-private-evict" FullClasses Classes,
    InnerRead "l1-read" L2 Plain,
    InnerReadPosted "l1-read-posted" PiL2 Plain,
    InnerWrite "l1-write" PiL2 Plain,
}

const _: () = assert!(Cell::COUNT <= u128::BITS as usize);

impl Cell {
    pub const COUNT: usize = TABLE.len();

    /// Every cell in the tables of this variant.
    pub fn all(protocol: &Protocol) -> impl Iterator<Item = Self> {
        let exists = |scope| match scope {
            Scope::All => true,
            Scope::Base => protocol.variant == Variant::Base,
            Scope::Pi => protocol.variant != Variant::Base,
            Scope::Full => protocol.variant == Variant::Full,
            Scope::Allocating => protocol.allocates_without_fetch(),
            Scope::Wired => protocol.variant == Variant::Full && !protocol.has_links,
            Scope::Rvwmo => protocol.is_rvwmo(),
            Scope::Waiting => protocol.has_wait,
            Scope::Classes => protocol.has_classes,
            Scope::FullClasses => protocol.has_classes && protocol.variant == Variant::Full,
            Scope::L2 => protocol.has_l2,
            Scope::PiL2 => protocol.has_l2 && protocol.variant != Variant::Base,
        };
        TABLE
            .iter()
            .filter(move |row| exists(row.2))
            .map(|row| row.0)
    }

    pub fn name(self) -> &'static str {
        TABLE[self as usize].1
    }

    pub fn feature(self) -> Feature {
        TABLE[self as usize].3
    }
}

/// A set of cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cells(u128);

impl Cells {
    pub fn contains(self, cell: Cell) -> bool {
        self.0 & Self::from(cell).0 != 0
    }

    /// Bit `cell as u32` is set for each member.
    pub fn bits(self) -> u128 {
        self.0
    }
}

impl From<Cell> for Cells {
    fn from(cell: Cell) -> Self {
        Self(1 << cell as u32)
    }
}

impl From<Option<Cell>> for Cells {
    fn from(cell: Option<Cell>) -> Self {
        cell.map(Self::from).unwrap_or_default()
    }
}

impl<T: Into<Self>> BitOr<T> for Cells {
    type Output = Self;

    fn bitor(self, other: T) -> Self {
        Self(self.0 | other.into().0)
    }
}

impl<T: Into<Self>> BitOrAssign<T> for Cells {
    fn bitor_assign(&mut self, other: T) {
        *self = *self | other;
    }
}
