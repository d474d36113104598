//! What crosses a core's port.

use std::fmt;

use crate::model::{Class, SyncOp};
use crate::trace::AtomicKind;

/// The values of `op_e`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CoreOp {
    Load,
    Store,
    Fence,
    Lr,
    Sc,
    Cas,
    Swap,
    Add,
    And,
    Or,
    Xor,
    Min,
    Max,
    Minu,
    Maxu,
    Wait,
}

impl CoreOp {
    /// The request that an atomic starts with.
    pub fn of(kind: AtomicKind) -> Self {
        match kind {
            AtomicKind::Load => Self::Load,
            AtomicKind::Store => Self::Store,
            AtomicKind::Swap => Self::Swap,
            AtomicKind::Add => Self::Add,
            AtomicKind::And => Self::And,
            AtomicKind::Or => Self::Or,
            AtomicKind::Xor => Self::Xor,
            AtomicKind::Min => Self::Min,
            AtomicKind::Max => Self::Max,
            AtomicKind::MinU => Self::Minu,
            AtomicKind::MaxU => Self::Maxu,
            AtomicKind::Cas => Self::Cas,
            AtomicKind::Lr | AtomicKind::LrScAdd => Self::Lr,
            AtomicKind::Sc => Self::Sc,
        }
    }

    pub(super) fn from_code(code: u64, has_wait: bool) -> Option<Self> {
        use CoreOp::*;
        const ALL: [CoreOp; 16] = [
            Load, Store, Fence, Lr, Sc, Cas, Swap, Add, And, Or, Xor, Min, Max, Minu, Maxu, Wait,
        ];
        (ALL.get(code as usize).copied()).filter(|&op| op != Wait || has_wait)
    }

    pub(super) fn has_operand(self) -> bool {
        !matches!(self, Self::Load | Self::Lr | Self::Fence | Self::Wait)
    }

    /// What the LLC does for it; a fence does not go there.
    pub(super) fn at_llc(self, expected: u64) -> Option<SyncOp> {
        Some(match self {
            Self::Fence => return None,
            Self::Load => SyncOp::Load,
            Self::Store => SyncOp::Store,
            Self::Lr => SyncOp::LoadReserved,
            Self::Sc => SyncOp::StoreConditional,
            Self::Cas => SyncOp::CompareAndSwap { expected },
            Self::Swap => SyncOp::Swap,
            Self::Add => SyncOp::Add,
            Self::And => SyncOp::And,
            Self::Or => SyncOp::Or,
            Self::Xor => SyncOp::Xor,
            Self::Min => SyncOp::Min,
            Self::Max => SyncOp::Max,
            Self::Minu => SyncOp::MinUnsigned,
            Self::Maxu => SyncOp::MaxUnsigned,
            Self::Wait => SyncOp::Wait,
        })
    }
}

/// The values of `class_e`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CoreClass {
    /// With `Shared`, a region's class holds.
    Claim(Class),
    /// The request is no access, but a `reclassify` of its page.
    Change,
}

impl CoreClass {
    pub const NONE: Self = Self::Claim(Class::Shared);

    pub(super) fn from_code(code: u64) -> Self {
        (Class::ALL.get(code as usize & 3)).map_or(Self::Change, |&class| Self::Claim(class))
    }

    pub(super) fn code(self) -> u64 {
        match self {
            Self::Claim(class) => class as u64,
            Self::Change => 3,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CoreRequest {
    pub op: CoreOp,
    pub acq: bool,
    pub rel: bool,
    pub sync: bool,
    pub class: CoreClass,
    /// The address of the word.
    pub addr: u64,
    /// One bit for each byte of the word.
    pub enables: u8,
    pub wdata: u64,
    pub compare: u64,
}

impl CoreRequest {
    pub fn fence(acq: bool, rel: bool) -> Self {
        Self {
            op: CoreOp::Fence,
            acq,
            rel,
            sync: false,
            class: CoreClass::NONE,
            addr: 0,
            enables: 0,
            wdata: 0,
            compare: 0,
        }
    }

    /// Gives up the page that holds the word at `addr`.
    pub(super) fn reclassify(addr: u64) -> Self {
        Self {
            op: CoreOp::Load,
            class: CoreClass::Change,
            addr,
            enables: 1,
            ..Self::fence(false, false)
        }
    }

    pub(super) fn reclassifies(&self) -> bool {
        self.class == CoreClass::Change && self.op != CoreOp::Fence
    }

    /// An access with no flags to `size` bytes within one word. `value` has the byte at `addr` lowest.
    pub fn access(op: CoreOp, word_bytes: usize, addr: u64, size: u8, value: u64) -> Self {
        let offset = addr & (word_bytes as u64 - 1);
        Self {
            op,
            addr: addr - offset,
            enables: (((1u16 << size) - 1) << offset) as u8,
            wdata: value << (8 * offset),
            ..Self::fence(false, false)
        }
    }
}

impl fmt::Display for CoreRequest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.reclassifies() {
            return write!(f, "reclassify {:#x}", self.addr);
        }
        f.write_str(&format!("{:?}", self.op).to_lowercase())?;
        for (flag, name) in [(self.sync, ".sync"), (self.acq, ".acq"), (self.rel, ".rel")] {
            f.write_str(if flag { name } else { "" })?;
        }
        if self.op != CoreOp::Fence {
            write!(f, " {:#x}, enables {:#b}", self.addr, self.enables)?;
        }
        if self.op.has_operand() {
            write!(f, ", data {:#x}", self.wdata & lanes(self.enables))?;
        }
        Ok(())
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CoreResponse {
    /// The word, with 0 in disabled bytes.
    pub rdata: u64,
    pub error: bool,
}

impl CoreResponse {
    pub(super) const ERROR: Self = Self {
        rdata: 0,
        error: true,
    };

    pub(super) fn of(rdata: u64) -> Self {
        Self {
            rdata,
            error: false,
        }
    }
}

impl fmt::Display for CoreResponse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{:#x}{}",
            self.rdata,
            if self.error { " with an error" } else { "" }
        )
    }
}

/// The enables of a whole word.
#[inline]
pub(super) fn all_bytes(word_bytes: usize) -> u8 {
    u8::MAX >> (8 - word_bytes)
}

/// The bits of the enabled bytes.
#[inline]
pub(super) fn lanes(enables: u8) -> u64 {
    const LOW_BITS: u64 = 0x0101_0101_0101_0101;
    // Byte `i` keeps bit `i`; adding 0x7f then carries any set bit to the top of its byte.
    let picked = (u64::from(enables) * LOW_BITS) & 0x8040_2010_0804_0201;
    ((picked + 0x7f * LOW_BITS) >> 7 & LOW_BITS) * 0xff
}

#[cfg(test)]
mod tests {
    #[test]
    fn lanes_widen_each_enable_to_a_byte() {
        for enables in 0..=255u8 {
            let bytes = std::array::from_fn(|byte| (enables >> byte & 1) * 0xff);
            assert_eq!(super::lanes(enables), u64::from_le_bytes(bytes));
        }
    }
}
