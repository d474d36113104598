//! Accesses to one word, and the arithmetic of atomics.

use super::{ByteMask, LineAddr};
use crate::bits::ones;

/// What a request does at the LLC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SyncOp {
    Load,
    Store,
    LoadReserved,
    StoreConditional,
    /// Writes only if the enabled bytes equal those of `expected`.
    CompareAndSwap {
        expected: u64,
    },
    Swap,
    Add,
    And,
    Or,
    Xor,
    Min,
    Max,
    MinUnsigned,
    MaxUnsigned,
    /// A load that the LLC holds back while the core's reservation stands.
    Wait,
}

/// Some bytes of an aligned word.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct WordAccess {
    pub line: LineAddr,
    /// The word's first byte within the line.
    pub offset: u8,
    /// One bit for each byte of the word.
    pub enables: u8,
}

impl WordAccess {
    /// The enabled bytes, placed in the line.
    pub fn mask(self) -> ByteMask {
        ByteMask::from(self.enables) << self.offset
    }
}

/// The bits of the enabled bytes.
pub(super) fn lanes(enables: u8) -> u64 {
    ones(enables).fold(0, |lanes, byte| lanes | 0xff << (8 * byte))
}

/// What an SC returns if it fails: 1, in its lowest enabled byte.
pub(super) fn failed_sc(enables: u8) -> u64 {
    lanes(enables) & lanes(enables).wrapping_neg()
}

impl SyncOp {
    pub fn only_reads(self) -> bool {
        matches!(self, Self::Load | Self::LoadReserved | Self::Wait)
    }

    /// The value returned, and the value written if any. Disabled bytes are 0 in both.
    /// `reserved` says whether the core's reservation covers the word.
    pub fn apply(self, old: u64, operand: u64, enables: u8, reserved: bool) -> (u64, Option<u64>) {
        let lanes = lanes(enables);
        let (old, operand) = (old & lanes, operand & lanes);
        // Flipping the sign bit turns signed order into unsigned order.
        let sign = lanes.checked_ilog2().map_or(0, |top| 1 << top);
        let new = match self {
            Self::Load | Self::LoadReserved | Self::Wait => return (old, None),
            Self::Store => return (0, Some(operand)),
            Self::StoreConditional if reserved => return (0, Some(operand)),
            Self::StoreConditional => return (failed_sc(enables), None),
            Self::CompareAndSwap { expected } if old != expected & lanes => return (old, None),
            Self::CompareAndSwap { .. } | Self::Swap => operand,
            Self::Add => old.wrapping_add(operand) & lanes,
            Self::And => old & operand,
            Self::Or => old | operand,
            Self::Xor => old ^ operand,
            Self::Min => (old ^ sign).min(operand ^ sign) ^ sign,
            Self::Max => (old ^ sign).max(operand ^ sign) ^ sign,
            Self::MinUnsigned => old.min(operand),
            Self::MaxUnsigned => old.max(operand),
        };
        (old, Some(new))
    }
}
