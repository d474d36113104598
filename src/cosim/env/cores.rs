//! The native ports of the cores.

use neat_gen::Design;
use neat_verilator_tb::{Model, Port};

use super::noise::{Noise, Stalls};
use crate::bits::ones;
use crate::cosim::failure::Checked;
use crate::cosim::ports::Ports;
use crate::cosim::request::lanes;
use crate::cosim::{
    Check, CoreOp, CoreRequest, CoreResponse, Driver, MAX_OUTSTANDING, Poll, RunOptions, Stop,
};
use crate::error::{Error, Result};

/// A port with an equal share for each core.
#[derive(Clone, Copy)]
struct Vector {
    port: Port,
    width: usize,
}

impl Vector {
    #[inline]
    fn get(self, model: &Model, core: usize) -> u64 {
        model.bits(self.port).get(core * self.width, self.width)
    }

    #[inline]
    fn set(self, model: &mut Model, core: usize, value: u64) {
        model.set_field(self.port, core * self.width, self.width, value);
    }
}

#[derive(Clone, Default)]
struct Core {
    /// A bit for each slot in use.
    used: u32,
    /// The id and request in each slot.
    slots: [Option<(u64, CoreRequest)>; MAX_OUTSTANDING],
    /// The cycle of the last response, or of the request that ended an idle time.
    last_progress: u64,
    stalled: (u64, CoreResponse),
}

pub struct Cores {
    req_valid: Port,
    req_ready: Port,
    /// In the order of [`Cores::offer`].
    request: [Vector; 9],
    rsp_valid: Port,
    rsp_ready: Port,
    /// Id, data and error.
    response: [Vector; 3],
    word_bytes: u64,
    id_mask: u64,
    slots: usize,
    stalls: Stalls,
    cores: Vec<Core>,
    // A bit for each core.
    running: u64,
    offering: u64,
    waiting: u64,
    full: u64,
    stalled: u64,
}

impl Cores {
    pub fn new(design: &Design, ports: &Ports, options: &RunOptions) -> Result<Self> {
        let cores = design.cores;
        let input = |name, width| {
            Ok::<_, Error>(Vector {
                port: ports.input(&format!("core_req_{name}_i"), cores * width)?,
                width,
            })
        };
        let output = |name, width| {
            Ok::<_, Error>(Vector {
                port: ports.output(&format!("core_rsp_{name}_o"), cores * width)?,
                width,
            })
        };
        let (id_bits, word_bits) = (design.core.id_bits as usize, 8 * design.word_bytes);
        Ok(Self {
            req_valid: input("valid", 1)?.port,
            req_ready: ports.output("core_req_ready_o", cores)?,
            request: [
                input("id", id_bits)?,
                input("op", 4)?,
                input("acq", 1)?,
                input("rel", 1)?,
                input("sync", 1)?,
                input("addr", design.address_bits as usize)?,
                input("be", design.word_bytes)?,
                input("wdata", word_bits)?,
                input("compare", word_bits)?,
            ],
            rsp_valid: output("valid", 1)?.port,
            rsp_ready: ports.input("core_rsp_ready_i", cores)?,
            response: [
                output("id", id_bits)?,
                output("rdata", word_bits)?,
                output("error", 1)?,
            ],
            word_bytes: design.word_bytes as u64,
            id_mask: (1 << id_bits) - 1,
            slots: options
                .outstanding
                .clamp(1, MAX_OUTSTANDING.min(1 << id_bits)),
            stalls: Stalls::default(),
            cores: vec![Core::default(); cores],
            running: 0,
            offering: 0,
            waiting: 0,
            full: 0,
            stalled: 0,
        })
    }

    /// Starts on a new driver.
    pub fn restart(&mut self) {
        self.running = u64::MAX >> (64 - self.cores.len());
    }

    pub fn is_finished(&self) -> bool {
        self.running | self.waiting == 0
    }

