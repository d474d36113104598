//! What a core is in the middle of: a release, an acquire or a request to the LLC.

use std::fmt;

use super::LineAddr;

/// The core-wide state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Phase {
    #[default]
    Normal,
    /// In an acquire.
    SelfInvalidate,
    /// In a release.
    Commit,
}

impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Normal => "NE",
            Self::SelfInvalidate => "SI",
            Self::Commit => "CM",
        })
    }
}

/// Where a Close or a GetSignature stands.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Stage {
    #[default]
    Unasked,
    Asked,
    Answered,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BankProgress {
    /// Bulk write-backs that no Close has counted yet.
    pub sent: u32,
    pub stage: Stage,
}

/// A core has at most one sync or uncached request in flight, which keeps them in program order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pending {
    Sync(LineAddr),
    Uncached,
}
