//! The two ends of an AXI channel.

use neat_verilator_tb::{Model, Port};

use crate::cosim::Check;
use crate::cosim::failure::Checked;
use crate::cosim::ports::Ports;
use crate::error::Result;

/// A channel on which the design sends.
pub struct Sink {
    name: String,
    valid: Port,
    ready: Port,
    payload: Vec<Port>,
    /// The payload that was offered and not taken in the last cycle.
    stalled: Vec<u8>,
}

impl Sink {
    /// `name` starts each signal, as in `m_axi_ar`.
    pub fn new(ports: &Ports, name: String) -> Result<Self> {
        Ok(Self {
            valid: ports.output(&format!("{name}valid"), 1)?,
            ready: ports.input(&format!("{name}ready"), 1)?,
            payload: Vec::new(),
            stalled: Vec::new(),
            name,
        })
    }

    pub fn signal(&mut self, ports: &Ports, suffix: &str, width: usize) -> Result<Port> {
        let port = ports.output(&format!("{}{suffix}", self.name), width)?;
        self.payload.push(port);
        Ok(port)
    }

    #[inline]
    pub fn set_ready(&self, model: &mut Model, ready: bool) {
        model.set(self.ready, ready.into());
    }

    /// Whether a transfer takes place. Fails if an offer was withdrawn or changed.
    #[inline]
    pub fn takes(&mut self, model: &Model) -> Checked<bool> {
        let valid = model.get(self.valid) != 0;
        if valid || !self.stalled.is_empty() {
            self.follow_offer(model, valid)
        } else {
            Ok(false)
        }
    }

    fn follow_offer(&mut self, model: &Model, valid: bool) -> Checked<bool> {
        let payload = || {
            self.payload
                .iter()
                .flat_map(|&port| model.bits(port).bytes())
        };
        if !(self.stalled.is_empty() || valid && payload().eq(&self.stalled)) {
            return Err(Check::Bus.failure(format!(
                "{0}* changed while {0}valid waited for {0}ready",
                self.name
            )));
        }
        let ready = model.get(self.ready) != 0;
        if ready {
            self.stalled.clear();
        } else if self.stalled.is_empty() {
            self.stalled.extend(payload());
        }
        Ok(ready)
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
            valid: ports.input(&format!("{name}valid"), 1)?,
            ready: ports.output(&format!("{name}ready"), 1)?,
            offering: false,
            name,
        })
    }

    pub fn signal(&self, ports: &Ports, suffix: &str, width: usize) -> Result<Port> {
        ports.input(&format!("{}{suffix}", self.name), width)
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

pub const BURST_INCR: u64 = 1;
pub const RESP_OKAY: u64 = 0;
pub const RESP_SLVERR: u64 = 2;

/// An incrementing burst.
#[derive(Clone, Copy)]
pub struct Burst {
    pub id: u64,
    pub addr: u64,
    pub beats: usize,
    /// The bytes in a beat, a power of two.
    pub size: usize,
}

impl Burst {
    /// The address of a beat's first byte, and how many it carries.
    pub fn beat(&self, beat: usize) -> (u64, usize) {
        let skipped = self.addr as usize & (self.size - 1);
        match beat {
            0 => (self.addr, self.size - skipped),
            _ => (self.addr + (beat * self.size - skipped) as u64, self.size),
        }
    }
}
