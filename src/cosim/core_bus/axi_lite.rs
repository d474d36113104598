//! AXI4-Lite. Reads are in order and writes are, but only the window and rule 13 order one with the
//! other.

use std::collections::VecDeque;

use neat_gen::{Design, Region};
use neat_verilator_tb::Model;

use super::signals::{
    InOrder, Offers, Pauses, Payload, PlainBus, Requests, ResponseWatch, Responses, Vectors,
};
use super::{Ended, Manager, Monitor, Queues, Step};
use crate::bits::ones;
use crate::cosim::failure::Checked;
use crate::cosim::noise::Noise;
use crate::cosim::pins::{Access, CorePort};
use crate::cosim::ports::Ports;
use crate::cosim::{Check, CoreOp, CoreRequest, RunOptions, axi, window};
use crate::error::Result;

/// An uncached read with this address bit set wants only the upper half of an 8-byte word.
const UPPER_HALF: u64 = 4;

/// The two kinds of access, as indices.
const READ: usize = 0;
const WRITE: usize = 1;

struct Pins {
    bus: PlainBus,
    /// AR and AW.
    addresses: [Requests<1>; 2],
    /// Strobes and data.
    w: Requests<2>,
    /// R and B.
    responses: [Responses; 2],
}

impl Pins {
    fn new(design: &Design, ports: &Ports) -> Result<Self> {
        let (vectors, word_bytes) = (Vectors::new(design, ports), design.word_bytes);
        let pin = |channel, name| vectors.get(&format!("s_axil_{channel}{name}"));
        let addresses = |channel| -> Result<_> {
            Ok(Requests {
                valid: pin(channel, "valid")?.port,
                ready: pin(channel, "ready")?.port,
                payload: Payload([pin(channel, "addr")?]),
            })
        };
        let responses = |channel, data| -> Result<_> {
            Ok(Responses {
                valid: pin(channel, "valid")?.port,
                ready: pin(channel, "ready")?.port,
                status: pin(channel, "resp")?,
                data,
                id: None,
            })
        };
        let rdata = pin("r", "data")?;
        Ok(Self {
            bus: PlainBus { word_bytes },
            addresses: [addresses("ar")?, addresses("aw")?],
            w: Requests {
                valid: pin("w", "valid")?.port,
                ready: pin("w", "ready")?.port,
                payload: Payload([pin("w", "strb")?, pin("w", "data")?]),
            },
            responses: [responses("r", Some(rdata))?, responses("b", None)?],
        })
    }
}

#[derive(Clone, Default)]
struct InFlight {
    /// Reads and writes whose address has been offered.
    unanswered: [VecDeque<Step>; 2],
    /// What W has yet to offer. It may run ahead of AW by one write, or lag behind it.
    data: VecDeque<[u64; 2]>,
    is_data_ahead: bool,
}

pub struct AxiManager {
    bus: PlainBus,
    window_base: Option<u64>,
    addresses: [Offers<1>; 2],
    w: Offers<2>,
    responses: [Responses; 2],
    /// For AR, AW, W, R and B.
    pauses: [Pauses; 5],
    cores: Vec<InFlight>,
}

impl AxiManager {
    pub fn new(design: &Design, ports: &Ports, options: &RunOptions) -> Result<Self> {
        let pins = Pins::new(design, ports)?;
        Ok(Self {
            bus: pins.bus,
            window_base: design.core.window_base,
            addresses: pins.addresses.map(|pins| Offers::new(pins, options)),
            w: Offers::new(pins.w, options),
            responses: pins.responses,
            pauses: [(); 5].map(|()| Pauses::new(options)),
            cores: vec![InFlight::default(); design.cores],
        })
    }

    /// Offers the address of the core's next step, if that is of this kind and may go.
    fn offer(
        &mut self,
        model: &mut Model,
        core: usize,
        kind: usize,
        step: Step,
        junk: u64,
    ) -> bool {
        let (in_flight, request) = (&mut self.cores[core], &step.request);
        let is_ordered = (self.window_base).is_none_or(|b| window::is_addressed(b, request));
        let mut others = in_flight.unanswered[1 - kind].iter();
        if !is_ordered && others.any(|other| other.request.addr == request.addr) {
            return false;
        }
        let [_, mut addr, ..] = self.bus.encode(request, junk);
        if self.bus.word_bytes == 8 && request.enables & 0xf != 0 {
            addr &= !UPPER_HALF;
        }
        self.addresses[kind].offer(model, core, [addr]);
        in_flight.unanswered[kind].push_back(step);
        in_flight.is_data_ahead = false;
        true
    }
}

impl Manager for AxiManager {
    fn busy(&self) -> u64 {
        0
    }

    fn drive(&mut self, model: &mut Model, noise: &mut Noise, cycle: u64, queues: &mut Queues) {
        let [ar, aw, w, r, b] = (self.pauses.each_mut()).map(|pauses| pauses.open(noise, cycle));
        // A write goes first, as it does in the design when both start in one cycle.
        for (kind, open) in [(WRITE, aw), (READ, ar)] {
            let is_of_kind = |step: &Step| (step.request.op == CoreOp::Store) == (kind == WRITE);
            for core in ones(queues.waiting) {
                let Some(step) = queues.front(core).filter(is_of_kind) else {
                    continue;
                };
                let in_flight = &mut self.cores[core];
                if kind == WRITE && !std::mem::replace(&mut in_flight.is_data_ahead, true) {
                    let [.., strobes, wdata] = self.bus.encode(&step.request, noise.bits());
                    in_flight.data.push_back([strobes, wdata]);
                }
                let is_free = (open & !self.addresses[kind].standing) >> core & 1 != 0;
                if is_free && self.offer(model, core, kind, step, noise.bits()) {
                    queues.pop(core);
                }
            }
            self.addresses[kind].drive(model, noise);
        }
        for (core, in_flight) in self.cores.iter_mut().enumerate() {
            let is_free = (w & !self.w.standing) >> core & 1 != 0;
            if let Some(values) = in_flight.data.pop_front_if(|_| is_free) {
                self.w.offer(model, core, values);
            }
        }
        self.w.drive(model, noise);
        model.set(self.responses[READ].ready, r);
        model.set(self.responses[WRITE].ready, b);
    }

