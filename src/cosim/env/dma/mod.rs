//! An AXI4 manager on the DMA port. It sends all bursts of a transfer without waiting for answers.

mod bursts;

use std::collections::VecDeque;

use neat_gen::Design;
use neat_verilator_tb::{Model, Port};

use super::channel::{Feed, Sink};
use super::ram::BLOCK;
use crate::cosim::axi;
use crate::cosim::driver::Transfer;
use crate::cosim::failure::Checked;
use crate::cosim::noise::{Noise, Stalls};
use crate::cosim::ports::Ports;
use crate::cosim::{Check, Driver, Poll, RunOptions, Stop};
use crate::error::Result;
use crate::trace::PAGE_BYTES;
use bursts::{Beat, Burst, Planner, Purpose};

/// A beat is at most a flit.
const MAX_BUS_BYTES: usize = 2 * BLOCK;

/// AR or AW.
struct Addresses {
    feed: Feed,
    /// ID, address, length, size and kind.
    signals: [Port; 5],
    unsent: VecDeque<Burst>,
}

impl Addresses {
    fn new(ports: &Ports, name: &str) -> Result<Self> {
        let feed = Feed::new(ports, format!("s_axi_{name}"))?;
        let signal = |suffix| feed.signal(ports, suffix);
        let signals = [
            signal("id")?,
            signal("addr")?,
            signal("len")?,
            signal("size")?,
            signal("burst")?,
        ];
        Ok(Self {
            feed,
            signals,
            unsent: VecDeque::new(),
        })
    }

