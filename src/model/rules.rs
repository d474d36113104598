//! The per-line decisions, free of data and storage, so that the simulator shares them.

use std::fmt;

use super::{ByteMask, Variant};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum LineState {
    #[default]
    Invalid,
    Valid,
    /// Only the dirty bytes can be trusted.
    PartiallyInvalid,
}

impl fmt::Display for LineState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Invalid => "I",
            Self::Valid => "V",
            Self::PartiallyInvalid => "PI",
        })
    }
}

/// How a store gets hold of its line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StoreAction {
    Hit,
    /// Take a way in PI, with no message.
    Allocate,
    Fetch,
}

pub fn load_hits(state: LineState, dirty: ByteMask, wanted: ByteMask) -> bool {
    match state {
        LineState::Invalid => false,
        LineState::Valid => true,
        LineState::PartiallyInvalid => wanted & !dirty == 0,
    }
}

pub fn store_action(variant: Variant, write_without_fetch: bool, state: LineState) -> StoreAction {
    match state {
        LineState::Valid | LineState::PartiallyInvalid => StoreAction::Hit,
        LineState::Invalid if write_without_fetch && variant != Variant::Base => {
            StoreAction::Allocate
        }
        LineState::Invalid => StoreAction::Fetch,
    }
}

/// Whether an acquire writes dirty bytes back, as a release does.
pub fn acquire_commits(variant: Variant) -> bool {
    variant == Variant::Base
}

/// Whether an acquire fetches a signature.
pub fn acquire_fetches_signature(variant: Variant) -> bool {
    variant == Variant::Full
}

/// Rule 9: whether, under `rvwmo`, a sync request acquires even without `acq`.
pub fn sync_acquires(only_reads: bool, rel: bool) -> bool {
    rel || !only_reads
}

/// The Self-inv column. Only `full` looks at `in_signature`.
pub fn after_acquire(variant: Variant, state: LineState, in_signature: bool) -> LineState {
    if variant == Variant::Full && !in_signature {
        state
    } else {
        demoted(variant, state)
    }
}

/// The state of a line whose clean bytes may be stale, as before a sync request to it.
pub fn demoted(variant: Variant, state: LineState) -> LineState {
    if variant == Variant::Base || state == LineState::Invalid {
        LineState::Invalid
    } else {
        LineState::PartiallyInvalid
    }
}

/// Whether a write at the LLC enters the signature of `core`.
pub fn enters_signature(variant: Variant, writer: usize, core: usize) -> bool {
    variant == Variant::Full && writer != core
}
