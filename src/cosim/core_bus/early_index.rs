//! The early index of a native port: a core's word that a request to some set comes next.

use neat_gen::Design;
use neat_verilator_tb::{Model, Port};

use super::Queues;
use super::signals::{Vector, Vectors};
use crate::bits::ones;
use crate::cosim::noise::Noise;
use crate::cosim::ports::Ports;
use crate::error::Result;

pub struct EarlyIndex {
    valid: Port,
    index: Vector,
    /// A bit for each core that gave an index in the cycle before, and now owes the request.
    announced: u64,
}

impl EarlyIndex {
    pub fn new(design: &Design, ports: &Ports) -> Result<Option<Self>> {
        if !design.core.early_index {
            return Ok(None);
        }
        let vectors = Vectors::new(design, ports);
        Ok(Some(Self {
            valid: vectors.get("core_index_valid_i")?.port,
            index: vectors.get("core_index_i")?,
            announced: 0,
        }))
    }

    /// Lets some of the `ready` cores announce their next step, and returns those that offer theirs
    /// now. In a steady run every step is announced truly. Otherwise indexes are also missing, wrong,
    /// or given beside an offer or for no request at all.
    pub fn drive(
        &mut self,
        model: &mut Model,
        noise: &mut Noise,
        ready: u64,
        queues: &Queues,
    ) -> u64 {
        let (willing, random) = match noise.steady {
            true => (u64::MAX, 0),
            false => (noise.bits(), noise.bits() & noise.bits()),
        };
        let every_core = u64::MAX >> (64 - self.valid.width());
        self.announced = ready & willing & !self.announced;
        for core in ones(self.announced) {
            let address = queues.front(core).map_or(0, |step| step.request.addr);
            self.index.set(model, core, address);
        }
        for core in ones(random & every_core) {
            self.index.set(model, core, noise.bits());
        }
        model.set(self.valid, (self.announced | random) & every_core);
        ready & !self.announced
    }
}
