//! The native bus: every operation and flag, and responses by id.

use neat_gen::Design;
use neat_verilator_tb::Model;

use super::early_index::EarlyIndex;
use super::signals::{
    Offers, Pauses, Payload, Requests, ResponseWatch, Responses, Vector, Vectors, pad,
};
use super::{Ended, Manager, Monitor, Queues, Step};
use crate::bits::ones;
use crate::cosim::failure::Checked;
use crate::cosim::noise::Noise;
use crate::cosim::pins::{Access, CorePort};
use crate::cosim::ports::Ports;
use crate::cosim::request::lanes;
use crate::cosim::{Check, CoreClass, CoreOp, CoreRequest, MAX_OUTSTANDING, RunOptions};
use crate::error::Result;

fn pins(design: &Design, ports: &Ports) -> Result<(Requests<9>, Responses)> {
    let vectors = Vectors::new(design, ports);
    let input = |name| vectors.get(&format!("core_req_{name}_i"));
    let output = |name| vectors.get(&format!("core_rsp_{name}_o"));
    let requests = Requests {
        valid: input("valid")?.port,
        ready: vectors.get("core_req_ready_o")?.port,
        payload: Payload([
            input("id")?,
            input("op")?,
            input("acq")?,
            input("rel")?,
            input("sync")?,
            input("addr")?,
            input("be")?,
            input("wdata")?,
            input("compare")?,
        ]),
    };
    let responses = Responses {
        valid: output("valid")?.port,
        ready: vectors.get("core_rsp_ready_i")?.port,
        status: output("error")?,
        data: Some(output("rdata")?),
        id: Some(output("id")?),
    };
    Ok((requests, responses))
}

fn class_pins(design: &Design, ports: &Ports) -> Result<Option<Vector>> {
    let find = |_| Vectors::new(design, ports).get("core_req_class_i");
    design.classes.as_ref().map(find).transpose()
}

#[derive(Clone, Default)]
struct InFlight {
    /// A bit for each of `steps` that is in use. The low bits of an id pick one.
    used: u32,
    steps: [Option<Step>; MAX_OUTSTANDING],
}

pub struct NativeManager {
    offers: Offers<9>,
    class: Option<Vector>,
    early_index: Option<EarlyIndex>,
    responses: Responses,
    pauses: Pauses,
    word_bytes: u64,
    ids: usize,
    cores: Vec<InFlight>,
    /// A bit for each core that has no id left.
    full: u64,
}

impl NativeManager {
    pub fn new(design: &Design, ports: &Ports, options: &RunOptions) -> Result<Self> {
        let (requests, responses) = pins(design, ports)?;
        Ok(Self {
            offers: Offers::new(requests, options),
            class: class_pins(design, ports)?,
            early_index: EarlyIndex::new(design, ports)?,
            responses,
            pauses: Pauses::new(options),
            word_bytes: design.word_bytes as u64,
            ids: (options.outstanding).clamp(1, MAX_OUTSTANDING.min(1 << design.core.id_bits)),
            cores: vec![InFlight::default(); design.cores],
            full: 0,
        })
    }

    fn index_mask(&self) -> u64 {
        self.ids.next_power_of_two() as u64 - 1
    }

    /// Every bit that the design must ignore is random.
    fn encode(&self, index: usize, request: &CoreRequest, junk: u64) -> [u64; 9] {
        let used = |value, is_used: bool, mask| pad(value, if is_used { mask } else { 0 }, junk);
        let (accesses, lanes) = (request.op != CoreOp::Fence, lanes(request.enables));
        let has_sync_flag = matches!(request.op, CoreOp::Load | CoreOp::Store);
        [
            pad(index as u64, self.index_mask(), junk),
            request.op as u64,
            request.acq.into(),
            request.rel.into(),
            used(request.sync.into(), has_sync_flag, 1),
            used(request.addr, accesses, !(self.word_bytes - 1)),
            used(request.enables.into(), accesses, u64::MAX),
            used(request.wdata, request.op.has_operand(), lanes),
            used(request.compare, request.op == CoreOp::Cas, lanes),
        ]
    }
}

