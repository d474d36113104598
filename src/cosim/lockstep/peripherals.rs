//! Follows each uncached access to the peripheral port, whose pins give its result.

use neat_gen::Design;
use neat_verilator_tb::{Model, Port};

use super::{Layout, Lockstep};
use crate::cosim::failure::Checked;
use crate::cosim::ports::Ports;
use crate::error::Result;
use crate::model::{Request, Response, SyncOp};

/// The pins on which a fabric outside the design delivers requests, in an order of its own.
pub(super) struct OpenLinks {
    valid: Port,
    ready: Port,
    flits: Port,
}

impl OpenLinks {
    pub fn find(design: &Design, layout: &Layout, ports: &Ports) -> Result<Option<Self>> {
        if design.uncached.is_empty() || !ports.has("target_req_i") {
            return Ok(None);
        }
        Ok(Some(Self {
            valid: ports.input("target_req_valid_i", layout.targets)?,
            ready: ports.output("target_req_ready_o", layout.targets)?,
            flits: ports.input("target_req_i", layout.targets * layout.request_bits)?,
        }))
    }
}

impl Lockstep {
    /// The crossbar delivers requests in the order in which it takes them.
    pub(super) fn send_uncached(&mut self, core: usize, request: Request) {
        self.links[core].uncached = Some(request);
        if self.open_links.is_none() {
            self.reach_peripheral_port(core);
        }
    }

    fn reach_peripheral_port(&mut self, core: usize) {
        let (
            Some(Request::Uncached {
                access,
                op,
                operand,
            }),
            Some(port),
        ) = (self.links[core].uncached, &mut self.pins.peripheral)
        else {
            return;
        };
        match op {
            SyncOp::Load => port.push(core, access, None),
            SyncOp::Store => {
                port.push(core, access, Some(operand));
                self.shared.progress.change(self.shared.cycle);
            }
            // Peripherals take no atomics.
            _ => self.answer_uncached(core, Response::SyncFailed),
        }
    }

    fn answer_uncached(&mut self, core: usize, response: Response) {
        let link = &mut self.links[core];
        if let Some(request) = link.uncached.take() {
            if let Request::Uncached {
                access,
                op: SyncOp::Load,
                ..
            } = request
                && let Response::SyncDone { value, .. } = response
            {
                (self.shared.progress).read_peripheral(self.shared.cycle, access, value);
            }
            link.await_answer(0, &request, response);
        }
    }

    #[inline]
    pub(super) fn observe_peripherals(&mut self, model: &Model) -> Checked {
        let Some(port) = &mut self.pins.peripheral else {
            return Ok(());
        };
        if let Some((core, response)) = port.observe(model)? {
            self.answer_uncached(core, response);
        }
        let target = self.banks.len();
        if let Some(links) = &self.open_links
            && (model.get(links.valid) & model.get(links.ready)) >> target & 1 != 0
        {
            let flit = self
                .shared
                .layout
                .request_flit(model.bits(links.flits), target);
            self.reach_peripheral_port(flit.source);
        }
        Ok(())
    }
}
