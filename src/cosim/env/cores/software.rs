//! Turns a request into the accesses that a program would make for it on the design's core bus.

use neat_gen::{Core, CoreBus, Design};

use crate::cosim::core_bus::Step;
use crate::cosim::noise::Noise;
use crate::cosim::request::all_bytes;
use crate::cosim::window::*;
use crate::cosim::{CoreOp, CoreRequest, RunOptions};

/// With noise, one request in this many comes after a few needless accesses.
const NOISE_ONE_IN: usize = 12;
/// The code that is no operation, unless the design has `wait`.
const INVALID_OP: u64 = 15;

pub struct Software {
    is_native: bool,
    is_noisy: bool,
    has_wait: bool,
    has_classes: bool,
    window_base: Option<u64>,
    word_bytes: usize,
    address_bits: u32,
    /// A bit for each core that is between an LR and its SC.
    reserving: u64,
    /// The steps so far, and whose they are.
    steps: Vec<Step>,
    slot: Option<u8>,
}

impl Software {
    pub fn new(design: &Design, options: &RunOptions) -> Self {
        Self {
            is_native: design.core.bus == CoreBus::Native,
            is_noisy: options.noise,
            has_wait: design.core.wait_cycles > 0,
            has_classes: design.classes.is_some(),
            window_base: design.core.window_base,
            word_bytes: design.word_bytes,
            address_bits: design.address_bits,
            reserving: 0,
            steps: Vec::new(),
            slot: None,
        }
    }

    /// At least one of the steps has the `slot`.
    #[inline]
    pub fn steps(
        &mut self,
        core: usize,
        slot: u8,
        request: &CoreRequest,
        noise: &mut Noise,
    ) -> &[Step] {
        self.steps.clear();
        if self.is_noisy && noise.below(NOISE_ONE_IN) == 0 {
            self.slot = None;
            for _ in 0..=noise.below(4) {
                self.add_noise(core, request, noise);
            }
        }
        self.slot = Some(slot);
        match self.window_base {
            // A native core may use its window too.
            Some(_) if !self.is_native || self.is_noisy && noise.below(2) == 0 => {
                self.add_through_window(request, noise)
            }
            _ if self.is_native => self.add(*request, true),
            _ => self.add(plain(request), true),
        }
        if let CoreOp::Lr | CoreOp::Sc = request.op {
            self.reserving &= !(1 << core);
            self.reserving |= u64::from(request.op == CoreOp::Lr) << core;
        }
        &self.steps
    }

    #[inline]
    fn add(&mut self, request: CoreRequest, is_result: bool) {
        self.steps.push(Step {
            request,
            slot: self.slot,
            is_result,
        });
    }

    fn all_bytes(&self) -> u8 {
        all_bytes(self.word_bytes)
    }

    fn register(&self, op: CoreOp, offset: u64, value: u64) -> CoreRequest {
        let addr = self.window_base.unwrap_or(0) + offset;
        CoreRequest::access(op, self.word_bytes, addr, self.word_bytes as u8, value)
    }

    fn write(&mut self, offset: u64, value: u64) {
        self.add(self.register(CoreOp::Store, offset, value), false);
    }

    fn add_through_window(&mut self, request: &CoreRequest, noise: &mut Noise) {
        let is_plain = matches!(request.op, CoreOp::Load | CoreOp::Store) && !request.sync;
        if is_plain && !request.reclassifies() {
            if request.rel {
                self.add_command(&CoreRequest::fence(false, true), noise);
            }
            self.add(plain(request), true);
            if request.acq {
                self.add_command(&CoreRequest::fence(true, false), noise);
            }
        } else if request.op == CoreOp::Fence || request.enables == 0 {
            // A command cannot enable no byte, so such a request keeps only its flags.
            self.add_command(&CoreRequest::fence(request.acq, request.rel), noise);
        } else {
            self.write(ADDRESS, request.addr | noise.below(self.word_bytes) as u64);
            if self.address_bits as usize > 8 * self.word_bytes {
                self.write(ADDRESS + 4, request.addr >> 32);
            }
            if request.op.has_operand() {
                self.write(OPERAND, request.wdata);
            }
            if request.op == CoreOp::Cas {
                self.write(COMPARE, request.compare);
            }
            self.add_command(request, noise);
            self.add(self.register(CoreOp::Load, RESULT, 0), true);
        }
    }

