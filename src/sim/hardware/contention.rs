//! What requests lose by queueing for links, banks and memory.
//!
//! The configured latencies are those of an idle machine, so only the waits are added here.
//! Everything moves in steps, each the time of one flit on a link. A job takes a bank for as many
//! steps as it takes the RTL's for cycles.

use neat_gen::Parameters;

use super::queue::Queue;
use crate::model::LineAddr;

/// Time is kept in fractions of a cycle, as a fast link moves several flits in one.
const TICKS: u64 = 64;
/// The steps of a look at the tags, which every job begins with.
const LOOK: u64 = 1;
const ATOMIC: u64 = 5;
/// A request that misses: its look, and its move to an MSHR.
const PARK: u64 = 2;
/// Between two resumes, while the bank finds that the next is ready.
const NEXT_RESUME: u64 = 1;
/// The steps of a signature's fetch, besides one for each slice.
const SIGNATURE: u64 = 3;

/// What a request asks of its bank.
#[derive(Clone, Copy)]
pub enum Job {
    /// It has no data, and neither has its answer.
    Control,
    /// It reads a line.
    Read,
    Atomic,
    /// It brings this many flits of data.
    Write(u64),
    /// It fetches this many slices.
    Signature(u64),
}

#[derive(Clone)]
struct Bank {
    pipeline: Queue,
    /// For each MSHR, when it is free again, and the line that it fetches, if any.
    mshrs: Vec<(u64, Option<LineAddr>)>,
    /// The latest of those times.
    last_fill: u64,
    /// When the last miss set out.
    last_miss: u64,
}

#[derive(Clone, Copy)]
struct Parked {
    bank: usize,
    mshr: usize,
    at: u64,
    /// A request that waited for its MSHR slips in between two fills, which are booked already.
    /// So it pays later for that, for the look that turned it away, and for the gap between fills.
    owed: u64,
}

pub struct Contention {
    /// Ticks, like all times here.
    step: u64,
    /// The latency of a miss to memory.
    idle_miss: u64,
    /// How long the past is remembered, for cores whose clocks are behind.
    horizon: u64,
    memory_latency: u64,
    line_flits: u64,
    header_flits: u64,
    /// The steps of a line on the memory port.
    line_beats: u64,
    /// For each core, when its link to the LLC has sent all that it was given.
    links: Vec<u64>,
    /// For each core, the lines that it sends to other cores.
    forwarders: Vec<Queue>,
    banks: Vec<Bank>,
    memory: Queue,
    /// The wire between the banks, which serves one acquire at a time.
    wire: Queue,
}

impl Contention {
    pub fn new(design: &Parameters) -> Self {
        let sim = &design.sim;
        let flit_bytes = design.network.flit_bytes;
        let line_flits = (design.line_bytes / flit_bytes) as u64;
        let line_beats =
            line_flits.max(8 * design.line_bytes as u64 / design.memory.data_bits as u64);
        let step = (((TICKS * flit_bytes as u64) as f64 / sim.link_bytes_per_cycle) as u64).max(1);
        let idle_miss = TICKS * (sim.llc_cycles + sim.memory_cycles);
        let bank = Bank {
            pipeline: Queue::default(),
            mshrs: vec![(0, None); design.llc.mshrs],
            last_fill: 0,
            last_miss: 0,
        };
        Self {
            step,
            idle_miss,
            horizon: 16 * idle_miss,
            memory_latency: TICKS * sim.memory_cycles,
            line_flits,
            header_flits: sim.header_flits,
            line_beats,
            links: vec![0; design.cores],
            forwarders: vec![Queue::default(); design.cores],
            banks: vec![bank; design.llc.banks],
            memory: Queue::default(),
            wire: Queue::default(),
        }
    }

    /// Sends a core's request in cycle `now`. Returns the cycles that it loses.
    #[inline]
    pub fn send(&mut self, core: usize, now: u64, line: LineAddr, job: Job) -> u64 {
        self.serve(core, now, line, job, self.length(job)) / TICKS - now
    }

    /// Likewise for a request that reads the line, which may be on its way from memory.
    #[inline]
    pub fn read(&mut self, core: usize, now: u64, line: LineAddr, job: Job) -> u64 {
        let bank = &self.banks[self.bank_of(line)];
        let is_fill = |&&(done, fetched): &&(u64, _)| fetched == Some(line) && done > TICKS * now;
        if bank.last_fill > TICKS * now
            && !self.runs_late(bank, now)
            && let Some(&(filled, _)) = bank.mshrs.iter().find(is_fill)
        {
            let parked = self.park(core, now, line, job);
            let begun = self.resume(parked, None, filled.max(parked.at), self.length(job));
            return begun / TICKS - now;
        }
        self.send(core, now, line, job)
    }

