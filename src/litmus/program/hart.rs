//! Interprets one thread, up to each instruction that needs the memory system.

use super::Test;
use super::symbols::{Symbols, Type};
use crate::trace::{Atomic, AtomicKind, value_mask};

const MAX_LOCAL_STEPS: usize = 10_000;

#[derive(Clone, Copy, Debug)]
pub enum Instruction {
    Compute {
        alu: Alu,
        kind: Type,
        rd: u8,
        left: u8,
        right: Operand,
    },
    /// Taken when the result of `alu` is zero, or when it is not.
    Branch {
        alu: Alu,
        if_zero: bool,
        left: u8,
        right: u8,
        target: usize,
    },
    Jump {
        rd: u8,
        base: u8,
        offset: u64,
    },
    /// The earlier accesses that it orders before later reads, and before later writes.
    Fence {
        before_read: Kinds,
        before_write: Kinds,
    },
    Transfer(Transfer),
}

#[derive(Clone, Copy, Debug)]
pub enum Operand {
    Register(u8),
    Number(u64),
}

#[derive(Clone, Copy, Debug)]
pub struct Transfer {
    pub op: AtomicKind,
    pub kind: Type,
    pub rd: u8,
    pub source: u8,
    pub base: u8,
    pub offset: u64,
    pub acq: bool,
    pub rel: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Kinds {
    pub read: bool,
    pub write: bool,
}

impl Kinds {
    pub const BOTH: Self = Self {
        read: true,
        write: true,
    };

    pub fn any(self) -> bool {
        self.read || self.write
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Alu {
    Add,
    Sub,
    Mul,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    ShiftRightSigned,
    Less,
    LessUnsigned,
}

impl Alu {
    fn apply(self, kind: Type, left: u64, right: u64) -> u64 {
        let distance = right % (8 * u64::from(kind.bytes));
        kind.extend(match self {
            Self::Add => left.wrapping_add(right),
            Self::Sub => left.wrapping_sub(right),
            Self::Mul => left.wrapping_mul(right),
            Self::And => left & right,
            Self::Or => left | right,
            Self::Xor => left ^ right,
            Self::ShiftLeft => left << distance,
            Self::ShiftRight => (left & value_mask(kind.bytes)) >> distance,
            Self::ShiftRightSigned => (kind.extend(left) as i64 >> distance) as u64,
            Self::Less => u64::from((left as i64) < right as i64),
            Self::LessUnsigned => u64::from(left < right),
        })
    }
}

/// What a thread needs next.
#[derive(Clone, Copy, Debug)]
pub enum Step {
    Access(Access),
    Fence {
        before_read: Kinds,
        before_write: Kinds,
    },
    Finished,
}

impl Step {
    /// The `acq` and `rel` flags that give a RISC-V fence's order on Neat.
    pub fn fence_flags(before_read: Kinds, before_write: Kinds) -> (bool, bool) {
        (before_read.any(), before_write.any() || before_read.write)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Access {
    pub variable: usize,
    /// Its `addr` is the offset in the variable.
    pub request: Atomic,
    /// Atomics and annotated accesses are performed at the LLC.
    pub sync: bool,
}

impl Access {
    /// One bit for each byte of the variable that it touches.
    pub fn lanes(&self) -> u8 {
        (((1u16 << self.request.size) - 1) << self.request.addr) as u8
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Hart {
    next: usize,
    registers: [u64; 32],
}

impl Hart {
    pub(super) fn register(&self, register: u8) -> u64 {
        self.registers[usize::from(register)]
    }

    pub(super) fn set_register(&mut self, register: u8, value: u64) {
        if register != 0 {
            self.registers[usize::from(register)] = value;
        }
    }

    /// Runs up to the next access or fence, and stays there until [`retire`](Self::retire).
    pub fn advance(&mut self, test: &Test, thread: usize) -> Result<Step, String> {
        let code = &test.threads[thread];
        let fault = |what: &str| format!("P{thread} {what}");
        for _ in 0..MAX_LOCAL_STEPS {
            let Some(&instruction) = code.get(self.next) else {
                return Ok(Step::Finished);
            };
            self.next = match instruction {
                Instruction::Compute {
                    alu,
                    kind,
                    rd,
                    left,
                    right,
                } => {
                    let right = match right {
                        Operand::Register(register) => self.register(register),
                        Operand::Number(number) => number,
                    };
                    self.set_register(rd, alu.apply(kind, self.register(left), right));
                    self.next + 1
                }
                Instruction::Branch {
                    alu,
                    if_zero,
                    left,
                    right,
                    target,
                } => {
                    let is_zero =
                        alu.apply(Type::LONG, self.register(left), self.register(right)) == 0;
                    if is_zero == if_zero {
                        target
                    } else {
                        self.next + 1
                    }
                }
                Instruction::Jump { rd, base, offset } => {
                    let target = Symbols::instruction_at(self.register(base).wrapping_add(offset));
                    self.set_register(rd, Symbols::code_address(self.next + 1));
                    target
                        .filter(|&target| target <= code.len())
                        .ok_or_else(|| fault("jumps outside its code"))?
                }
                Instruction::Fence {
                    before_read,
                    before_write,
                } => {
                    return Ok(Step::Fence {
                        before_read,
                        before_write,
                    });
                }
                Instruction::Transfer(transfer) => {
                    return self
                        .access(&test.symbols, transfer)
                        .map(Step::Access)
                        .map_err(fault);
                }
            };
        }
        Err(fault(&format!(
            "runs {MAX_LOCAL_STEPS} instructions without an access"
        )))
    }

    /// Completes the access or fence, which returned `value`.
    pub fn retire(&mut self, test: &Test, thread: usize, value: u64) {
        if let Some(Instruction::Transfer(transfer)) = test.threads[thread].get(self.next) {
            self.set_register(transfer.rd, transfer.kind.extend(value));
        }
        self.next += 1;
    }

    fn access(&self, symbols: &Symbols, transfer: Transfer) -> Result<Access, &'static str> {
        let Transfer {
            op,
            kind: Type { bytes, .. },
            acq,
            rel,
            ..
        } = transfer;
        let address = self.register(transfer.base).wrapping_add(transfer.offset);
        let (variable, offset) = symbols
            .resolve(address, bytes)
            .ok_or("accesses an address outside every variable")?;
        let is_atomic = !matches!(op, AtomicKind::Load | AtomicKind::Store);
        if is_atomic && !offset.is_multiple_of(bytes.into()) {
            return Err("runs a misaligned atomic");
        }
        let operand = self.register(transfer.source) & value_mask(bytes);
        let request = Atomic {
            acq,
            rel,
            ..Atomic::new(op, offset, bytes, operand)
        };
        Ok(Access {
            variable,
            request,
            sync: is_atomic || acq || rel,
        })
    }
}
