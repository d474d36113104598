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

/// Whether a request acquires in the step that performs it (rule 11).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Acquires {
    #[default]
    Never,
    /// If its line is in the core's signature (rule 8).
    IfNewer,
    Always,
}

impl Acquires {
    /// What follows a request in a report.
    pub fn note(self) -> &'static str {
        match self {
            Self::Never => "",
            Self::IfNewer => ", acquire if newer",
            Self::Always => ", acquire",
        }
    }
}

/// From a core or from DMA, which sends only `GetLine` and `Evict`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Request<S: Storage = Heap> {
    GetLine {
        line: LineAddr,
        acquires: Acquires,
    },
    /// A write-back that gets its own `PutAck`.
    Evict(WriteBack<S>),
    /// A write-back that a `Close` counts.
    Bulk(WriteBack<S>),
    Close {
        bank: usize,
        count: u32,
    },
    /// An acquire, and nothing else. Any bank can perform it.
    GetSignature {
        bank: usize,
    },
    Sync {
        access: WordAccess,
        op: SyncOp,
        operand: u64,
        acquires: Acquires,
    },
    /// For the peripheral port, which is outside the model: the caller makes up the response.
    Uncached {
        access: WordAccess,
        op: SyncOp,
        operand: u64,
    },
}

impl<S: Storage> Request<S> {
    /// A GetLine that does not acquire.
    pub fn get_line(line: LineAddr) -> Self {
        Self::GetLine {
            line,
            acquires: Acquires::Never,
        }
    }

    pub fn acquires(&self) -> Acquires {
        match *self {
            Self::GetLine { acquires, .. } | Self::Sync { acquires, .. } => acquires,
            Self::GetSignature { .. } => Acquires::Always,
            _ => Acquires::Never,
        }
    }

    /// Changes only a GetLine or a Sync.
    pub(super) fn set_acquires(&mut self, when: Acquires) {
        if let Self::GetLine { acquires, .. } | Self::Sync { acquires, .. } = self {
            *acquires = when;
        }
    }

    pub fn line(&self) -> Option<LineAddr> {
        match self {
            Self::GetLine { line, .. } => Some(*line),
            Self::Evict(bytes) | Self::Bulk(bytes) => Some(bytes.line),
            Self::Sync { access, .. } | Self::Uncached { access, .. } => Some(access.line),
            Self::Close { .. } | Self::GetSignature { .. } => None,
        }
    }

    /// The bank that it goes to, or `banks` for the peripheral port.
    pub fn target(&self, protocol: &Protocol) -> usize {
        match self {
            Self::GetLine { line, .. }
            | Self::Evict(WriteBack { line, .. })
            | Self::Bulk(WriteBack { line, .. })
            | Self::Sync {
                access: WordAccess { line, .. },
                ..
            } => protocol.bank_of(*line),
            Self::Close { bank, .. } | Self::GetSignature { bank } => *bank,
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
        /// Under `rvwmo`, the line was in the core's signature when it was read, and the
        /// request has not acquired.
        newer: bool,
        /// Under `rvwmo`, the parity of the core's Signatures so far, this request's included.
        epoch: bool,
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
    /// Every bank's slices, by number. Hardware sends only those that are not 0.
    Signature {
        slices: S::Buffer<u32>,
    },
    /// The answer to `Sync` or `Uncached`.
    SyncDone {
        value: u64,
        /// It has acquired, and the signature was not empty, so that is sent too.
        has_signature: bool,
    },
    SyncFailed,
}
