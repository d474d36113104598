//! Why a step is not allowed.

use std::fmt;

use super::Phase;

/// The seven rules that docs/protocol.md adds to the paper's tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    ThreeWriteBackKinds = 1,
    ReleaseAwaitsEvictions,
    FetchAwaitsEviction,
    OneWriteBackPerLine,
    AcquireAwaitsFills,
    ReleaseAwaitsFills,
    FillPinsLine,
}

impl Rule {
    pub const ALL: [Self; 7] = [
        Self::ThreeWriteBackKinds,
        Self::ReleaseAwaitsEvictions,
        Self::FetchAwaitsEviction,
        Self::OneWriteBackPerLine,
        Self::AcquireAwaitsFills,
        Self::ReleaseAwaitsFills,
        Self::FillPinsLine,
    ];

    pub fn number(self) -> u8 {
        self as u8
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = match self {
            Self::ThreeWriteBackKinds => "Evict, Bulk and Close are three kinds of message",
            Self::ReleaseAwaitsEvictions => "a release waits for every PutAck",
            Self::FetchAwaitsEviction => "no GetLine until the line's eviction is acknowledged",
            Self::OneWriteBackPerLine => "one write-back of a line is in flight at a time",
            Self::AcquireAwaitsFills => "an acquire waits for fills in flight",
            Self::ReleaseAwaitsFills => "a release waits for fills in flight",
            Self::FillPinsLine => "a line with a fill in flight is not evicted",
        };
        write!(f, "rule {}: {text}", self.number())
    }
}

/// The guard that a step failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("it breaks {0}")]
    Rule(Rule),
    #[error("the core is in {0}")]
    WrongPhase(Phase),
    #[error("this configuration has no such step")]
    NoSuchStep,
    #[error("there is no such bank")]
    NoSuchBank,
    #[error("the access misses")]
    Misses,
    #[error("the access hits")]
    Hits,
    #[error("the line is invalid")]
    LineInvalid,
    #[error("the line has no dirty byte")]
    LineClean,
    #[error("the line has a fill in flight")]
    FillInFlight,
    #[error("a dirty line is not yet committed")]
    DirtyLinesRemain,
    #[error("the bank is already closed, or already asked for its signature")]
    BankAlreadyAsked,
    #[error("a bank was sent write-backs and no Close")]
    BankNotClosed,
    #[error("a PutAllAck is outstanding")]
    AwaitsPutAllAck,
    #[error("a bank's signature has not arrived")]
    AwaitsSignature,
    #[error("a sync or uncached request is in flight")]
    SyncInFlight,
    #[error("the line is not yet demoted, with its dirty bytes acknowledged")]
    NotDemoted,
    #[error("the address is uncached")]
    Uncached,
    #[error("the address is cached")]
    Cached,
    #[error("nothing waits for this message")]
    Unexpected,
}
