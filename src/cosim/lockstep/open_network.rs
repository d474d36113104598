//! The pins on which a fabric outside the design delivers requests, in an order of its own.

use neat_verilator_tb::{Model, Port};

use super::wire::{Layout, RequestFlit};
use crate::cosim::ports::Ports;
use crate::error::Result;

pub(super) struct OpenNetwork {
    valid: Port,
    ready: Port,
    flits: Port,
}

impl OpenNetwork {
    pub fn find(ports: &Ports) -> Result<Option<Self>> {
        if !ports.has("target_req_i") {
            return Ok(None);
        }
        Ok(Some(Self {
            valid: ports.get("target_req_valid_i")?,
            ready: ports.get("target_req_ready_o")?,
            flits: ports.get("target_req_i")?,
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