    fn sample(&mut self, model: &Model, ended: &mut Vec<Ended>) {
        self.w.sample(model);
        for (kind, responses) in self.responses.iter().enumerate() {
            self.addresses[kind].sample(model);
            for core in ones(responses.transfers(model)) {
                let step = self.cores[core].unanswered[kind].pop_front();
                ended.extend(step.map(|step| (core, step, responses.response(model, core))));
            }
        }
    }
}

#[derive(Clone, Default)]
struct Accesses {
    unanswered: [InOrder; 2],
    /// Strobes and data that were offered before their address.
    early_data: VecDeque<[u64; 2]>,
    /// The transfers on AR, AW and W that no response has followed yet.
    accepted: [usize; 3],
}

pub struct AxiMonitor {
    pins: Pins,
    uncached: Vec<Region>,
    responses: [ResponseWatch; 2],
    /// For AR, AW and W: a bit for each core whose offer stood in the last cycle.
    stalled: [u64; 3],
    cores: Vec<Accesses>,
}

/// Reads and writes are numbered apart.
fn id_of(kind: usize, number: u8) -> u8 {
    number << 1 | kind as u8
}

impl AxiMonitor {
    pub fn new(design: &Design, ports: &Ports) -> Result<Self> {
        let pins = Pins::new(design, ports)?;
        Ok(Self {
            uncached: design.uncached.clone(),
            responses: pins.responses.map(ResponseWatch::new),
            stalled: [0; 3],
            cores: vec![Accesses::default(); design.cores],
            pins,
        })
    }

    fn decode(&self, kind: usize, addr: u64) -> CoreRequest {
        let bus = self.pins.bus;
        let is_upper_half = bus.word_bytes == 8
            && addr & UPPER_HALF != 0
            && self.uncached.iter().any(|region| region.contains(addr));
        let enables = if is_upper_half { 0xf0 } else { bus.all_bytes() };
        bus.decode([kind as u64, addr, enables.into(), 0])
    }

    fn check_response(&mut self, model: &Model, core: usize, kind: usize) -> Checked<Option<u8>> {
        let status = self.responses[kind].pins.status.get(model, core);
        if status != axi::response(status != 0) {
            return Err(Check::Bus.failure("a response is neither OKAY nor SLVERR"));
        }
        let accesses = &mut self.cores[core];
        let channels = if kind == READ { 0..1 } else { 1..3 };
        for accepted in &mut accesses.accepted[channels] {
            *accepted = accepted.checked_sub(1).ok_or_else(|| {
                Check::Bus.failure("a response comes before its request was accepted")
            })?;
        }
        Ok((accesses.unanswered[kind].answer()).map(|number| id_of(kind, number)))
    }
}

impl Monitor for AxiMonitor {
    /// An access takes its place in the order when its address is first offered.
    fn take_requests(&mut self, model: &Model, cores: &mut [CorePort], cycle: u64) -> Checked {
        for kind in [WRITE, READ] {
            let pins = &self.pins.addresses[kind];
            for core in ones(model.get(pins.valid) & !self.stalled[kind]) {
                let [addr] = pins.payload.get(model, core);
                let access = Access {
                    id: id_of(kind, self.cores[core].unanswered[kind].start()),
                    request: self.decode(kind, addr),
                    lacks_data: kind == WRITE,
                };
                cores[core].push(access, cycle);
            }
        }
        for core in ones(model.get(self.pins.w.valid) & !self.stalled[2]) {
            (self.cores[core].early_data).push_back(self.pins.w.payload.get(model, core));
        }
        for (accesses, port) in self.cores.iter_mut().zip(cores) {
            (accesses.early_data)
                .pop_front_if(|[strobes, wdata]| port.supply_data(*wdata, *strobes as u8, cycle));
        }
        Ok(())
    }

    fn check_responses(&mut self, model: &Model, cores: &mut [CorePort], cycle: u64) -> Checked {
        for kind in [READ, WRITE] {
            for core in ones(self.responses[kind].starts(model)?) {
                let response = self.responses[kind].pins.response(model, core);
                self.check_response(model, core, kind)
                    .and_then(|id| cores[core].check_answer(id, response, cycle))
                    .map_err(|failure| failure.core(core))?;
            }
        }
        let Pins { addresses, w, .. } = &self.pins;
        let [ar, aw] = addresses.map(|pins| (pins.valid, pins.ready));
        for (channel, (valid, ready)) in [ar, aw, (w.valid, w.ready)].into_iter().enumerate() {
            let (valid, ready) = (model.get(valid), model.get(ready));
            self.stalled[channel] = valid & !ready;
            ones(valid & ready).for_each(|core| self.cores[core].accepted[channel] += 1);
        }
        Ok(())
    }
}
