//! The two ends of an AXI channel.

use neat_verilator_tb::{Model, Port};

use crate::cosim::ports::Ports;
use crate::error::Result;

/// A channel on which the design sends.
pub struct Sink {
    name: String,
    valid: Port,
    ready: Port,
}

impl Sink {
    /// `name` starts each signal, as in `m_axi_ar`.
    pub fn new(ports: &Ports, name: String) -> Result<Self> {
        Ok(Self {
            valid: ports.get(&format!("{name}valid"))?,
            ready: ports.get(&format!("{name}ready"))?,
            name,
        })
    }

    pub fn signal(&self, ports: &Ports, suffix: &str) -> Result<Port> {
        ports.get(&format!("{}{suffix}", self.name))
    }

    #[inline]
    pub fn set_ready(&self, model: &mut Model, ready: bool) {
        model.set(self.ready, ready.into());
    }

    /// Whether a transfer takes place.
    #[inline]
    pub fn takes(&self, model: &Model) -> bool {
        model.get(self.valid) & model.get(self.ready) != 0
    }
}

/// A channel on which the design receives.
pub struct Feed {
    name: String,
    valid: Port,
    ready: Port,
    /// An offer stands, and its payload must stay.
    pub offering: bool,
}

impl Feed {
    pub fn new(ports: &Ports, name: String) -> Result<Self> {
        Ok(Self {
            valid: ports.get(&format!("{name}valid"))?,
            ready: ports.get(&format!("{name}ready"))?,
            offering: false,
            name,
        })
    }

    pub fn signal(&self, ports: &Ports, suffix: &str) -> Result<Port> {
        ports.get(&format!("{}{suffix}", self.name))
    }

    #[inline]
    pub fn drive(&self, model: &mut Model) {
        model.set(self.valid, self.offering.into());
    }

    /// Whether the offer is taken, which ends it.
    #[inline]
    pub fn is_taken(&mut self, model: &Model) -> bool {
        let taken = self.offering && model.get(self.ready) != 0;
        self.offering &= !taken;
        taken
    }
}
