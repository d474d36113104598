//! Wishbone B4. A classic transfer holds STB until its answer, and a pipelined one until STALL falls.

use std::collections::VecDeque;

use neat_gen::{CoreBus, Design};
use neat_verilator_tb::{Model, Port};

use super::signals::{InOrder, Pauses, Payload, PlainBus, Vector, Vectors};
use super::{Ended, Manager, Monitor, Queues, Step};
use crate::bits::ones;
use crate::cosim::failure::Checked;
use crate::cosim::noise::Noise;
use crate::cosim::pins::{Access, CorePort};
use crate::cosim::ports::Ports;
use crate::cosim::{Check, CoreOp, CoreResponse, RunOptions};
use crate::error::Result;

/// A master that has only noise in flight gives it up in one cycle of this many.
const ABORT_ONE_IN: usize = 4;

struct Pins {
    bus: PlainBus,
    is_pipelined: bool,
    cyc: Port,
    stb: Port,
    payload: Payload<4>,
    stall: Port,
    ack: Port,
    err: Port,
    data: Vector,
}

impl Pins {
    fn new(design: &Design, ports: &Ports) -> Result<Self> {
        let (vectors, word_bytes) = (Vectors::new(design, ports), design.word_bytes);
        Ok(Self {
            bus: PlainBus { word_bytes },
            is_pipelined: design.core.bus == CoreBus::WishbonePipelined,
            cyc: vectors.get("wb_cyc_i")?.port,
            stb: vectors.get("wb_stb_i")?.port,
            payload: Payload([
                vectors.get("wb_we_i")?,
                vectors.get("wb_adr_i")?,
                vectors.get("wb_sel_i")?,
                vectors.get("wb_dat_i")?,
            ]),
            stall: vectors.get("wb_stall_o")?.port,
            ack: vectors.get("wb_ack_o")?.port,
            err: vectors.get("wb_err_o")?.port,
            data: vectors.get("wb_dat_o")?,
        })
    }

    fn strobes(&self, model: &Model) -> u64 {
        model.get(self.cyc) & model.get(self.stb)
    }

    /// A bit for each core that still wants the answers to its transfers.
    fn listening(&self, model: &Model) -> u64 {
        match self.is_pipelined {
            true => model.get(self.cyc),
            false => self.strobes(model),
        }
    }

    fn answers(&self, model: &Model) -> u64 {
        model.get(self.ack) | model.get(self.err)
    }

    fn response(&self, model: &Model, core: usize) -> CoreResponse {
        CoreResponse {
            rdata: self.data.get(model, core),
            error: model.get(self.err) >> core & 1 != 0,
        }
    }
}

pub struct WishboneManager {
    pins: Pins,
    pauses: Pauses,
    is_noisy: bool,
    /// With the one on offer.
    unanswered: Vec<VecDeque<Step>>,
    // A bit for each core.
    offering: u64,
    waiting: u64,
    /// It gives up its transfers in this cycle.
    aborting: u64,
    /// A classic port may not have seen the transfer that follows one that was given up.
    must_finish: u64,
}

impl WishboneManager {
    pub fn new(design: &Design, ports: &Ports, options: &RunOptions) -> Result<Self> {
        Ok(Self {
            pins: Pins::new(design, ports)?,
            pauses: Pauses::new(options),
            is_noisy: options.noise,
            unanswered: vec![VecDeque::new(); design.cores],
            offering: 0,
            waiting: 0,
            aborting: 0,
            must_finish: 0,
        })
    }

    fn choose_aborts(&mut self, noise: &mut Noise) {
        let candidates = match self.pins.is_pipelined {
            true => self.waiting & !self.offering,
            false => self.waiting & !self.must_finish,
        };
        for core in ones(candidates) {
            let is_noise = self.unanswered[core].iter().all(|step| step.slot.is_none());
            self.aborting |= u64::from(is_noise && noise.below(ABORT_ONE_IN) == 0) << core;
        }
        self.offering &= !self.aborting;
        self.waiting &= !self.aborting;
        self.must_finish |= self.aborting;
    }
}

impl Manager for WishboneManager {
    fn busy(&self) -> u64 {
        self.offering | self.aborting
    }

