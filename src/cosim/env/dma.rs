//! An AXI4 manager on the DMA port. It cuts each transfer into bursts of random width and length.

use neat_gen::Design;
use neat_verilator_tb::{Model, Port};

use super::channel::{BURST_INCR, Burst, Feed, RESP_OKAY, Sink};
use super::noise::{Noise, Stalls};
use super::ram::BLOCK;
use crate::cosim::driver::Transfer;
use crate::cosim::failure::Checked;
use crate::cosim::ports::Ports;
use crate::cosim::{Check, Driver, Poll, Stop};
use crate::error::Result;

const MAX_BEATS: usize = 256;
/// A beat is at most a flit.
const MAX_BUS_BYTES: usize = 2 * BLOCK;

/// AR or AW.
struct Addresses {
    feed: Feed,
    /// ID, address, length, size and kind.
    signals: [Port; 5],
}

impl Addresses {
    fn new(design: &Design, ports: &Ports, name: &str) -> Result<Self> {
        let feed = Feed::new(ports, format!("s_axi_{name}"))?;
        let signal = |suffix, width| feed.signal(ports, suffix, width);
        let signals = [
            signal("id", design.dma.id_bits as usize)?,
            signal("addr", design.address_bits as usize)?,
            signal("len", 8)?,
            signal("size", 3)?,
            signal("burst", 2)?,
        ];
        Ok(Self { feed, signals })
    }

    fn offer(&mut self, model: &mut Model, burst: &Burst) {
        let values = [
            burst.id,
            burst.addr,
            burst.beats as u64 - 1,
            burst.size.ilog2().into(),
            BURST_INCR,
        ];
        self.signals
            .iter()
            .zip(values)
            .for_each(|(&port, value)| model.set(port, value));
        self.feed.offering = true;
    }
}

/// A transfer under way.
struct Job {
    transfer: Transfer,
    burst: Burst,
    addressed: bool,
    /// The beats of `burst` that have been offered or received.
    beats: usize,
    /// The bytes of `transfer` that those and earlier beats carry.
    bytes: usize,
    error: bool,
}

impl Job {
    /// Moves past one beat, and returns its first byte lane and its part of the transfer.
    fn next_beat(&mut self, bus_bytes: usize) -> (usize, &mut [u8]) {
        let (addr, room) = self.burst.beat(self.beats);
        let rest = &mut self.transfer.data[self.bytes..];
        let bytes = room.min(rest.len());
        self.beats += 1;
        self.bytes += bytes;
        (addr as usize & (bus_bytes - 1), &mut rest[..bytes])
    }
}

pub struct Dma {
    ar: Addresses,
    aw: Addresses,
    w: Feed,
    r: Sink,
    b: Sink,
    /// Data, strobes and last.
    w_signals: [Port; 3],
    /// ID, response, data and last.
    r_signals: [Port; 4],
    /// ID and response.
    b_signals: [Port; 2],
    bus_bytes: usize,
    stalls: Stalls,
    job: Option<Job>,
    running: bool,
    burst_started: u64,
}

impl Dma {
    pub fn new(design: &Design, ports: &Ports) -> Result<Self> {
        let (id_bits, data_bits) = (design.dma.id_bits as usize, design.dma.data_bits as usize);
        let w = Feed::new(ports, "s_axi_w".into())?;
        let (mut r, mut b) = (
            Sink::new(ports, "s_axi_r".into())?,
            Sink::new(ports, "s_axi_b".into())?,
        );
        Ok(Self {
            ar: Addresses::new(design, ports, "ar")?,
            aw: Addresses::new(design, ports, "aw")?,
            w_signals: [
                w.signal(ports, "data", data_bits)?,
                w.signal(ports, "strb", data_bits / 8)?,
                w.signal(ports, "last", 1)?,
            ],
            r_signals: [
                r.signal(ports, "id", id_bits)?,
                r.signal(ports, "resp", 2)?,
                r.signal(ports, "data", data_bits)?,
                r.signal(ports, "last", 1)?,
            ],
            b_signals: [b.signal(ports, "id", id_bits)?, b.signal(ports, "resp", 2)?],
            w,
            r,
            b,
            bus_bytes: data_bits / 8,
            stalls: Stalls::default(),
            job: None,
            running: false,
            burst_started: 0,
        })
    }

    /// Starts on a new driver.
    pub fn restart(&mut self) {
        self.running = true;
    }

    pub fn is_finished(&self) -> bool {
        !self.running
    }

