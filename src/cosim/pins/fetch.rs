//! The instruction ports: the lines that each burst must ask for, and the beats that it must get.
//!
//! A burst may use only an answer that was asked for after it began, and only until it leaves
//! that line. That is what makes `fence.i` work.

use neat_gen::Design;
use neat_verilator_tb::{Model, Port};

use super::expect_pin;
use crate::bits::ones;
use crate::cosim::Check;
use crate::cosim::axi::{self, Burst, MAX_BUS_BYTES};
use crate::cosim::failure::Checked;
use crate::cosim::lockstep::{TAGS, show};
use crate::cosim::ports::Ports;
use crate::error::Result;
use crate::model::{ByteMask, Heap, LineAddr, Request, Response, Storage};
use crate::trace::PAGE_BYTES;

/// The bytes of a line, unless memory refused it.
type Answer = Option<<Heap as Storage>::Data>;

/// A GetLine whose answer no beat has used yet.
struct Get {
    /// A bit for each core that may have sent it: cores that share a tag may want the same line.
    senders: u64,
    answer: Option<Answer>,
}

/// A burst in progress.
struct Read {
    burst: Burst,
    /// The number of the next beat.
    beat: usize,
    /// For that beat's line, from the first beat in it.
    answer: Option<Answer>,
    last_progress: u64,
}

pub struct FetchPorts {
    design: Design,
    arvalid: Port,
    arready: Port,
    /// Address, length, size and kind.
    ar: [Port; 4],
    rvalid: Port,
    rready: Port,
    rdata: Port,
    rresp: Port,
    rlast: Port,
    /// By core.
    reads: Vec<Option<Read>>,
    /// By core: what AR offered when it last had to wait.
    held_addresses: Vec<[u64; 4]>,
    /// By tag.
    gets: [Option<Get>; TAGS],
    // A bit for each core.
    idle: u64,
    ar_stalled: u64,
    r_stalled: u64,
}

impl FetchPorts {
    pub fn new(design: &Design, ports: &Ports) -> Result<Self> {
        let pin = |name| ports.get(&format!("s_fetch_{name}"));
        Ok(Self {
            arvalid: pin("arvalid")?,
            arready: pin("arready")?,
            ar: [
                pin("araddr")?,
                pin("arlen")?,
                pin("arsize")?,
                pin("arburst")?,
            ],
            rvalid: pin("rvalid")?,
            rready: pin("rready")?,
            rdata: pin("rdata")?,
            rresp: pin("rresp")?,
            rlast: pin("rlast")?,
            reads: (0..design.cores).map(|_| None).collect(),
            held_addresses: vec![[0; 4]; design.cores],
            gets: Default::default(),
            idle: u64::MAX >> (64 - design.cores),
            ar_stalled: 0,
            r_stalled: 0,
            design: design.clone(),
        })
    }

    /// Returns how many beats are taken. They come first, as none may answer a burst of this cycle.
    #[inline]
    pub fn observe(&mut self, model: &Model, cycle: u64) -> Checked<u64> {
        expect_pin("s_fetch_arready", self.idle, model.get(self.arready))?;
        let mut taken = 0;
        for core in ones(model.get(self.rvalid) | self.r_stalled) {
            (self.follow_data(model, core, cycle)).map_err(|failure| failure.core(core))?;
            taken += self.field(model, self.rready, core);
        }
        for core in ones(model.get(self.arvalid) | self.ar_stalled) {
            (self.follow_address(model, core, cycle)).map_err(|failure| failure.core(core))?;
        }
        Ok(taken)
    }

    /// One core's part of a signal.
    fn field(&self, model: &Model, port: Port, core: usize) -> u64 {
        let bits = port.width() / self.design.cores;
        model.bits(port).get(core * bits, bits)
    }

    fn follow_address(&mut self, model: &Model, core: usize, cycle: u64) -> Checked {
        let values = self.ar.map(|port| self.field(model, port, core));
        let is_held =
            self.field(model, self.arvalid, core) != 0 && values == self.held_addresses[core];
        if self.ar_stalled >> core & 1 != 0 && !is_held {
            let message = "s_fetch_ar* changed while s_fetch_arvalid waited for s_fetch_arready";
            return Err(Check::Bus.failure(message));
        }
        if self.field(model, self.arready, core) == 0 {
            self.ar_stalled |= 1 << core;
            self.held_addresses[core] = values;
            return Ok(());
        }
        let [addr, len, size, kind] = values;
        self.ar_stalled &= !(1 << core);
        self.idle &= !(1 << core);
        self.reads[core] = Some(Read {
            burst: Burst::decode([0, addr, len, size, kind]),
            beat: 0,
            answer: None,
            last_progress: cycle,
        });
        Ok(())
    }

