//! An AXI4 or AXI4-Lite subordinate that is as awkward as the standard allows.
//!
//! It reorders and interleaves across IDs. A read takes its data when it is accepted, and a write
//! lands only as its response is offered, so a manager that orders them by hope gets old data.

use std::collections::VecDeque;

use neat_gen::Design;
use neat_verilator_tb::{Model, Port};

use super::channel::{Feed, Sink};
use super::ram::{BLOCK, Ram};
use crate::bits::ones;
use crate::cosim::RunOptions;
use crate::cosim::axi::{BURST_INCR, Burst, RESP_OKAY, RESP_SLVERR};
use crate::cosim::image::FaultMap;
use crate::cosim::noise::{Noise, Stalls};
use crate::cosim::ports::Ports;
use crate::error::{Error, Result};

const USUAL_LATENCY: usize = 24;

/// AR or AW.
struct Addresses {
    sink: Sink,
    addr: Port,
    /// ID, length, size and kind, which AXI4-Lite lacks.
    burst: Option<[Port; 4]>,
}

impl Addresses {
    fn new(ports: &Ports, name: String, full: bool) -> Result<Self> {
        let sink = Sink::new(ports, name)?;
        let signal = |suffix| sink.signal(ports, suffix);
        let addr = signal("addr")?;
        let burst = || {
            Ok::<_, Error>([
                signal("id")?,
                signal("len")?,
                signal("size")?,
                signal("burst")?,
            ])
        };
        let burst = full.then(burst).transpose()?;
        Ok(Self { sink, addr, burst })
    }

    #[inline]
    fn take(&self, model: &Model, bus_bytes: usize) -> Option<Burst> {
        let addr = self.sink.takes(model).then(|| model.get(self.addr))?;
        Some(match self.burst {
            Some(ports) => {
                let [id, len, size, kind] = ports.map(|port| model.get(port));
                Burst::decode([id, addr, len, size, kind])
            }
            None => Burst {
                id: 0,
                addr: addr & !(bus_bytes as u64 - 1),
                beats: 1,
                size: bus_bytes,
                kind: BURST_INCR,
            },
        })
    }
}

struct Beat {
    data: [u8; BLOCK],
    strobes: u64,
    last: bool,
}

/// A burst that waits for its response.
struct Job {
    burst: Burst,
    due: u64,
    /// The beats still to return, or to write.
    beats: VecDeque<Beat>,
}

/// The job to answer next: any that is due and is the oldest of its ID.
fn pick(jobs: &[Job], noise: &mut Noise, cycle: u64) -> Option<usize> {
    let mut ids = 0u32;
    let mut picked = None;
    for (index, job) in jobs.iter().enumerate() {
        let is_free = job.due <= cycle && ids >> job.burst.id & 1 == 0;
        if is_free && (picked.is_none() || !noise.steady && noise.below(4) == 0) {
            picked = Some(index);
        }
        ids |= 1 << job.burst.id;
    }
    picked
}

pub struct Memory {
    ar: Addresses,
    aw: Addresses,
    w: Sink,
    r: Feed,
    b: Feed,
    wdata: Port,
    wstrb: Port,
    rdata: Port,
    rresp: Port,
    bresp: Port,
    /// WLAST, RID, RLAST and BID, which AXI4-Lite lacks.
    framing: Option<[Port; 4]>,
    bus_bytes: usize,
    latency: Option<u32>,
    stalls: Stalls,
    ram: Ram,
    faults: FaultMap,
    reads: Vec<Job>,
    writes: Vec<Job>,
    write_addresses: VecDeque<Burst>,
    write_beats: VecDeque<Beat>,
    /// The address of the write whose error response is on offer.
    refusing: Option<u64>,
    pub bytes_read: u64,
    pub bytes_written: u64,
}

impl Memory {
    pub fn main(design: &Design, ports: &Ports, options: &RunOptions) -> Result<Self> {
        Self::new(
            design,
            ports,
            options,
            "m_axi_",
            design.memory.data_bits as usize / 8,
            true,
        )
    }

