//! The DMA port: the messages that each burst must become, and the responses that it must get.

mod reads;
mod writes;

use neat_gen::{Design, Region};
use neat_verilator_tb::Model;

use super::channel::Channel;
use crate::cosim::axi::{Burst, MAX_BUS_BYTES};
use crate::cosim::failure::Checked;
use crate::cosim::ports::Ports;
use crate::error::Result;
use crate::model::{Request, Response};
use reads::Reads;
use writes::Writes;

pub struct DmaPort {
    shape: Shape,
    ar: Channel<5>,
    aw: Channel<5>,
    reads: Reads,
    writes: Writes,
}

struct Shape {
    address_mask: u64,
    line_bytes: usize,
    flit_bytes: usize,
    bus_bytes: usize,
    uncached: Vec<Region>,
}

struct Beat {
    id: u64,
    addr: u64,
    bytes: usize,
    is_refused: bool,
    is_last: bool,
    /// It is the last of the consecutive beats that share a message.
    ends_message: bool,
}

impl Shape {
    /// The beats of `burst`, of which those in one block of `block_bytes` share a message.
    fn beats(&self, burst: Burst, block_bytes: usize) -> impl Iterator<Item = Beat> {
        let block = move |beat| burst.beat(beat).0 / block_bytes as u64;
        (0..burst.beats).map(move |index| {
            let ((addr, bytes), is_last) = (burst.beat(index), index + 1 == burst.beats);
            let addr = addr & self.address_mask;
            let is_uncached = self.uncached.iter().any(|region| region.contains(addr));
            Beat {
                id: burst.id,
                addr,
                bytes,
                is_refused: is_uncached || !burst.is_legal(self.bus_bytes),
                is_last,
                ends_message: is_last || block(index) != block(index + 1),
            }
        })
    }
}

impl DmaPort {
    pub fn new(design: &Design, ports: &Ports) -> Result<Self> {
        let addresses = ["id", "addr", "len", "size", "burst"];
        Ok(Self {
            shape: Shape {
                address_mask: u64::MAX >> (64 - design.address_bits),
                line_bytes: design.line_bytes,
                flit_bytes: design.network.flit_bytes,
                bus_bytes: design.dma.data_bits as usize / 8,
                uncached: design.uncached.clone(),
            },
            ar: Channel::new(ports, "s_axi_ar", addresses)?,
            aw: Channel::new(ports, "s_axi_aw", addresses)?,
            reads: Reads::new(ports)?,
            writes: Writes::new(ports)?,
        })
    }

    /// Responses come first, as none may answer a transfer of the same cycle.
    #[inline]
    pub fn observe(&mut self, model: &Model) -> Checked {
        self.reads.check_response(model, &self.shape)?;
        self.writes.check_response(model)?;
        if self.ar.is_transferring(model) {
            let burst = Burst::decode(self.ar.values(model));
            self.reads.start(burst, &self.shape);
        }
        if self.aw.is_transferring(model) {
            let burst = Burst::decode(self.aw.values(model));
            self.writes.start(burst, &self.shape);
        }
        self.writes.take_data(model, &self.shape);
        Ok(())
    }

    /// The port sends a message. The error is the message of its kind that was due, if any.
    pub fn send(&mut self, request: &Request, tag: u8) -> Result<(), Box<Option<Request>>> {
        match request {
            Request::GetLine { line, .. } => self.reads.send(*line, tag),
            Request::Evict(bytes) => self.writes.send(bytes),
            _ => Err(Box::new(None)),
        }
    }

    /// The port gets the golden model's response to a message.
    pub fn receive(&mut self, response: &Response, tag: u8) {
        match response {
            Response::Data { data, .. } => self.reads.receive(tag, Some(*data)),
            Response::PutAck { .. } => self.writes.acknowledge(),
            _ => self.reads.receive(tag, None),
        }
    }
}