    /// Says the same in any of the ways that the manual allows.
    fn add_command(&mut self, request: &CoreRequest, noise: &mut Noise) {
        let flag = |is_set, bit| if is_set { bit } else { 0 };
        let command = request.op as u64 | flag(request.acq, ACQUIRE) | flag(request.rel, RELEASE);
        let enables_field = u64::from(self.all_bytes()) << ENABLES_SHIFT;
        let class_field = flag(
            self.has_classes && request.op != CoreOp::Fence,
            3 << CLASS_SHIFT,
        );
        let command = command | request.class.code() << CLASS_SHIFT;
        let junk = noise.bits() & !(OP_MASK | ACQUIRE | RELEASE | class_field | enables_field);
        let mut write = self.register(CoreOp::Store, COMMAND, command | junk);
        match noise.below(3) {
            0 if request.enables == self.all_bytes() => {}
            1 if request.enables == self.all_bytes() => write.enables = 1,
            _ => write.wdata |= u64::from(request.enables) << ENABLES_SHIFT,
        }
        self.add(write, false);
    }

    /// An access that changes nothing that the program relies on. `next` is the program's.
    fn add_noise(&mut self, core: usize, next: &CoreRequest, noise: &mut Noise) {
        if self.window_base.is_none() || noise.below(8) == 0 {
            // Neither has a line on which the core has a claim.
            if self.has_classes && (next.op == CoreOp::Fence || next.reclassifies()) {
                return;
            }
            let op = CoreOp::Load;
            return self.add(plain(&CoreRequest { op, ..*next }), false);
        }
        let span = [Core::WINDOW_BYTES, CYCLES + REGISTER_BYTES][noise.below(8).min(1)];
        let offset = noise.below(span as usize) as u64 & !(self.word_bytes as u64 - 1);
        let mut access = self.register(CoreOp::Load, offset, noise.bits());
        access.enables &= noise.bits() as u8 | [0, 0xff][noise.below(2)];
        let may_cancel = self.reserving >> core & 1 == 0;
        match noise.below(16) {
            0 if self.is_native => access.acq = true,
            1 if self.is_native => access.rel = true,
            2 if self.is_native => {
                let code = 3 + noise.below(12 + usize::from(self.has_wait)) as u64;
                access.op = CoreOp::from_code(code, self.has_wait).unwrap_or(CoreOp::Add)
            }
            3 if may_cancel => return self.add_cancelled_sc(noise),
            4..10 if may_cancel || offset & !(REGISTER_BYTES - 1) != RESULT => {
                access.op = CoreOp::Store;
                if offset == COMMAND && access.enables & 1 != 0 {
                    access.wdata |= INVALID_OP;
                    // Where every code is an operation, only a write without one is harmless.
                    access.enables &= !u8::from(self.has_wait);
                }
            }
            _ => {}
        }
        self.add(access, false);
        if access.op == CoreOp::Store {
            self.add(self.register(CoreOp::Load, offset, 0), false);
        }
    }

    /// What an interrupt handler's return does to an SC: it must fail, and write nothing.
    fn add_cancelled_sc(&mut self, noise: &mut Noise) {
        self.write(RESULT, noise.bits());
        self.write(ERROR, noise.bits());
        let sc = CoreRequest {
            op: CoreOp::Sc,
            enables: noise.bits() as u8 & self.all_bytes(),
            ..CoreRequest::fence(noise.below(2) == 0, noise.below(2) == 0)
        };
        self.add_command(&sc, noise);
        for offset in [RESULT, ERROR] {
            self.add(self.register(CoreOp::Load, offset, 0), false);
        }
    }
}

/// A plain store, or else a plain load, of the same bytes.
fn plain(request: &CoreRequest) -> CoreRequest {
    CoreRequest {
        op: match request.op {
            CoreOp::Store => CoreOp::Store,
            _ => CoreOp::Load,
        },
        acq: false,
        rel: false,
        sync: false,
        ..*request
    }
}