    pub fn drive(
        &mut self,
        model: &mut Model,
        noise: &mut Noise,
        cycle: u64,
        driver: &mut dyn Driver,
    ) -> Result<(), Stop> {
        for core in ones(self.running & !self.offering & !self.full) {
            let slot = self.cores[core].used.trailing_ones() as usize;
            match driver.next_request(core, slot, cycle)? {
                Poll::Ready(request) => self.offer(model, noise, core, slot, request, cycle),
                Poll::Wait => {}
                Poll::Finished => self.running &= !(1 << core),
            }
        }
        model.set(self.req_valid, self.offering);
        model.set(
            self.rsp_ready,
            if self.slots > 1 {
                self.stalls.open(noise, cycle)
            } else {
                u64::MAX
            },
        );
        Ok(())
    }

    /// Every bit that the design must ignore is random.
    fn offer(
        &mut self,
        model: &mut Model,
        noise: &mut Noise,
        core: usize,
        slot: usize,
        request: CoreRequest,
        cycle: u64,
    ) {
        let junk = noise.bits();
        let keep = |value: u64, mask: u64| value & mask | junk.rotate_left(value as u32) & !mask;
        let used = |is_used: bool, mask: u64| if is_used { mask } else { 0 };
        let (accesses, lanes) = (request.op != CoreOp::Fence, lanes(request.enables));
        let id = keep(slot as u64, self.slot_mask()) & self.id_mask;
        let values = [
            id,
            request.op as u64,
            request.acq.into(),
            request.rel.into(),
            keep(
                request.sync.into(),
                used(matches!(request.op, CoreOp::Load | CoreOp::Store), 1),
            ),
            keep(request.addr, used(accesses, !(self.word_bytes - 1))),
            keep(request.enables.into(), used(accesses, u64::MAX)),
            keep(request.wdata, used(request.op.has_operand(), lanes)),
            keep(request.compare, used(request.op == CoreOp::Cas, lanes)),
        ];
        for (vector, value) in self.request.iter().zip(values) {
            vector.set(model, core, value);
        }

        let state = &mut self.cores[core];
        if state.used == 0 {
            state.last_progress = cycle;
        }
        state.used |= 1 << slot;
        state.slots[slot] = Some((id, request));
        self.offering |= 1 << core;
        self.waiting |= 1 << core;
        self.full |= u64::from(state.used == (1 << self.slots) - 1) << core;
    }

    /// The low bits of an id are its slot.
    fn slot_mask(&self) -> u64 {
        self.slots.next_power_of_two() as u64 - 1
    }

    pub fn sample(
        &mut self,
        model: &Model,
        cycle: u64,
        driver: &mut dyn Driver,
    ) -> Result<(), Stop> {
        self.offering &= !model.get(self.req_ready);
        let (valid, ready) = (model.get(self.rsp_valid), model.get(self.rsp_ready));
        for core in ones(valid | self.stalled) {
            let [id, rdata, error] = &self.response;
            let id = id.get(model, core);
            let response = CoreResponse {
                rdata: rdata.get(model, core),
                error: error.get(model, core) != 0,
            };
            let slot = (id & self.slot_mask()) as usize;
            let (bit, state) = (1 << core, &mut self.cores[core]);
            if self.stalled & bit != 0 && (valid & bit == 0 || state.stalled != (id, response)) {
                return Err(Check::Bus
                    .failure("a response changed before the core took it")
                    .core(core)
                    .into());
            }
            if ready & bit == 0 {
                state.stalled = (id, response);
                continue;
            }
            if state.slots[slot].take_if(|(sent, _)| *sent == id).is_none() {
                return Err(Check::Bus
                    .failure(format!("a response has id {id}, which no request has"))
                    .core(core)
                    .into());
            }
            state.used &= !(1 << slot);
            state.last_progress = cycle;
            self.full &= !bit;
            self.waiting &= !(u64::from(state.used == 0) << core);
            driver.take_response(core, slot, response, cycle)?;
        }
        self.stalled = valid & !ready;
        Ok(())
    }

    pub fn check_progress(&self, cycle: u64, limit: u64) -> Checked {
        for (core, state) in self
            .cores
            .iter()
            .enumerate()
            .filter(|(_, state)| cycle - state.last_progress > limit)
        {
            if let Some((_, request)) = state.slots.iter().flatten().next() {
                let mut failure = Check::Watchdog.failure(format!(
                    "the design hangs: no answer to `{request}` for {limit} cycles"
                ));
                failure.address = (request.op != CoreOp::Fence).then_some(request.addr);
                return Err(failure.core(core));
            }
        }
        Ok(())
    }
}