    /// Likewise for a request that has the line fetched. Memory's latency is not among the cycles.
    pub fn fetch(&mut self, core: usize, now: u64, line: LineAddr, job: Job) -> u64 {
        let parked = self.park(core, now, line, job);
        let beats = self.line_beats * self.step;
        self.memory
            .forget_before((TICKS * now).saturating_sub(self.horizon));
        let asked = self.memory.serve(parked.at, beats) - beats;
        // The fill is part of the latency.
        let fill = (LOOK + self.line_flits) * self.step;
        let arrived = asked + self.memory_latency.saturating_sub(fill);
        let begun = self.resume(parked, Some(line), arrived, fill + self.length(job));
        (begun - arrived + asked) / TICKS - now
    }

    /// Takes a bank for a job that nobody waits for and that came over no link of the running core.
    #[inline]
    pub fn occupy(&mut self, now: u64, line: LineAddr, job: Job) {
        let (bank, length) = (self.bank_of(line), self.length(job));
        self.banks[bank].pipeline.serve(TICKS * now, length);
    }

    /// Takes the wire, and the bank of `line`, for an acquire of some slices. Returns the cycles
    /// that it waits for the wire.
    pub fn acquire(&mut self, now: u64, line: LineAddr, slices: u64) -> u64 {
        let length = self.step * (SIGNATURE + slices);
        self.wire
            .forget_before((TICKS * now).saturating_sub(self.horizon));
        let begun = self.wire.serve(TICKS * now, length) - length;
        let bank = self.bank_of(line);
        self.banks[bank].pipeline.serve(begun, length - self.step);
        begun / TICKS - now
    }

    /// Has `owner` send `flits` to another core. Returns the cycles that they lose.
    pub fn forward(&mut self, owner: usize, now: u64, flits: u64) -> u64 {
        let (length, past) = (
            flits * self.step,
            (TICKS * now).saturating_sub(self.horizon),
        );
        let link = &mut self.forwarders[owner];
        link.forget_before(past);
        (link.serve(TICKS * now, length) - length) / TICKS - now
    }

    /// The cycles from `now` until the core's link has sent everything.
    pub fn backlog(&self, core: usize, now: u64) -> u64 {
        (self.links[core] / TICKS).saturating_sub(now)
    }

    /// The whole cycles that some steps take.
    pub fn cycles_of(&self, steps: u64) -> u64 {
        steps * self.step / TICKS
    }

    /// Returns when the bank begins the job. Until then the link is blocked.
    #[inline]
    fn serve(&mut self, core: usize, now: u64, line: LineAddr, job: Job, length: u64) -> u64 {
        let (bank, past) = (
            self.bank_of(line),
            (TICKS * now).saturating_sub(self.horizon),
        );
        let pipeline = &mut self.banks[bank].pipeline;
        pipeline.forget_before(past);
        let begun = pipeline.serve(self.links[core].max(TICKS * now), length) - length;
        self.links[core] = match job {
            Job::Write(_) => begun + length,
            _ => begun + self.step,
        };
        begun
    }

    /// Gives a miss an MSHR. While there is none, its link and its bank are blocked.
    fn park(&mut self, core: usize, now: u64, line: LineAddr, job: Job) -> Parked {
        let index = self.bank_of(line);
        let runs_late = self.runs_late(&self.banks[index], now);
        let (sent, length) = (self.links[core].max(TICKS * now), PARK * self.step);
        let bank = &mut self.banks[index];
        let mshr = (0..bank.mshrs.len()).min_by_key(|&mshr| bank.mshrs[mshr].0);
        let mshr = mshr.expect("a bank has an MSHR");
        let free = bank.mshrs[mshr].0;
        bank.last_miss = bank.last_miss.max(TICKS * now);
        if free <= sent || runs_late {
            let at = self.serve(core, now, line, job, length);
            return Parked {
                bank: index,
                mshr,
                at,
                owed: 0,
            };
        }
        bank.pipeline
            .forget_before(sent.saturating_sub(self.horizon));
        bank.pipeline.block(sent, free);
        self.links[core] = free;
        Parked {
            bank: index,
            mshr,
            at: free,
            owed: length + (LOOK + NEXT_RESUME) * self.step,
        }
    }

    /// Whether the bank's MSHRs hold misses from well after `now`, which must not hold a core up.
    #[inline]
    fn runs_late(&self, bank: &Bank, now: u64) -> bool {
        bank.last_miss > TICKS * now + self.idle_miss
    }

    /// Serves a parked request from `ready` on. Returns when that begins.
    fn resume(
        &mut self,
        parked: Parked,
        fetched: Option<LineAddr>,
        ready: u64,
        length: u64,
    ) -> u64 {
        let bank = &mut self.banks[parked.bank];
        let done = bank.pipeline.serve(ready, length + parked.owed);
        bank.mshrs[parked.mshr] = (done, fetched);
        bank.last_fill = bank.last_fill.max(done);
        done - length
    }

    #[inline]
    fn length(&self, job: Job) -> u64 {
        self.step
            * match job {
                Job::Control => LOOK,
                Job::Read => LOOK + self.line_flits,
                Job::Atomic => ATOMIC,
                Job::Write(flits) => self.header_flits + flits,
                Job::Signature(slices) => SIGNATURE + slices.max(1),
            }
    }

    #[inline]
    fn bank_of(&self, line: LineAddr) -> usize {
        line as usize & (self.banks.len() - 1)
    }
}
