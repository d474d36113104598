//! Ports with an equal share for each core, and the handshakes made of them.

use neat_gen::Design;
use neat_verilator_tb::{Model, Port};

use crate::bits::ones;
use crate::cosim::failure::Checked;
use crate::cosim::noise::{Noise, Stalls};
use crate::cosim::ports::Ports;
use crate::cosim::request::{all_bytes, lanes};
use crate::cosim::{Check, CoreOp, CoreRequest, CoreResponse, RunOptions};
use crate::error::Result;

#[derive(Clone, Copy)]
pub struct Vector {
    pub port: Port,
    width: usize,
}

impl Vector {
    #[inline]
    pub fn get(self, model: &Model, core: usize) -> u64 {
        model.bits(self.port).get(core * self.width, self.width)
    }

    #[inline]
    pub fn set(self, model: &mut Model, core: usize, value: u64) {
        model.set_field(self.port, core * self.width, self.width, value);
    }

    #[inline]
    pub fn is_zero(self, model: &Model) -> bool {
        model.bits(self.port).bytes().iter().all(|&byte| byte == 0)
    }
}

/// Finds the vectors of a design's cores.
#[derive(Clone, Copy)]
pub struct Vectors<'a> {
    ports: &'a Ports,
    cores: usize,
}

impl<'a> Vectors<'a> {
    pub fn new(design: &Design, ports: &'a Ports) -> Self {
        let cores = design.cores;
        Self { ports, cores }
    }

    pub fn get(self, name: &str) -> Result<Vector> {
        let port = self.ports.get(name)?;
        let width = port.width() / self.cores;
        Ok(Vector { port, width })
    }
}

/// The inputs that carry a request.
#[derive(Clone, Copy)]
pub struct Payload<const N: usize>(pub [Vector; N]);

impl<const N: usize> Payload<N> {
    #[inline]
    pub fn get(&self, model: &Model, core: usize) -> [u64; N] {
        self.0.map(|vector| vector.get(model, core))
    }

    #[inline]
    pub fn set(&self, model: &mut Model, core: usize, values: [u64; N]) {
        for (vector, value) in self.0.iter().zip(values) {
            vector.set(model, core, value);
        }
    }

    /// Gives random values to one of the cores that offer nothing.
    pub fn scramble(&self, model: &mut Model, noise: &mut Noise, offering: u64) {
        let core = noise.below(self.0[0].port.width() / self.0[0].width);
        if offering >> core & 1 == 0 {
            self.set(model, core, [(); N].map(|()| noise.bits()));
        }
    }
}

/// A handshake on which the cores send.
#[derive(Clone, Copy)]
pub struct Requests<const N: usize> {
    pub valid: Port,
    pub ready: Port,
    pub payload: Payload<N>,
}

impl<const N: usize> Requests<N> {
    /// A bit for each core whose offer is taken.
    #[inline]
    pub fn transfers(&self, model: &Model) -> u64 {
        model.get(self.valid) & model.get(self.ready)
    }
}

/// The cores' side of [`Requests`].
pub struct Offers<const N: usize> {
    pins: Requests<N>,
    /// A bit for each core whose offer stands.
    pub standing: u64,
    scrambles: bool,
}

impl<const N: usize> Offers<N> {
    pub fn new(pins: Requests<N>, options: &RunOptions) -> Self {
        Self {
            pins,
            standing: 0,
            scrambles: options.noise,
        }
    }

    #[inline]
    pub fn offer(&mut self, model: &mut Model, core: usize, values: [u64; N]) {
        self.pins.payload.set(model, core, values);
        self.standing |= 1 << core;
    }

    #[inline]
    pub fn drive(&self, model: &mut Model, noise: &mut Noise) {
        model.set(self.pins.valid, self.standing);
        if self.scrambles {
            self.pins.payload.scramble(model, noise, self.standing);
        }
    }

    #[inline]
    pub fn sample(&mut self, model: &Model) {
        self.standing &= !model.get(self.pins.ready);
    }
}

/// A handshake on which the cores receive.
#[derive(Clone, Copy)]
pub struct Responses {
    pub valid: Port,
    pub ready: Port,
    /// An error flag, or an AXI response.
    pub status: Vector,
    pub data: Option<Vector>,
    pub id: Option<Vector>,
}

