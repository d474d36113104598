//! Checks that the sticky error reports the first refused write-back or a dead link, and nothing else.

use neat_gen::Design;
use neat_verilator_tb::{Model, Port};

use crate::cosim::Check;
use crate::cosim::failure::Checked;
use crate::cosim::ports::Ports;
use crate::error::Result;

/// A refusal reaches the port within this many cycles.
const PATIENCE: u64 = 16;

pub struct ErrorPort {
    valid: Port,
    addr: Port,
    clear: Port,
    line_mask: u64,
    /// The line and cycle of the first refusal since the last clear.
    first: Option<(u64, u64)>,
    latest: u64,
}

impl ErrorPort {
    pub fn new(design: &Design, ports: &Ports) -> Result<Self> {
        Ok(Self {
            valid: ports.get("error_valid_o")?,
            addr: ports.get("error_addr_o")?,
            clear: ports.get("error_clear_i")?,
            line_mask: !(design.line_bytes as u64 - 1),
            first: None,
            latest: 0,
        })
    }

    pub fn is_idle(&self) -> bool {
        self.first.is_none()
    }

    /// Called after each edge, with the address that memory refused at that edge, and with
    /// what `DeadLinks::alarm` says.
    #[inline]
    pub fn follow(
        &mut self,
        model: &mut Model,
        refused: Option<u64>,
        link_alarm: Option<bool>,
        cycle: u64,
    ) -> Checked {
        if let Some(addr) = refused {
            self.first.get_or_insert((addr & self.line_mask, cycle));
            self.latest = cycle;
        }
        let actual = (model.get(self.valid) != 0).then(|| model.get(self.addr));
        let expected = self.first.map(|(line, _)| line);
        if self.latest == 0 && model.get(self.addr) != 0 {
            return Err(Check::Bus.failure("reset does not clear the error port's address"));
        }
        let is_early = self
            .first
            .is_some_and(|(_, since)| cycle - since < PATIENCE);
        if link_alarm.is_some() && actual.is_none() {
            return Err(Check::Bus.failure("a dead link does not raise the error port"));
        }
        let may_show_none = is_early || expected.is_none();
        let shows_none = actual.is_none() || link_alarm.is_some();
        if actual != expected && !(shows_none && may_show_none) {
            let show = |addr: Option<u64>| {
                addr.map_or("no error".into(), |addr| format!("an error at {addr:#x}"))
            };
            let failure = Check::Bus
                .failure("the error port does not show the first write-back that memory refused");
            return Err(failure.values(show(expected), show(actual)));
        }
        let clears =
            actual.is_some() && link_alarm != Some(false) && cycle - self.latest > PATIENCE;
        model.set(self.clear, clears.into());
        self.first.take_if(|_| clears);
        Ok(())
    }
}