    /// Plain memory on the peripheral port, if the top has one.
    pub fn peripheral(
        design: &Design,
        ports: &Ports,
        options: &RunOptions,
    ) -> Result<Option<Self>> {
        let bus_bytes = design.peripheral.data_bits as usize / 8;
        let new = || Self::new(design, ports, options, "m_axil_", bus_bytes, false);
        ports.has("m_axil_arvalid").then(new).transpose()
    }

    fn new(
        design: &Design,
        ports: &Ports,
        options: &RunOptions,
        prefix: &str,
        bus_bytes: usize,
        full: bool,
    ) -> Result<Self> {
        let w = Sink::new(ports, format!("{prefix}w"))?;
        let (r, b) = (
            Feed::new(ports, format!("{prefix}r"))?,
            Feed::new(ports, format!("{prefix}b"))?,
        );
        let framing = || {
            Ok::<_, Error>([
                w.signal(ports, "last")?,
                r.signal(ports, "id")?,
                r.signal(ports, "last")?,
                b.signal(ports, "id")?,
            ])
        };
        Ok(Self {
            framing: full.then(framing).transpose()?,
            ar: Addresses::new(ports, format!("{prefix}ar"), full)?,
            aw: Addresses::new(ports, format!("{prefix}aw"), full)?,
            wdata: w.signal(ports, "data")?,
            wstrb: w.signal(ports, "strb")?,
            rdata: r.signal(ports, "data")?,
            rresp: r.signal(ports, "resp")?,
            bresp: b.signal(ports, "resp")?,
            w,
            r,
            b,
            bus_bytes,
            latency: options.memory_latency,
            stalls: Stalls::default(),
            ram: Ram::new(options.image.clone()),
            faults: FaultMap::new(design, options),
            reads: Vec::new(),
            writes: Vec::new(),
            write_addresses: VecDeque::new(),
            write_beats: VecDeque::new(),
            refusing: None,
            bytes_read: 0,
            bytes_written: 0,
        })
    }

    pub fn ram(&self) -> &Ram {
        &self.ram
    }

    pub fn drive(&mut self, model: &mut Model, noise: &mut Noise, cycle: u64) {
        let open = self.stalls.open(noise, cycle);
        self.ar.sink.set_ready(model, open & 1 != 0);
        self.aw.sink.set_ready(model, open & 2 != 0);
        self.w.set_ready(model, open & 4 != 0);
        if !self.reads.is_empty() && !self.r.offering && open & 8 != 0 {
            self.offer_read_beat(model, noise, cycle);
        }
        if !self.writes.is_empty() && !self.b.offering && open & 16 != 0 {
            self.offer_write_response(model, noise, cycle);
        }
        self.r.drive(model);
        self.b.drive(model);
    }

    /// Returns the address of a write whose error response the design takes in this cycle.
    pub fn sample(&mut self, model: &Model, noise: &mut Noise, cycle: u64) -> Option<u64> {
        if let Some(burst) = self.ar.take(model, self.bus_bytes) {
            self.start_read(burst, noise, cycle);
        }
        if let Some(burst) = self.aw.take(model, self.bus_bytes) {
            self.write_addresses.push_back(burst);
        }
        if self.w.takes(model) {
            let last = self.framing.is_none_or(|[wlast, ..]| model.get(wlast) != 0);
            let mut beat = Beat {
                data: [0; BLOCK],
                strobes: model.get(self.wstrb),
                last,
            };
            model
                .bits(self.wdata)
                .copy_to(0, &mut beat.data[..self.bus_bytes]);
            self.write_beats.push_back(beat);
        }
        if let Some(burst) = self
            .write_addresses
            .pop_front_if(|burst| burst.beats <= self.write_beats.len())
        {
            self.start_write(burst, noise, cycle);
        }
        self.r.is_taken(model);
        let is_answered = self.b.is_taken(model);
        self.refusing.take_if(|_| is_answered)
    }