impl Responses {
    #[inline]
    pub fn transfers(&self, model: &Model) -> u64 {
        model.get(self.valid) & model.get(self.ready)
    }

    #[inline]
    pub fn response(&self, model: &Model, core: usize) -> CoreResponse {
        CoreResponse {
            rdata: self.data.map_or(0, |data| data.get(model, core)),
            error: self.status.get(model, core) != 0,
        }
    }

    #[inline]
    fn payload(&self) -> [Option<Vector>; 3] {
        [Some(self.status), self.data, self.id]
    }
}

/// Checks that a response stays until it is taken, and that idle pins are 0.
pub struct ResponseWatch {
    pub pins: Responses,
    stalled: u64,
    held: Vec<[u64; 3]>,
}

impl ResponseWatch {
    pub fn new(pins: Responses) -> Self {
        Self {
            held: vec![[0; 3]; pins.valid.width()],
            stalled: 0,
            pins,
        }
    }

    /// A bit for each core that is offered a response for the first time.
    #[inline]
    pub fn starts(&mut self, model: &Model) -> Checked<u64> {
        let (valid, payload) = (model.get(self.pins.valid), self.pins.payload());
        let read = |core| payload.map(|vector| vector.map_or(0, |v| v.get(model, core)));
        for core in ones(self.stalled) {
            if valid >> core & 1 == 0 || self.held[core] != read(core) {
                let failure = Check::Bus.failure("a response changed before the core took it");
                return Err(failure.core(core));
            }
        }
        if valid == 0 && !payload.iter().flatten().all(|vector| vector.is_zero(model)) {
            return Err(Check::Bus.failure("a response's pins are not 0 while none is valid"));
        }
        let starts = valid & !self.stalled;
        self.stalled = valid & !model.get(self.pins.ready);
        ones(self.stalled & starts).for_each(|core| self.held[core] = read(core));
        Ok(starts)
    }
}

/// Random pauses on one channel of every core. Cores that wait for each answer make none.
pub struct Pauses(Option<Stalls>);

impl Pauses {
    pub fn new(options: &RunOptions) -> Self {
        Self((options.outstanding > 1).then(Stalls::default))
    }

    /// A bit for each core that may move in this cycle.
    #[inline]
    pub fn open(&mut self, noise: &mut Noise, cycle: u64) -> u64 {
        (self.0.as_mut()).map_or(u64::MAX, |stalls| stalls.open(noise, cycle))
    }
}

/// `value` in the bits of `mask`, and `junk` in those that the design must ignore.
#[inline]
pub fn pad(value: u64, mask: u64, junk: u64) -> u64 {
    value & mask | junk.rotate_left(value as u32) & !mask
}

/// A bus that has only loads and stores.
#[derive(Clone, Copy)]
pub struct PlainBus {
    pub word_bytes: usize,
}

impl PlainBus {
    pub fn all_bytes(self) -> u8 {
        all_bytes(self.word_bytes)
    }

    /// The write flag, address, byte enables and data of `request`.
    pub fn encode(self, request: &CoreRequest, junk: u64) -> [u64; 4] {
        let is_write = request.op == CoreOp::Store;
        let written = if is_write { lanes(request.enables) } else { 0 };
        [
            is_write.into(),
            pad(request.addr, !(self.word_bytes as u64 - 1), junk),
            request.enables.into(),
            pad(request.wdata, written, junk),
        ]
    }

    pub fn decode(self, [is_write, addr, enables, wdata]: [u64; 4]) -> CoreRequest {
        CoreRequest {
            op: [CoreOp::Load, CoreOp::Store][is_write as usize],
            addr: addr & !(self.word_bytes as u64 - 1),
            enables: enables as u8,
            wdata,
            ..CoreRequest::fence(false, false)
        }
    }
}

/// The ids of the accesses that a bus will answer in order.
#[derive(Clone, Copy, Default)]
pub struct InOrder {
    started: u8,
    answered: u8,
}

impl InOrder {
    pub fn start(&mut self) -> u8 {
        self.started = self.started.wrapping_add(1);
        self.started
    }

    /// Takes the oldest, if there is one.
    pub fn answer(&mut self) -> Option<u8> {
        (!self.is_empty()).then(|| {
            self.answered = self.answered.wrapping_add(1);
            self.answered
        })
    }

    pub fn is_empty(&self) -> bool {
        self.started == self.answered
    }
}