    fn drive(&mut self, model: &mut Model, is_open: bool) {
        if let Some(burst) = self.unsent.pop_front_if(|_| is_open && !self.feed.offering) {
            let (length, size) = (burst.beats as u64 - 1, burst.size.ilog2().into());
            let values = [burst.id, burst.addr, length, size, burst.kind];
            for (port, value) in self.signals.into_iter().zip(values) {
                model.set(port, value);
            }
            self.feed.offering = true;
        }
        self.feed.drive(model);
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
    rdata: Port,
    rresp: Port,
    bresp: Port,
    bus_bytes: usize,
    planner: Planner,
    stalls: Stalls,
    transfer: Option<Transfer>,
    error: bool,
    /// Beats to send, beats to receive, and the last beats of unanswered writes. The port answers in order.
    unsent: VecDeque<Beat>,
    unread: VecDeque<Beat>,
    unanswered: VecDeque<Beat>,
    /// Extra reads beside a write are held until this cycle, so that they meet its later flits.
    reads_from: u64,
    running: bool,
    last_progress: u64,
}

impl Dma {
    pub fn new(design: &Design, ports: &Ports, options: &RunOptions) -> Result<Self> {
        let data_bits = design.dma.data_bits as usize;
        let w = Feed::new(ports, "s_axi_w".into())?;
        let (r, b) = (
            Sink::new(ports, "s_axi_r".into())?,
            Sink::new(ports, "s_axi_b".into())?,
        );
        Ok(Self {
            ar: Addresses::new(ports, "ar")?,
            aw: Addresses::new(ports, "aw")?,
            w_signals: [
                w.signal(ports, "data")?,
                w.signal(ports, "strb")?,
                w.signal(ports, "last")?,
            ],
            rdata: r.signal(ports, "data")?,
            rresp: r.signal(ports, "resp")?,
            bresp: b.signal(ports, "resp")?,
            w,
            r,
            b,
            bus_bytes: data_bits / 8,
            planner: Planner::new(design, options.noise),
            stalls: Stalls::default(),
            transfer: None,
            error: false,
            unsent: VecDeque::new(),
            unread: VecDeque::new(),
            unanswered: VecDeque::new(),
            reads_from: 0,
            running: false,
            last_progress: 0,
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
        if self.running && self.transfer.is_none() {
            match driver.next_transfer(cycle)? {
                Poll::Ready(transfer) => self.start(transfer, noise, cycle),
                Poll::Wait => {}
                Poll::Finished => self.running = false,
            }
        }
        let open = self.stalls.open(noise, cycle);
        self.ar
            .drive(model, open & 1 != 0 && cycle >= self.reads_from);
        self.aw.drive(model, open & 2 != 0);
        if let Some(beat) = self
            .unsent
            .pop_front_if(|_| open & 4 != 0 && !self.w.offering)
        {
            self.offer_beat(model, noise, &beat);
        }
        self.w.drive(model);
        self.r.set_ready(model, open & 8 != 0);
        self.b.set_ready(model, open & 16 != 0);
        Ok(())
    }

    fn start(&mut self, transfer: Transfer, noise: &mut Noise, cycle: u64) {
        for burst in self.planner.plan(&transfer, noise) {
            if burst.write {
                self.unsent.extend(burst.all_beats());
                self.unanswered.extend(burst.all_beats().last());
                self.aw.unsent.push_back(burst);
            } else {
                self.unread.extend(burst.all_beats());
                self.ar.unsent.push_back(burst);
            }
        }
        if transfer.write && !self.unread.is_empty() {
            self.reads_from = cycle + noise.delay(16);
        }
        (self.transfer, self.error, self.last_progress) = (Some(transfer), false, cycle);
    }

    fn offer_beat(&mut self, model: &mut Model, noise: &mut Noise, beat: &Beat) {
        let [data, strobes, last] = self.w_signals;
        let mut bytes = [noise.bits() as u8; MAX_BUS_BYTES];
        let mut enabled = beat.carried.clone();
        if beat.purpose == Purpose::Refusal {
            // Junk, which must never arrive.
            enabled = beat.addr % PAGE_BYTES..beat.addr % PAGE_BYTES + 1;
        } else if let Some(transfer) = self.transfer.as_mut().filter(|_| !enabled.is_empty()) {
            let part = beat.part_of(transfer);
            bytes[beat.lane(self.bus_bytes)..][..part.len()].copy_from_slice(part);
        }
        let mask = enabled.fold(0, |mask: u128, addr| {
            mask | 1 << (addr % self.bus_bytes as u64)
        });
        model.set_bits(data, 0, data.width(), &bytes);
        model.set_bits(strobes, 0, self.bus_bytes, &mask.to_le_bytes());
        model.set(last, beat.last.into());
        self.w.offering = true;
    }

    pub fn sample(
        &mut self,
        model: &Model,
        cycle: u64,
        driver: &mut dyn Driver,
    ) -> Result<(), Stop> {
        let (read, written) = (self.r.takes(model), self.b.takes(model));
        if let Some(beat) = self.unread.pop_front_if(|_| read) {
            self.take_beat(model, &beat);
        }
        if let Some(beat) = self.unanswered.pop_front_if(|_| written) {
            self.error |= beat.purpose == Purpose::Access && axi::is_error(model.get(self.bresp));
        }
        for feed in [&mut self.ar.feed, &mut self.aw.feed, &mut self.w] {
            feed.is_taken(model);
        }
        if read || written {
            self.last_progress = cycle;
            let is_over = self.unread.is_empty() && self.unanswered.is_empty();
            if let Some(transfer) = self.transfer.take_if(|_| is_over) {
                driver.take_transfer(transfer, self.error)?;
            }
        }
        Ok(())
    }

    fn take_beat(&mut self, model: &Model, beat: &Beat) {
        if let Some(transfer) = self.transfer.as_mut().filter(|_| !beat.carried.is_empty()) {
            let lane = beat.lane(self.bus_bytes);
            (model.bits(self.rdata)).copy_to(8 * lane, beat.part_of(transfer));
            self.error |= axi::is_error(model.get(self.rresp));
        }
    }

    pub fn check_progress(&self, cycle: u64, limit: u64) -> Checked {
        match &self.transfer {
            Some(transfer) if cycle - self.last_progress > limit => {
                let message = format!("the design hangs: DMA has had no answer for {limit} cycles");
                Err(Check::Watchdog.failure(message).address(transfer.addr))
            }
            _ => Ok(()),
        }
    }
}
