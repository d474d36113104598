//! What crosses the network.

use super::{ByteMask, Heap, LineAddr, Protocol, Storage, SyncOp, WordAccess};

/// The dirty bytes of a line. An L1 leaves the other bytes of `data` 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WriteBack<S: Storage = Heap> {
    pub line: LineAddr,
    pub mask: ByteMask,
    pub data: S::Data,
    /// No other core has a copy, so it enters no signature.
    pub is_private: bool,
}

/// From a core or from DMA, which sends only `GetLine` and `Evict`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Request<S: Storage = Heap> {
    GetLine {
        line: LineAddr,
    },
    /// A write-back that gets its own `PutAck`.
    Evict(WriteBack<S>),
    /// A write-back that a `Close` counts.
    Bulk(WriteBack<S>),
    Close {
        bank: usize,
        count: u32,
    },
    GetSignature {
        bank: usize,
    },
    /// Reads the signature without clearing it.
    PeekSignature {
        bank: usize,
    },
    Sync {
        access: WordAccess,
        op: SyncOp,
        operand: u64,
    },
    /// For the peripheral port, which is outside the model: the caller makes up the response.
    Uncached {
        access: WordAccess,
        op: SyncOp,
        operand: u64,
    },
}

impl<S: Storage> Request<S> {
    /// The bank that it goes to, or `banks` for the peripheral port.
    pub fn target(&self, protocol: &Protocol) -> usize {
        match self {
            Self::GetLine { line }
            | Self::Evict(WriteBack { line, .. })
            | Self::Bulk(WriteBack { line, .. })
            | Self::Sync {
                access: WordAccess { line, .. },
                ..
            } => protocol.bank_of(*line),
            Self::Close { bank, .. }
            | Self::GetSignature { bank }
            | Self::PeekSignature { bank } => *bank,
            Self::Uncached { .. } => protocol.banks,
        }
    }
}

/// To the agent that sent the request.
#[derive(Clone, Debug, PartialEq)]
pub enum Response<S: Storage = Heap> {
    Data {
        line: LineAddr,
        data: S::Data,
        /// Under `rvwmo`, the line was in the core's signature when it was read.
        newer: bool,
    },
    /// Memory answered the fill with an error.
    FillFailed {
        line: LineAddr,
    },
    PutAck {
        line: LineAddr,
    },
    PutAllAck {
        bank: usize,
    },
    /// Entry `i` is slice `i * banks + bank`. Hardware sends only those that are not 0.
    Signature {
        bank: usize,
        slices: S::Buffer<u32>,
    },
    /// The answer to `Sync` or `Uncached`.
    SyncDone {
        value: u64,
        /// As for `Data`.
        newer: bool,
    },
    SyncFailed,
}
