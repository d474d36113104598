//! OBI: an address phase and a response phase, both in order.

use std::collections::VecDeque;

use neat_gen::Design;
use neat_verilator_tb::Model;

use super::signals::{
    InOrder, Offers, Pauses, Payload, PlainBus, Requests, ResponseWatch, Responses, Vectors,
};
use super::{Ended, Manager, Monitor, Queues, Step};
use crate::bits::ones;
use crate::cosim::RunOptions;
use crate::cosim::failure::Checked;
use crate::cosim::noise::Noise;
use crate::cosim::pins::{Access, CorePort};
use crate::cosim::ports::Ports;
use crate::error::Result;

fn pins(design: &Design, ports: &Ports) -> Result<(PlainBus, Requests<4>, Responses)> {
    let (vectors, word_bytes) = (Vectors::new(design, ports), design.word_bytes);
    let requests = Requests {
        valid: vectors.get("obi_req_i")?.port,
        ready: vectors.get("obi_gnt_o")?.port,
        payload: Payload([
            vectors.get("obi_we_i")?,
            vectors.get("obi_addr_i")?,
            vectors.get("obi_be_i")?,
            vectors.get("obi_wdata_i")?,
        ]),
    };
    let responses = Responses {
        valid: vectors.get("obi_rvalid_o")?.port,
        ready: vectors.get("obi_rready_i")?.port,
        status: vectors.get("obi_err_o")?,
        data: Some(vectors.get("obi_rdata_o")?),
        id: None,
    };
    Ok((PlainBus { word_bytes }, requests, responses))
}

pub struct ObiManager {
    bus: PlainBus,
    offers: Offers<4>,
    responses: Responses,
    pauses: Pauses,
    unanswered: Vec<VecDeque<Step>>,
}

impl ObiManager {
    pub fn new(design: &Design, ports: &Ports, options: &RunOptions) -> Result<Self> {
        let (bus, requests, responses) = pins(design, ports)?;
        Ok(Self {
            bus,
            offers: Offers::new(requests, options),
            responses,
            pauses: Pauses::new(options),
            unanswered: vec![VecDeque::new(); design.cores],
        })
    }
}

impl Manager for ObiManager {
    fn busy(&self) -> u64 {
        self.offers.standing
    }

    fn drive(&mut self, model: &mut Model, noise: &mut Noise, cycle: u64, queues: &mut Queues) {
        for core in ones(queues.waiting & !self.busy()) {
            let Some(step) = queues.pop(core) else {
                continue;
            };
            let values = self.bus.encode(&step.request, noise.bits());
            self.offers.offer(model, core, values);
            self.unanswered[core].push_back(step);
        }
        self.offers.drive(model, noise);
        model.set(self.responses.ready, self.pauses.open(noise, cycle));
    }

    fn sample(&mut self, model: &Model, ended: &mut Vec<Ended>) {
        self.offers.sample(model);
        for core in ones(self.responses.transfers(model)) {
            let response = self.responses.response(model, core);
            ended.extend((self.unanswered[core].pop_front()).map(|step| (core, step, response)));
        }
    }
}

pub struct ObiMonitor {
    bus: PlainBus,
    requests: Requests<4>,
    responses: ResponseWatch,
    unanswered: Vec<InOrder>,
}

impl ObiMonitor {
    pub fn new(design: &Design, ports: &Ports) -> Result<Self> {
        let (bus, requests, responses) = pins(design, ports)?;
        Ok(Self {
            bus,
            requests,
            responses: ResponseWatch::new(responses),
            unanswered: vec![InOrder::default(); design.cores],
        })
    }
}

impl Monitor for ObiMonitor {
    fn take_requests(&mut self, model: &Model, cores: &mut [CorePort], cycle: u64) -> Checked {
        for core in ones(self.requests.transfers(model)) {
            let request = self.bus.decode(self.requests.payload.get(model, core));
            cores[core].push(Access::new(self.unanswered[core].start(), request), cycle);
        }
        Ok(())
    }

    fn check_responses(&mut self, model: &Model, cores: &mut [CorePort], cycle: u64) -> Checked {
        for core in ones(self.responses.starts(model)?) {
            let response = self.responses.pins.response(model, core);
            let checked = cores[core].check_answer(self.unanswered[core].answer(), response, cycle);
            checked.map_err(|failure| failure.core(core))?;
        }
        Ok(())
    }
}