    fn due(&self, noise: &mut Noise, cycle: u64) -> u64 {
        cycle
            + self
                .latency
                .map_or_else(|| 1 + noise.delay(USUAL_LATENCY), u64::from)
    }

    /// A beat's address rounded down to the bus, and its byte lanes.
    fn lanes(&self, burst: &Burst, beat: usize) -> (u64, u64) {
        let (addr, bytes) = burst.beat(beat);
        let lane = addr & (self.bus_bytes as u64 - 1);
        (addr - lane, u64::MAX >> (64 - bytes) << lane)
    }

    /// A beat's `strobes` are 0 if it fails. One beat of a faulty line does, and any other may.
    fn start_read(&mut self, burst: Burst, noise: &mut Noise, cycle: u64) {
        let failing = self
            .faults
            .contains(burst.addr)
            .then(|| noise.below(burst.beats));
        let beats = (0..burst.beats).map(|index| {
            let (addr, lanes) = self.lanes(&burst, index);
            let fails = failing.is_some_and(|failing| failing == index || noise.below(4) == 0);
            let mut beat = Beat {
                data: [0; BLOCK],
                strobes: if fails { 0 } else { lanes },
                last: index + 1 == burst.beats,
            };
            self.ram.read(addr, &mut beat.data[..self.bus_bytes]);
            // Spoil the bytes that mean nothing.
            for lane in ones(!beat.strobes & u64::MAX >> (64 - self.bus_bytes)) {
                beat.data[lane] ^= 0xff;
            }
            beat
        });
        let job = Job {
            burst,
            beats: beats.collect(),
            due: self.due(noise, cycle),
        };
        self.bytes_read += (burst.beats * burst.size) as u64;
        self.reads.push(job);
    }

    fn start_write(&mut self, burst: Burst, noise: &mut Noise, cycle: u64) {
        let beats: VecDeque<_> = self.write_beats.drain(..burst.beats).collect();
        let bytes = beats.iter().map(|beat| beat.strobes.count_ones());
        self.bytes_written += u64::from(bytes.sum::<u32>());
        self.writes.push(Job {
            burst,
            beats,
            due: self.due(noise, cycle),
        });
    }

    fn offer_read_beat(&mut self, model: &mut Model, noise: &mut Noise, cycle: u64) {
        let Some(index) = pick(&self.reads, noise, cycle) else {
            return;
        };
        let job = &mut self.reads[index];
        let Some(beat) = job.beats.pop_front() else {
            return;
        };
        model.set_bits(self.rdata, 0, 8 * self.bus_bytes, &beat.data);
        model.set(self.rresp, response(beat.strobes == 0, noise));
        if let Some([_, rid, rlast, _]) = self.framing {
            model.set(rid, job.burst.id);
            model.set(rlast, beat.last.into());
        }
        if beat.last {
            self.reads.remove(index);
        }
        self.r.offering = true;
    }

    fn offer_write_response(&mut self, model: &mut Model, noise: &mut Noise, cycle: u64) {
        let Some(index) = pick(&self.writes, noise, cycle) else {
            return;
        };
        let Job { burst, beats, .. } = self.writes.remove(index);
        let fails = self.faults.contains(burst.addr);
        for (index, beat) in beats.iter().enumerate().filter(|_| !fails) {
            let bytes = self.ram.bytes_mut(self.lanes(&burst, index).0);
            ones(beat.strobes).for_each(|lane| bytes[lane] = beat.data[lane]);
        }
        model.set(self.bresp, response(fails, noise));
        if let Some([.., bid]) = self.framing {
            model.set(bid, burst.id);
        }
        self.refusing = fails.then_some(burst.addr);
        self.b.offering = true;
    }
}

/// OKAY, or else SLVERR or DECERR.
fn response(fails: bool, noise: &mut Noise) -> u64 {
    if fails {
        RESP_SLVERR | noise.bits() & 1
    } else {
        RESP_OKAY
    }
}
