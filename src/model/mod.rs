//! The golden model: the protocol as pure, untimed steps.
//!
//! Each step of an [`L1`] or the [`Llc`] has a guard and effects. A step that the protocol forbids
//! returns a [`Refusal`] and changes nothing. The caller is the network: it carries each
//! [`Request`] to [`Llc::handle`] and each [`Response`] to [`L1::receive`], in any order. It also
//! picks victims, as the model knows no cache geometry. A [`Sequencer`] in front of an L1 puts
//! its steps in the order that a core's requests need.
//!
//! Lockstep runs these steps on [`Heap`] storage; the checker runs them on a tiny [`Storage`].

mod atomic;
mod cell;
mod classes;
mod fence;
mod inner;
mod l1;
mod llc;
mod message;
mod phase;
mod posted;
mod protocol;
mod refusal;
pub mod rules;
mod sequencer;
mod signature;
mod snapshot;
mod storage;
mod sync;
#[cfg(test)]
mod tests;
mod unfenced;

pub use atomic::{SyncOp, WordAccess};
pub use cell::{Cell, Cells, Feature};
pub use classes::{Claims, Class, FalseClaim};
pub use inner::InnerCache;
pub use l1::L1;
pub use llc::{Llc, Tally};
pub use message::{Acquires, Request, Response, WriteBack};
pub use neat_gen::{MemoryModel, Variant};
pub use phase::{BankProgress, Pending, Phase, Stage};
pub use protocol::{Protocol, SignatureLayout};
pub use refusal::{Refusal, Rule};
pub use rules::LineState;
pub use sequencer::{Acquire, Operation, OperationKind, Progress, Sequencer, Started};
pub use snapshot::{Carried, Snapshot};
pub use storage::{Buffer, Heap, Item, Line, Storage, Table};

/// A byte address divided by the line size.
pub type LineAddr = u64;

/// One bit for each byte of a line; bit 0 is the lowest address.
pub type ByteMask = u128;

/// What a step did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step<T = ()> {
    /// The cells of the protocol's tables that it exercised.
    pub cells: Cells,
    /// The message that it sent, or the data that it returned.
    pub out: T,
}

/// A step, or the reason why the protocol forbids it.
pub type Outcome<T = ()> = Result<Step<T>, Refusal>;

fn step<T>(cells: impl Into<Cells>, out: T) -> Outcome<T> {
    Ok(Step {
        cells: cells.into(),
        out,
    })
}

fn require(holds: bool, otherwise: Refusal) -> Result<(), Refusal> {
    if holds { Ok(()) } else { Err(otherwise) }
}