    pub fn drive(
        &mut self,
        model: &mut Model,
        noise: &mut Noise,
        cycle: u64,
        driver: &mut dyn Driver,
    ) -> Result<(), Stop> {
        if self.running && self.job.is_none() {
            match driver.next_transfer(cycle)? {
                Poll::Ready(transfer) => {
                    let burst = Burst {
                        id: 0,
                        addr: 0,
                        beats: 0,
                        size: 1,
                    };
                    self.job = Some(Job {
                        transfer,
                        burst,
                        addressed: false,
                        beats: 0,
                        bytes: 0,
                        error: false,
                    });
                }
                Poll::Wait => {}
                Poll::Finished => self.running = false,
            }
        }
        let open = self.stalls.open(noise, cycle);
        if let Some(mut job) = self.job.take() {
            if job.burst.beats == 0 {
                job.burst = self.plan(&job, noise);
                (job.addressed, job.beats, self.burst_started) = (false, 0, cycle);
            }
            if !job.addressed && open & 1 != 0 {
                if job.transfer.write {
                    &mut self.aw
                } else {
                    &mut self.ar
                }
                .offer(model, &job.burst);
                job.addressed = true;
            }
            if job.transfer.write
                && job.beats < job.burst.beats
                && !self.w.offering
                && open & 2 != 0
            {
                self.offer_beat(model, noise, &mut job);
            }
            self.job = Some(job);
        }
        [&self.ar.feed, &self.aw.feed, &self.w]
            .iter()
            .for_each(|feed| feed.drive(model));
        self.r.set_ready(model, open & 4 != 0);
        self.b.set_ready(model, open & 8 != 0);
        Ok(())
    }

    fn plan(&self, job: &Job, noise: &mut Noise) -> Burst {
        let addr = job.transfer.addr + job.bytes as u64;
        let narrowing = if noise.below(2) == 0 {
            0
        } else {
            noise.below(self.bus_bytes.ilog2() as usize + 1)
        };
        let size = self.bus_bytes >> narrowing;
        let needed =
            ((addr as usize & (size - 1)) + job.transfer.data.len() - job.bytes).div_ceil(size);
        let limit = if noise.below(2) == 0 {
            MAX_BEATS
        } else {
            1 + noise.below(16)
        };
        Burst {
            id: noise.below(1 << self.b_signals[0].width()) as u64,
            addr,
            beats: needed.min(limit),
            size,
        }
    }

    fn offer_beat(&mut self, model: &mut Model, noise: &mut Noise, job: &mut Job) {
        let [data, strobes, last] = self.w_signals;
        let (lane, bytes) = job.next_beat(self.bus_bytes);
        let mut beat = [noise.bits() as u8; MAX_BUS_BYTES];
        beat[lane..][..bytes.len()].copy_from_slice(bytes);
        model.set_bits(data, 0, data.width(), &beat);
        model.set_bits(
            strobes,
            0,
            self.bus_bytes,
            &(u128::MAX >> (128 - bytes.len()) << lane).to_le_bytes(),
        );
        model.set(last, (job.beats == job.burst.beats).into());
        self.w.offering = true;
    }

    pub fn sample(&mut self, model: &Model, driver: &mut dyn Driver) -> Result<(), Stop> {
        let (read, written) = (self.r.takes(model)?, self.b.takes(model)?);
        let is_sending = self.ar.feed.offering || self.aw.feed.offering || self.w.offering;
        for feed in [&mut self.ar.feed, &mut self.aw.feed, &mut self.w] {
            feed.is_taken(model);
        }
        if !(read || written) {
            return Ok(());
        }
        let [id, response] = if read {
            [self.r_signals[0], self.r_signals[1]]
        } else {
            self.b_signals
        };
        let is_awaited = |job: &&mut Job| {
            let is_sent = job.addressed && !is_sending && (read || job.beats == job.burst.beats);
            is_sent
                && read != written
                && written == job.transfer.write
                && model.get(id) == job.burst.id
        };
        let job = self.job.as_mut().filter(is_awaited);
        let job = job.ok_or_else(|| {
            Check::Bus.failure("the DMA port gives a response that no burst waits for")
        })?;
        job.error |= model.get(response) != RESP_OKAY;
        if read {
            let [.., data, last] = self.r_signals;
            let (lane, bytes) = job.next_beat(self.bus_bytes);
            model.bits(data).copy_to(8 * lane, bytes);
            if (model.get(last) != 0) != (job.beats == job.burst.beats) {
                return Err(Check::Bus
                    .failure("the DMA port gives the wrong RLAST")
                    .address(job.burst.addr)
                    .into());
            }
        }
        if job.beats == job.burst.beats {
            job.burst.beats = 0;
            if let Some(job) = self.job.take_if(|job| job.bytes == job.transfer.data.len()) {
                driver.take_transfer(job.transfer, job.error)?;
            }
        }
        Ok(())
    }

    pub fn check_progress(&self, cycle: u64, limit: u64) -> Checked {
        match self
            .job
            .as_ref()
            .filter(|_| cycle - self.burst_started > limit)
        {
            Some(job) => Err(Check::Watchdog
                .failure(format!(
                    "the design hangs: a DMA burst has taken {limit} cycles"
                ))
                .address(job.burst.addr)),
            None => Ok(()),
        }
    }
}