impl Manager for NativeManager {
    fn busy(&self) -> u64 {
        self.offers.standing | self.full
    }

    fn drive(&mut self, model: &mut Model, noise: &mut Noise, cycle: u64, queues: &mut Queues) {
        let mut ready = queues.waiting & !self.busy();
        if let Some(early_index) = &mut self.early_index {
            ready = early_index.drive(model, noise, ready, queues);
        }
        for core in ones(ready) {
            let Some(step) = queues.pop(core) else {
                continue;
            };
            let index = self.cores[core].used.trailing_ones() as usize;
            let values = self.encode(index, &step.request, noise.bits());
            self.offers.offer(model, core, values);
            if let Some(class) = self.class {
                let used = if step.request.op == CoreOp::Fence {
                    0
                } else {
                    3
                };
                class.set(
                    model,
                    core,
                    pad(step.request.class.code(), used, noise.bits()),
                );
            }
            let in_flight = &mut self.cores[core];
            in_flight.used |= 1 << index;
            in_flight.steps[index] = Some(step);
            self.full |= u64::from(in_flight.used == (1 << self.ids) - 1) << core;
        }
        self.offers.drive(model, noise);
        model.set(self.responses.ready, self.pauses.open(noise, cycle));
    }

    fn sample(&mut self, model: &Model, ended: &mut Vec<Ended>) {
        self.offers.sample(model);
        for core in ones(self.responses.transfers(model)) {
            let id = self.responses.id.map_or(0, |id| id.get(model, core));
            let index = (id & self.index_mask()) as usize;
            let in_flight = &mut self.cores[core];
            in_flight.used &= !(1 << index);
            self.full &= !(1 << core);
            let response = self.responses.response(model, core);
            ended.extend((in_flight.steps[index].take()).map(|step| (core, step, response)));
        }
    }
}

pub struct NativeMonitor {
    requests: Requests<9>,
    class: Option<Vector>,
    responses: ResponseWatch,
    word_bytes: u64,
    has_wait: bool,
}

impl NativeMonitor {
    pub fn new(design: &Design, ports: &Ports) -> Result<Self> {
        let (requests, responses) = pins(design, ports)?;
        Ok(Self {
            requests,
            class: class_pins(design, ports)?,
            responses: ResponseWatch::new(responses),
            has_wait: design.core.wait_cycles > 0,
            word_bytes: design.word_bytes as u64,
        })
    }
}

impl Monitor for NativeMonitor {
    fn take_requests(&mut self, model: &Model, cores: &mut [CorePort], cycle: u64) -> Checked {
        for core in ones(self.requests.transfers(model)) {
            let [id, op, acq, rel, sync, addr, enables, wdata, compare] =
                self.requests.payload.get(model, core);
            let no_op = || Check::Bus.failure("the core's request has no valid op");
            let request = CoreRequest {
                op: CoreOp::from_code(op, self.has_wait).ok_or_else(|| no_op().core(core))?,
                acq: acq != 0,
                rel: rel != 0,
                sync: sync != 0,
                class: CoreClass::from_code(self.class.map_or(0, |class| class.get(model, core))),
                addr: addr & !(self.word_bytes - 1),
                enables: enables as u8,
                wdata,
                compare,
            };
            cores[core].push(Access::new(id as u8, request), cycle);
        }
        Ok(())
    }

    fn check_responses(&mut self, model: &Model, cores: &mut [CorePort], cycle: u64) -> Checked {
        for core in ones(self.responses.starts(model)?) {
            let pins = &self.responses.pins;
            let id = pins.id.map_or(0, |id| id.get(model, core)) as u8;
            let checked = match cores[core].first_answered() {
                Some(due) if due != id => {
                    Err((Check::Lockstep.failure("a response has the wrong id")).values(due, id))
                }
                due => cores[core].check_answer(due, pins.response(model, core), cycle),
            };
            checked.map_err(|failure| failure.core(core))?;
        }
        Ok(())
    }
}
