//! The registers of the window, as docs/software.md lists them.

use neat_gen::Core;

use super::{CoreOp, CoreRequest};

pub const CORE: u64 = 0x00;
pub const CORES: u64 = 0x08;
pub const ADDRESS: u64 = 0x10;
pub const OPERAND: u64 = 0x18;
pub const COMPARE: u64 = 0x20;
pub const COMMAND: u64 = 0x28;
pub const RESULT: u64 = 0x30;
pub const ERROR: u64 = 0x38;
/// The first of the counters of events.
pub const HITS: u64 = 0x40;
pub const CYCLES: u64 = 0x68;
pub const REGISTER_BYTES: u64 = 8;

/// The fields of COMMAND.
pub const OP_MASK: u64 = 0xf;
pub const ACQUIRE: u64 = 1 << 4;
pub const RELEASE: u64 = 1 << 5;
/// Only in a design with classes.
pub const CLASS_SHIFT: u32 = 6;
pub const ENABLES_SHIFT: u32 = 8;

/// Whether `request` is an access to the window at `base`.
pub fn is_addressed(base: u64, request: &CoreRequest) -> bool {
    request.op != CoreOp::Fence && request.addr.wrapping_sub(base) < Core::WINDOW_BYTES
}
