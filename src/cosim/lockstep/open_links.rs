//! The pins on which a fabric outside the design delivers requests, in an order of its own.

use neat_verilator_tb::{Model, Port};

use super::wire::{Layout, RequestFlit};
use crate::cosim::ports::Ports;
use crate::error::Result;

pub(super) struct OpenLinks {
    valid: Port,
    ready: Port,
    flits: Port,
}

impl OpenLinks {
    pub fn find(layout: &Layout, ports: &Ports) -> Result<Option<Self>> {
        if !ports.has("target_req_i") {
            return Ok(None);
        }
        Ok(Some(Self {
            valid: ports.input("target_req_valid_i", layout.targets)?,
            ready: ports.output("target_req_ready_o", layout.targets)?,
            flits: ports.input("target_req_i", layout.targets * layout.request_bits)?,
        }))
    }

    /// The flit that `target` takes in this cycle.
    pub fn arrival<'a>(
        &self,
        model: &'a Model,
        layout: &Layout,
        target: usize,
    ) -> Option<RequestFlit<'a>> {
        let is_taken = (model.get(self.valid) & model.get(self.ready)) >> target & 1 != 0;
        is_taken.then(|| layout.request_flit(model.bits(self.flits), target))
    }
}