    /// A beat is checked in every cycle of its offer, so it cannot change while it waits.
    fn follow_data(&mut self, model: &Model, core: usize, cycle: u64) -> Checked {
        if self.field(model, self.rvalid, core) == 0 {
            let message = "s_fetch_rvalid fell while it waited for s_fetch_rready";
            return Err(Check::Bus.failure(message));
        }
        let Some(mut read) = self.reads[core].take() else {
            return Err(Check::Bus.failure("s_fetch_rvalid rises, but no burst is in progress"));
        };
        let (addr, line) = (read.address(), read.line(&self.design));
        if read.answer.is_none() {
            read.answer = line.map_or(Some(None), |_| self.take_answer(core));
        }
        (self.check_beat(model, core, &read)).map_err(|failure| failure.address(addr))?;

        read.last_progress = cycle;
        if self.field(model, self.rready, core) == 0 {
            self.r_stalled |= 1 << core;
        } else {
            self.r_stalled &= !(1 << core);
            read.beat += 1;
            if read.line(&self.design) != line {
                read.answer = None;
            }
        }
        if read.beat == read.burst.beats {
            self.idle |= 1 << core;
        } else {
            self.reads[core] = Some(read);
        }
        Ok(())
    }

    fn take_answer(&mut self, core: usize) -> Option<Answer> {
        let get = self.gets[core % TAGS].take_if(|get| get.senders >> core & 1 != 0);
        get?.answer
    }

    fn check_beat(&self, model: &Model, core: usize, read: &Read) -> Checked {
        let Some(answer) = &read.answer else {
            let message = "s_fetch_rvalid rises, but the LLC has not read the line for this burst";
            return Err(Check::Bus.failure(message));
        };
        let (response, is_last) = (
            axi::response(answer.is_none()),
            read.beat + 1 == read.burst.beats,
        );
        let pin = |port| self.field(model, port, core);
        expect_pin("s_fetch_rresp", response, pin(self.rresp))?;
        expect_pin("s_fetch_rlast", is_last.into(), pin(self.rlast))?;

        let bytes = self.design.core.fetch_bits as usize / 8;
        let actual = &model.bits(self.rdata).bytes()[core * bytes..][..bytes];
        let first = read.address() as usize % self.design.line_bytes / bytes * bytes;
        let expected = match answer {
            Some(line) => &line[first..][..bytes],
            None => &[0; MAX_BUS_BYTES][..bytes],
        };
        if actual == expected {
            return Ok(());
        }
        let tell = |bytes| show::bytes(bytes, ByteMask::MAX);
        let failure = Check::Lockstep.failure("an instruction fetch gets the wrong bytes");
        Err(failure.values(tell(expected), tell(actual)))
    }

    /// The ports send a message. The error is the one that was due under its tag, if any.
    pub fn send(&mut self, request: &Request, tag: u8) -> Result<(), Box<Option<Request>>> {
        let (tag, mut senders, mut due) = (usize::from(tag), 0, None);
        if self.gets[tag].is_some() {
            return Err(Box::new(None));
        }
        for (core, read) in self.reads.iter().enumerate().skip(tag).step_by(TAGS) {
            let waiting = read.as_ref().filter(|read| read.answer.is_none());
            if let Some(line) = waiting.and_then(|read| read.line(&self.design)) {
                due = Some(Request::get_line(line));
                senders |= u64::from(due.as_ref() == Some(request)) << core;
            }
        }
        if senders == 0 {
            return Err(Box::new(due));
        }
        let answer = None;
        self.gets[tag] = Some(Get { senders, answer });
        Ok(())
    }

    /// The golden model's LLC answers. A beat may leave before the whole response has arrived.
    pub fn answer(&mut self, response: &Response, tag: u8) {
        if let Some(get) = &mut self.gets[usize::from(tag)] {
            get.answer = Some(match response {
                Response::Data { data, .. } => Some(*data),
                _ => None,
            });
        }
    }

    pub fn check_progress(&self, cycle: u64, limit: u64) -> Checked {
        for (core, read) in self.reads.iter().enumerate() {
            if let Some(read) = read.as_ref().filter(|r| cycle - r.last_progress > limit) {
                let failure = Check::Watchdog.failure(format!(
                    "the design hangs: an instruction fetch has had no answer for {limit} cycles"
                ));
                return Err(failure.core(core).address(read.address()));
            }
        }
        Ok(())
    }
}

impl Read {
    /// Of the next beat.
    fn address(&self) -> u64 {
        self.burst.beat(self.beat).0
    }

    /// The line that the next beat needs, unless the port must refuse that beat.
    fn line(&self, design: &Design) -> Option<LineAddr> {
        let addr = self.address();
        let is_served = self.burst.is_legal(design.core.fetch_bits as usize / 8)
            && addr / PAGE_BYTES == self.burst.addr / PAGE_BYTES
            && !design.is_uncached(addr);
        is_served.then(|| addr / design.line_bytes as u64)
    }
}
