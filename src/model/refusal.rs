//! Why a step is not allowed.

use std::fmt;

use super::Phase;

macro_rules! rules {
    ($($rule:ident $name:literal $text:literal,)*) => {
        /// What docs/protocol.md adds to the paper's tables, and `neat check` can turn off.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Rule { $($rule,)* }

        impl Rule {
            pub const ALL: &[Self] = &[$(Self::$rule,)*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$rule => $name,)* }
            }

            fn text(self) -> &'static str {
                match self { $(Self::$rule => $text,)* }
            }
        }
    };
}

rules! {
    ThreeWriteBackKinds "1" "Evict, Bulk and Close are three kinds of message",
    ReleaseAwaitsEvictions "2" "a release waits for every PutAck",
    FetchAwaitsEviction "3" "no GetLine until the line's eviction is acknowledged",
    OneWriteBackPerLine "4" "one write-back of a line is in flight at a time",
    AcquireAwaitsFills "5" "an acquire waits for fills in flight",
    ReleaseAwaitsFills "6" "a release waits for fills in flight",
    FillPinsLine "7" "a line with a fill in flight is not evicted",
    NewerAnswerAcquires "8" "an answer that is newer than the snapshot causes an acquire",
    SyncWriteAcquires "9" "a sync request that may write, or has rel, causes an acquire",
    OneMoment "11" "all banks fetch and clear a signature in the step of the request that acquires",
    WritesAwaitPosted "12" "no later write leaves until a posted release is acknowledged",

    ReleaseFirst "release-first" "a request with rel starts only after a release of its own",
    AcquireNext "acquire-next" "no request starts before the acquire of an earlier one has ended",
    SameBytes "same-bytes" "no request passes a miss on the same bytes, unless both are loads",
    KeepFilledLine "keep-filled-line" "a line stays from its fill until its miss is performed",
    FinishMisses "finish-misses" "a release or an acquire waits until every miss is performed",
    FenceAwaitsMisses "fence-awaits-misses" "under rvwmo, a fence waits until every miss is performed",
    AcquireAwaitsPosted "acquire-awaits-posted" "a fence acquires only when a posted release is acknowledged",
    FetchAwaitsPosted "fetch-awaits-posted" "no line of a posted release is fetched until that is acknowledged",
    FillAhead "fill-ahead" "no request starts between a fill of the next epoch and its Signature",
    FillBehind "fill-behind" "a fill of the last epoch does not leave its line in V",
    LoadsInOrder "loads-in-order" "under rule 13, no request passes a miss",
    WakeUp "wake-up" "a wait is held only while its core's reservation stands",
    Reclassify "reclassify" "a line changes class only once its users have written it back and given it up",
    PostedFirst "posted-first" "a request goes to the L2 only behind the stores that the L1 has answered",
}

impl Rule {
    /// Whether it is the [`Sequencer`](super::Sequencer) that enforces it.
    pub fn orders_requests(self) -> bool {
        use Rule::*;
        matches!(
            self,
            ReleaseFirst
                | AcquireNext
                | SameBytes
                | KeepFilledLine
                | FinishMisses
                | Reclassify
                | PostedFirst
        ) || self.is_for_rvwmo()
    }

    /// Whether it matters only to a core that runs on under a miss.
    pub fn guards_misses(self) -> bool {
        use Rule::*;
        matches!(self, AcquireAwaitsFills | ReleaseAwaitsFills | FillPinsLine)
            || matches!(
                self,
                SameBytes
                    | KeepFilledLine
                    | FinishMisses
                    | FenceAwaitsMisses
                    | FillAhead
                    | FillBehind
                    | LoadsInOrder
            )
    }

    /// Whether only programs with races, under `memory_model = "rvwmo"`, need it.
    pub fn is_for_rvwmo(self) -> bool {
        use Rule::*;
        matches!(
            self,
            NewerAnswerAcquires
                | SyncWriteAcquires
                | OneMoment
                | WritesAwaitPosted
                | FenceAwaitsMisses
                | AcquireAwaitsPosted
                | FetchAwaitsPosted
                | FillAhead
                | FillBehind
                | LoadsInOrder
        )
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rule {}: {}", self.name(), self.text())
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
    #[error("the line is private, and no release commits it")]
    LineExempt,
    #[error("the line has a fill in flight")]
    FillInFlight,
    #[error("a dirty line is not yet committed")]
    DirtyLinesRemain,
    #[error("the bank is already closed, or the signature already asked for")]
    BankAlreadyAsked,
    #[error("a bank was sent write-backs and no Close")]
    BankNotClosed,
    #[error("a PutAllAck is outstanding")]
    AwaitsPutAllAck,
    #[error("the signature has not arrived")]
    AwaitsSignature,
    #[error("the signature is not empty")]
    Signed,
    #[error("another miss is in flight, so this one cannot acquire")]
    NotLeading,
    #[error("the core has a reservation, so the SC may succeed")]
    Reserved,
    #[error("a sync or uncached request is in flight")]
    SyncInFlight,
    #[error("the line is not yet demoted, with its dirty bytes acknowledged")]
    NotDemoted,
    #[error("the core's reservation stands, and time is not up")]
    ReservationStands,
    #[error("the address is uncached")]
    Uncached,
    #[error("the address is cached")]
    Cached,
    #[error("nothing waits for this message")]
    Unexpected,
    #[error("the step is for another kind of request")]
    WrongKind,
    #[error("a request has started, and is not yet answered")]
    EarlierUnanswered,
    #[error("no request has the line's Data and is still to be performed")]
    NotFilled,
    #[error("the request is not yet performed, or already answered")]
    NotPerformed,
}