    fn drive(&mut self, model: &mut Model, noise: &mut Noise, cycle: u64, queues: &mut Queues) {
        if self.is_noisy {
            self.choose_aborts(noise);
        }
        for core in ones(queues.waiting & !self.busy() & self.pauses.open(noise, cycle)) {
            let Some(step) = queues.pop(core) else {
                continue;
            };
            let values = self.pins.bus.encode(&step.request, noise.bits());
            self.pins.payload.set(model, core, values);
            self.unanswered[core].push_back(step);
            self.offering |= 1 << core;
            self.waiting |= 1 << core;
        }
        let (mut cyc, mut stb) = (self.waiting, self.offering);
        if self.is_noisy {
            self.pins.payload.scramble(model, noise, self.offering);
            // Either of CYC and STB means nothing without the other.
            let keeps_cyc_low = if self.pins.is_pipelined {
                self.aborting
            } else {
                0
            };
            cyc |= noise.bits() & !keeps_cyc_low;
            stb |= noise.bits() & !cyc;
        }
        model.set(self.pins.cyc, cyc);
        model.set(self.pins.stb, stb);
    }

    fn sample(&mut self, model: &Model, ended: &mut Vec<Ended>) {
        for core in ones(std::mem::take(&mut self.aborting)) {
            let given_up = self.unanswered[core].drain(..);
            ended.extend(given_up.map(|step| (core, step, CoreResponse::default())));
        }
        let answers = self.pins.answers(model);
        self.offering &= match self.pins.is_pipelined {
            true => model.get(self.pins.stall),
            false => !answers,
        };
        self.must_finish &= !answers;
        for core in ones(answers) {
            let response = self.pins.response(model, core);
            ended.extend((self.unanswered[core].pop_front()).map(|step| (core, step, response)));
            self.waiting &= !(u64::from(self.unanswered[core].is_empty()) << core);
        }
    }
}

#[derive(Clone, Default)]
struct Transfers {
    unanswered: InOrder,
    /// They still take place, but are not answered.
    given_up: Vec<u8>,
    /// Since the last answer.
    has_given_up: bool,
}

pub struct WishboneMonitor {
    pins: Pins,
    cores: Vec<Transfers>,
}

impl WishboneMonitor {
    pub fn new(design: &Design, ports: &Ports) -> Result<Self> {
        Ok(Self {
            pins: Pins::new(design, ports)?,
            cores: vec![Transfers::default(); design.cores],
        })
    }

    fn check_core(
        &mut self,
        model: &Model,
        core: usize,
        port: &mut CorePort,
        cycle: u64,
    ) -> Checked {
        let (pins, transfers) = (&self.pins, &mut self.cores[core]);
        let is_set = |bits: u64| bits >> core & 1 != 0;
        let (is_answered, stalls) = (is_set(pins.answers(model)), is_set(model.get(pins.stall)));
        let response = pins.response(model, core);
        transfers.given_up.retain(|&id| !port.discard_answer(id));

        let is_idle = transfers.unanswered.is_empty() && !transfers.has_given_up;
        let problem = if response.error && is_set(model.get(pins.ack)) {
            "wb_ack_o and wb_err_o are both high"
        } else if response.rdata != 0 && !is_answered {
            "wb_dat_o is not 0 without wb_ack_o"
        } else if pins.is_pipelined && stalls && is_idle {
            "wb_stall_o is high while the port is idle"
        } else if !pins.is_pipelined && stalls != (is_set(pins.strobes(model)) && !is_answered) {
            "wb_stall_o is not high exactly while a strobe waits for its answer"
        } else if is_answered {
            transfers.has_given_up = false;
            return port.check_answer(transfers.unanswered.answer(), response, cycle);
        } else {
            return Ok(());
        };
        Err(Check::Bus.failure(problem))
    }
}

impl Monitor for WishboneMonitor {
    fn take_requests(&mut self, model: &Model, cores: &mut [CorePort], cycle: u64) -> Checked {
        let pins = &self.pins;
        let (listening, strobes) = (pins.listening(model), pins.strobes(model));
        for (core, (transfers, port)) in self.cores.iter_mut().zip(cores).enumerate() {
            while listening >> core & 1 == 0
                && let Some(id) = transfers.unanswered.answer()
            {
                transfers.given_up.push(id);
                transfers.has_given_up = true;
            }
            let has_room = match pins.is_pipelined {
                true => model.get(pins.stall) >> core & 1 == 0,
                false => transfers.unanswered.is_empty(),
            };
            if has_room && strobes >> core & 1 != 0 {
                let mut request = pins.bus.decode(pins.payload.get(model, core));
                if request.op == CoreOp::Load && request.enables == 0 {
                    request.enables = pins.bus.all_bytes();
                }
                port.push(Access::new(transfers.unanswered.start(), request), cycle);
            }
        }
        Ok(())
    }

    fn check_responses(&mut self, model: &Model, cores: &mut [CorePort], cycle: u64) -> Checked {
        cores.iter_mut().enumerate().try_for_each(|(core, port)| {
            let checked = self.check_core(model, core, port, cycle);
            checked.map_err(|failure| failure.core(core))
        })
    }
}
