//! Where each part of a state lies in a grid. Each message has a slot in the row of its line or its bank.

use super::{Inline, Neat};
use crate::check::grid::{Field, Row};
use crate::check::history::{Byte, ORDERED};
use crate::model::{Acquires, LineState, Phase, Stage, Storage, Variant};

// The system's row.
pub const PHASE: Field = Field::first(2);
pub const TIMED_OUT: Field = PHASE.then(1);
pub const SYNC: Field = TIMED_OUT.then(2);
pub const SYNC_OP: Field = SYNC.then(3);
pub const SYNC_OPERAND: Field = SYNC_OP.then(1);
pub const SIGNATURE_STAGE: Field = SYNC_OPERAND.then(2);
pub const SIGNATURE_SENT: Field = SIGNATURE_STAGE.then(1);

// A bank's row.
pub const SENT: Field = Field::first(3);
pub const STAGE: Field = SENT.then(2);
pub const RECEIVED: Field = STAGE.then(3);
pub const CALL: Field = RECEIVED.then(2);
pub const CLOSE_COUNT: Field = CALL.then(3);
pub const GET_SIGNATURE: Field = CLOSE_COUNT.then(1);

// A line's row. Only with a rule off is its second write-back slot used.
pub const STATE: Field = Field::first(2);
pub const FILLING: Field = STATE.then(1);
pub const EVICTIONS: Field = FILLING.then(2);
pub const PENDING: Field = EVICTIONS.then(1);
pub const SIGNED: Field = PENDING.then(1);
pub const SIGNED_IN_FLIGHT: Field = SIGNED.then(1);
pub const FILL: Field = SIGNED_IN_FLIGHT.then(2);
pub const WRITE_BACKS: [Field; 2] = [FILL.then(2), FILL.then(2).then(2)];

// A byte's row.
pub const DIRTY: Field = ORDERED.then(1);
pub const VALUE: Field = DIRTY.then(1);
pub const FILL_VALUE: Field = VALUE.then(1);
pub const SYNC_TARGET: Field = FILL_VALUE.then(1);
pub const RESERVED: Field = SYNC_TARGET.then(1);
pub const LINKED: Field = RESERVED.then(1);
/// Bit 0 says that the write-back carries the byte; bit 1 is its value.
pub const WRITTEN_BACK: [Field; 2] = [LINKED.then(2), LINKED.then(2).then(2)];
/// For `retry` to use.
pub const SPARE: Field = WRITTEN_BACK[1].then(2);

// The second rows of the system and a line. Only cores that make requests have these flags.
/// When the request acquires, or whether its answer has a Signature.
pub const SYNC_ACQUIRES: Field = Field::first(2);
pub const POSTING: Field = SYNC_ACQUIRES.then(1);
pub const LLC_EPOCH: Field = POSTING.then(1);
/// When the GetLine acquires, or the `newer` and the `epoch` of its Data.
pub const FILL_FLAGS: Field = Field::first(2);
pub const POSTED: Field = FILL_FLAGS.then(1);

// What SYNC and FILL hold; 0 is no message.
pub const REQUESTED: u8 = 1;
pub const ANSWERED: u8 = 2;
pub const FAILED: u8 = 3;

// What WRITE_BACKS hold.
pub const EVICT: u8 = 1;
pub const BULK: u8 = 2;
pub const PUT_ACK: u8 = 3;

// What CALL holds.
pub const CLOSE: u8 = 1;
pub const CLOSE_AT_BANK: u8 = 2;
pub const PUT_ALL_ACK: u8 = 3;

pub const ACQUIRES: [Acquires; 3] = [Acquires::Never, Acquires::IfNewer, Acquires::Always];
pub const PHASES: [Phase; 3] = [Phase::Normal, Phase::SelfInvalidate, Phase::Commit];
pub const STAGES: [Stage; 3] = [Stage::Unasked, Stage::Asked, Stage::Answered];
pub const STATES: [LineState; 3] = [
    LineState::Invalid,
    LineState::Valid,
    LineState::PartiallyInvalid,
];

pub type Data = <Inline as Storage>::Data;

impl Neat {
    pub(super) fn row(&self, byte: Byte) -> Row {
        self.shape.byte(byte.line, byte.offset)
    }

    /// The lines that a signature can hold.
    pub(super) fn signed_lines(&self) -> std::ops::Range<usize> {
        match self.protocol.variant {
            Variant::Full => 0..self.options.lines,
            _ => 0..0,
        }
    }
}
