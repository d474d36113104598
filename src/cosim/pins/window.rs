//! A model of one core's window, from docs/software.md.

use neat_gen::{Design, MemoryModel};

use super::counters::{CounterRead, Counters};
use crate::cosim::request::{all_bytes, lanes};
use crate::cosim::window::*;
use crate::cosim::{CoreClass, CoreOp, CoreRequest, CoreResponse};

#[derive(Clone, Copy)]
pub enum Prediction {
    Exactly(CoreResponse),
    /// The count moves on while the read is on its way.
    Counter(CounterRead),
}

pub enum Effect {
    Answer(Prediction),
    /// The request that goes to the L1. Its response answers the access.
    Command(CoreRequest),
}

const DONE: Effect = Effect::Answer(Prediction::Exactly(CoreResponse {
    rdata: 0,
    error: false,
}));
const REFUSED: Effect = Effect::Answer(Prediction::Exactly(CoreResponse::ERROR));

/// What the command in flight leaves in RESULT and ERROR.
#[derive(Clone, Copy)]
enum Outcome {
    Unchanged,
    Response,
    FailedSc { result: u64 },
}

pub struct Window {
    base: u64,
    word_bytes: u64,
    /// By offset, from CORE to ERROR.
    registers: [u64; 8],
    /// The bits of each that software can write.
    writable: [u64; 8],
    has_wait: bool,
    has_classes: bool,
    posts_releases: bool,
    is_reservation_cancelled: bool,
    outcome: Outcome,
    pub counters: Counters,
}

fn index(offset: u64) -> usize {
    (offset / REGISTER_BYTES) as usize
}

impl Window {
    pub fn new(design: &Design, core: usize) -> Option<Self> {
        let (mut registers, mut writable) = ([0; 8], [0; 8]);
        registers[index(CORE)] = core as u64;
        registers[index(CORES)] = design.cores as u64;
        writable[index(ADDRESS)] = u64::MAX >> (64 - design.address_bits);
        for offset in [OPERAND, COMPARE, RESULT] {
            writable[index(offset)] = u64::MAX >> (64 - 8 * design.word_bytes);
        }
        writable[index(ERROR)] = 1;
        Some(Self {
            base: design.core.window_base?,
            word_bytes: design.word_bytes as u64,
            registers,
            writable,
            has_wait: design.core.wait_cycles > 0,
            has_classes: design.classes.is_some(),
            posts_releases: design.memory_model == MemoryModel::Rvwmo,
            is_reservation_cancelled: false,
            outcome: Outcome::Unchanged,
            counters: Counters::default(),
        })
    }

    #[inline]
    pub fn holds(&self, request: &CoreRequest) -> bool {
        is_addressed(self.base, request)
    }

    pub fn access(&mut self, request: &CoreRequest, cycle: u64) -> Effect {
        let offset = request.addr - self.base;
        let register = offset - offset % REGISTER_BYTES;
        // With 4-byte words, the access may be to the register's high half.
        let shift = 8 * (offset - register);
        let enabled = lanes(request.enables) << shift;
        let written = request.wdata << shift & enabled;
        match (request.op, register) {
            _ if request.acq || request.rel => REFUSED,
            (CoreOp::Load, ..=ERROR) => {
                let value = (self.registers[index(register)] & enabled) >> shift;
                Effect::Answer(Prediction::Exactly(CoreResponse::of(value)))
            }
            (CoreOp::Load, HITS..=CYCLES) => {
                let counter = index(register - HITS);
                let read = self.counters.start_read(counter, enabled, shift, cycle);
                Effect::Answer(Prediction::Counter(read))
            }
            (CoreOp::Store, COMMAND) if enabled & OP_MASK != 0 => self.start_command(written),
            (CoreOp::Store, ADDRESS..=ERROR) => {
                let value = &mut self.registers[index(register)];
                *value = (*value & !enabled | written) & self.writable[index(register)];
                self.is_reservation_cancelled |= register == RESULT;
                DONE
            }
            _ => REFUSED,
        }
    }

    fn start_command(&mut self, command: u64) -> Effect {
        let op = match CoreOp::from_code(command & OP_MASK, self.has_wait) {
            None => return REFUSED,
            Some(CoreOp::Wait) if self.is_reservation_cancelled => CoreOp::Load,
            Some(op) => op,
        };
        let all_bytes = all_bytes(self.word_bytes as usize);
        let enables = match (command >> ENABLES_SHIFT) as u8 & all_bytes {
            0 => all_bytes,
            some => some,
        };
        let rel = command & RELEASE != 0;
        let completes = self.posts_releases && rel && op == CoreOp::Fence;
        let fence = CoreRequest::fence(command & ACQUIRE != 0 || completes, rel);
        self.outcome = match op {
            CoreOp::Fence => Outcome::Unchanged,
            CoreOp::Sc if self.is_reservation_cancelled => Outcome::FailedSc {
                result: 1 << (8 * enables.trailing_zeros()),
            },
            _ => Outcome::Response,
        };
        Effect::Command(match self.outcome {
            Outcome::Response => CoreRequest {
                op,
                sync: true,
                class: match self.has_classes {
                    true => CoreClass::from_code(command >> CLASS_SHIFT),
                    false => CoreClass::NONE,
                },
                addr: self.registers[index(ADDRESS)] & !(self.word_bytes - 1),
                enables,
                wdata: self.registers[index(OPERAND)],
                compare: self.registers[index(COMPARE)],
                ..fence
            },
            _ => fence,
        })
    }

    /// Sees every request that goes to the L1.
    pub fn note_request(&mut self, request: &CoreRequest) {
        self.is_reservation_cancelled &= request.op != CoreOp::Lr;
    }

    /// Takes the L1's response to a command, and gives the answer to the write of COMMAND.
    pub fn end_command(&mut self, response: CoreResponse) -> CoreResponse {
        let result = match self.outcome {
            Outcome::Unchanged => None,
            Outcome::Response => Some(response.rdata),
            Outcome::FailedSc { result } => Some(result),
        };
        if let Some(result) = result {
            self.registers[index(RESULT)] = result;
            self.registers[index(ERROR)] = response.error.into();
        }
        CoreResponse {
            rdata: 0,
            ..response
        }
    }
}
