//! Follows each uncached access to the peripheral port, whose pins give its result.

use neat_verilator_tb::Model;

use super::Lockstep;
use crate::cosim::failure::Checked;
use crate::model::{Request, Response, SyncOp};

impl Lockstep {
    /// The crossbar delivers requests in the order in which it takes them.
    pub(super) fn send_uncached(&mut self, core: usize, request: Request) {
        self.links[core].uncached = Some(request);
        if self.open_network.is_none() {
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
        if let Some(links) = &self.open_network
            && let Some(flit) = links.arrival(model, &self.shared.layout, self.banks.len())
        {
            self.reach_peripheral_port(flit.source);
        }
        Ok(())
    }
}
