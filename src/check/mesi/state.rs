//! What MESI keeps for one line: the caches, the directory and the messages between them.

use crate::check::MAX_SIZE;
use CacheState::*;

pub type Data = [u8; MAX_SIZE];

/// A mistake to seed, so that the check can be seen to fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bug {
    /// A writer does not wait for InvAcks.
    NoInvAcks,
    /// A reader forgets an Inv that overtook its Data.
    NoIsI,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum CacheState {
    #[default]
    I,
    S,
    E,
    M,
    /// Awaits Data for a load.
    Is,
    /// The same, and an Inv came meanwhile.
    IsI,
    /// Awaits Data for a store.
    Im,
    /// The same, and still holds a shared copy.
    Sm,
    /// Has Data for a store, and awaits InvAcks.
    ImA,
    /// Has sent a Put, and still answers for the line.
    Mi,
    /// Has sent a Put, and has since handed the line on.
    Ii,
}

impl CacheState {
    pub const ALL: [Self; 11] = [I, S, E, M, Is, IsI, Im, Sm, ImA, Mi, Ii];

    pub fn can_read(self) -> bool {
        matches!(self, S | E | M | Sm)
    }

    pub fn can_write(self) -> bool {
        matches!(self, E | M)
    }

    pub fn holds_data(self) -> bool {
        self.can_read() || matches!(self, ImA | Mi)
    }

    pub fn is_missing(self) -> bool {
        matches!(self, Is | IsI | Im | Sm | ImA)
    }

    pub fn is_transient(self) -> bool {
        !matches!(self, I | S | E | M)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    GetS,
    GetM,
    PutE,
    PutM,
    FwdGetS,
    FwdGetM,
    Inv,
    /// From the directory, which does not wait for an Unblock.
    DataShared,
    DataFromOwner,
    DataExclusive,
    /// Carries the number of InvAcks to wait for.
    DataToModify,
    PutAck,
    InvAck,
    Unblock,
    /// The old owner's copy for the LLC, after a FwdGetS.
    CopyBack,
}

/// A cache has at most one message of each class in flight for a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channel {
    Request,
    Forward,
    Response,
    InvAck,
    Unblock,
    CopyBack,
}

impl Channel {
    pub const ALL: [Self; 6] = [
        Self::Request,
        Self::Forward,
        Self::Response,
        Self::InvAck,
        Self::Unblock,
        Self::CopyBack,
    ];

    pub fn kinds(self) -> &'static [Kind] {
        use Kind::*;
        match self {
            Self::Request => &[GetS, GetM, PutE, PutM],
            Self::Forward => &[FwdGetS, FwdGetM, Inv],
            Self::Response => &[
                DataShared,
                DataFromOwner,
                DataExclusive,
                DataToModify,
                PutAck,
            ],
            Self::InvAck => &[InvAck],
            Self::Unblock => &[Unblock],
            Self::CopyBack => &[CopyBack],
        }
    }
}

#[derive(Clone, Copy)]
pub struct Message {
    pub kind: Kind,
    /// All 0 in a message that has none.
    pub data: Data,
    pub acks: u8,
}

#[derive(Clone, Copy, Default)]
pub struct Cache {
    pub state: CacheState,
    pub data: Data,
    /// Below 0 while InvAcks have overtaken the Data.
    pub acks_due: i8,
    /// By channel.
    pub in_flight: [Option<Message>; Channel::ALL.len()],
}

#[derive(Clone, Copy, Default)]
pub struct Line {
    pub caches: [Cache; MAX_SIZE],
    /// The LLC's copy.
    pub data: Data,
    /// Some may have evicted the line since.
    pub sharers: [bool; MAX_SIZE],
    pub owner: Option<usize>,
    /// The cache whose Unblock the directory awaits. Forwards and InvAcks are on its behalf.
    pub requester: Option<usize>,
    pub awaits_copy: bool,
    /// A message found its channel full, which the protocol should never allow.
    pub overrun: bool,
}
