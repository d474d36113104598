//! What all protocols share: the running core's clock, the network, the LLC and memory.

use neat_gen::Parameters;
use rustc_hash::FxHashMap;

use super::{
    contention::{Contention, Job},
    tags::Tags,
};
use crate::{
    bits::ones,
    model::{ByteMask, LineAddr},
    oracle::seeded_word,
    sim::tally::{Cause, Counters, Tally},
};

/// Flags of an LLC slot. As in the RTL, written bytes that miss take a slot without a fetch,
/// and the next read fetches the line however many of them there are.
const FETCHED: u8 = 1;
const DIRTY: u8 = 2;

pub struct Machine {
    pub design: Parameters,
    /// The core whose event is running, and its clock.
    pub core: usize,
    pub now: u64,
    pub tally: Tally,
    pub contention: Contention,
    llc: Tags,
    llc_flags: Vec<u8>,
    /// The LLC and memory hold one value for each byte, so one store serves both.
    contents: Option<FxHashMap<LineAddr, Box<[u8]>>>,
}

/// Write-backs that stream to the LLC together, and are acknowledged once for each bank.
#[derive(Default)]
pub struct Burst {
    flits: u64,
    banks: u32,
}

impl Burst {
    pub fn add(&mut self, machine: &mut Machine, line: LineAddr, data_flits: u64) {
        machine.queue(line, Job::Write(data_flits));
        self.flits += machine.design.sim.header_flits + data_flits;
        self.banks |= 1 << (line as usize & (machine.design.llc.banks - 1));
    }
}

impl Machine {
    pub fn new(design: &Parameters, carries_data: bool) -> Self {
        // Banks interleave by line, so together they act as one array.
        let llc = Tags::new(design.llc.banks * design.llc.sets, design.llc.ways);
        Self {
            design: design.clone(),
            core: 0,
            now: 0,
            contention: Contention::new(design),
            tally: Tally::default(),
            llc_flags: vec![0; llc.slots()],
            llc,
            contents: carries_data.then(FxHashMap::default),
        }
    }

    /// The aligned eight bytes at `addr` before any write.
    pub fn initial_word(addr: u64) -> u64 {
        seeded_word(0, addr)
    }

    /// The bytes that a copy of a line keeps: none unless the run carries data.
    pub fn data_bytes(&self) -> usize {
        self.contents.as_ref().map_or(0, |_| self.design.line_bytes)
    }

    #[inline]
    pub fn counters(&mut self) -> &mut Counters {
        &mut self.tally.counters
    }

    /// Holds up the running core.
    #[inline]
    pub fn stall(&mut self, cause: Cause, cycles: u64) {
        self.now += cycles;
        *self.tally.counters.cycles_of(cause) += cycles;
    }

    pub fn stall_until(&mut self, cause: Cause, time: u64) {
        self.stall(cause, time.saturating_sub(self.now));
    }

    #[inline]
    pub fn l1_hit(&mut self) {
        self.counters().l1_accesses += 1;
        self.stall(Cause::Hit, self.design.sim.l1_cycles);
    }

    #[inline]
    pub fn l2_hit(&mut self) {
        self.l1_miss();
        self.stall(Cause::Hit, self.design.sim.l2_cycles);
    }

    /// An access that no private cache could serve, and for which the LLC reads the line. Returns
    /// the line that made room there, if any.
    #[inline]
    pub fn miss_to_llc(&mut self, line: LineAddr) -> Option<LineAddr> {
        let evicted = self.read_llc(line, Job::Read);
        self.private_miss();
        evicted
    }

    /// One for which the LLC only looks up who has the line.
    pub fn miss_to_directory(&mut self, line: LineAddr) {
        self.counters().llc_accesses += 1;
        let delay = self.queue(line, Job::Control);
        self.stall(Cause::Miss, delay);
        self.private_miss();
    }

    /// Sends a request of the running core on its way. Returns the cycles that it loses in queues.
    #[inline]
    pub fn queue(&mut self, line: LineAddr, job: Job) -> u64 {
        self.contention.send(self.core, self.now, line, job)
    }

    /// Sends a request whose answer the core does not wait for, and returns when that comes. The
    /// network holds a round trip's worth of them; past that, the core does wait.
    #[inline]
    pub fn post(&mut self, line: LineAddr, job: Job) -> u64 {
        let (sent, round_trip) = (self.now, self.design.sim.llc_cycles);
        let delay = self.queue(line, job);
        self.stall(Cause::Miss, delay.saturating_sub(round_trip));
        sent + delay + round_trip
    }

    /// Has another core send some flits of data. Returns the cycles that they lose on its link.
    pub fn forward(&mut self, owner: usize, data_flits: u64) -> u64 {
        self.read_out_private_line();
        let flits = self.send_data(data_flits);
        self.contention.forward(owner, self.now, flits)
    }

    /// What an eviction adds to an access, once its write-back is posted.
    #[inline]
    pub fn dirty_eviction(&mut self) {
        self.stall(Cause::Miss, self.design.sim.eviction_cycles);
    }

    /// A request that is performed at the LLC, and its answer.
    pub fn llc_atomic(&mut self, line: LineAddr, writes: bool) {
        self.send_control(2);
        self.read_llc(line, Job::Atomic);
        self.stall(Cause::Miss, self.design.sim.llc_cycles);
        if writes && let Some(slot) = self.llc.find(line) {
            self.llc_flags[slot] |= DIRTY;
        }
    }

    /// The detour of a miss through other cores' caches, which are asked side by side. Their
    /// answers lose `delay` in queues.
    pub fn remote_round_trip(&mut self, delay: u64) {
        self.counters().remote_misses += 1;
        self.stall(Cause::Miss, 2 * self.design.sim.remote_cycles + delay);
    }

    /// Counts the access that reads a line out of a core's outer cache to send it.
    #[inline]
    fn read_out_private_line(&mut self) {
        match self.design.sim.l2_sets {
            0 => self.counters().l1_accesses += 1,
            _ => self.counters().l2_accesses += 1,
        }
    }

    /// Counts messages without data, of one flit each.
    #[inline]
    pub fn send_control(&mut self, messages: u64) {
        self.counters().control_flits += messages;
    }

    /// Counts a message with `data_flits` of data, and returns all its flits.
    #[inline]
    pub fn send_data(&mut self, data_flits: u64) -> u64 {
        let flits = self.design.sim.header_flits + data_flits;
        self.counters().data_flits += flits;
        flits
    }

    #[inline]
    pub fn line_flits(&self) -> u64 {
        (self.design.line_bytes >> self.design.network.flit_bytes.trailing_zeros()) as u64
    }

    /// The flits of a line that hold any of `bytes`.
    #[inline]
    pub fn flits_with(&self, mut bytes: ByteMask) -> u64 {
        let flit_bytes = self.design.network.flit_bytes as u32;
        let mut flits = 0;
        while bytes != 0 {
            flits += u64::from(bytes.trailing_zeros() < flit_bytes);
            bytes = bytes.unbounded_shr(flit_bytes);
        }
        flits
    }

    /// The cycles that `flits` take on a core's link.
    pub fn transfer_cycles(&self, flits: u64) -> u64 {
        let bytes = flits * self.design.network.flit_bytes as u64;
        (bytes as f64 / self.design.sim.link_bytes_per_cycle).ceil() as u64
    }

    /// Sends each bank of a burst its closing message, and waits for the answers.
    pub fn close(&mut self, burst: Burst, cause: Cause) {
        if let Some(transfer) = self.send_closes(burst) {
            self.stall(cause, self.design.sim.llc_cycles + transfer);
        }
    }

    /// The same, without waiting. Returns the cycles until all has left, unless the burst is empty.
    pub fn send_closes(&mut self, burst: Burst) -> Option<u64> {
        let banks = u64::from(burst.banks.count_ones());
        (banks != 0).then(|| {
            self.send_control(2 * banks);
            for bank in ones(burst.banks) {
                self.queue(bank as LineAddr, Job::Control);
            }
            let alone = self.transfer_cycles(burst.flits + banks);
            alone.max(self.contention.backlog(self.core, self.now))
        })
    }

    /// Writes the `bytes` of a private copy into the LLC, and returns their flits. The caller
    /// queues the message.
    #[inline]
    pub fn write_back(&mut self, line: LineAddr, data: &[u8], bytes: ByteMask) -> u64 {
        let (slot, evicted) = self.llc_slot(line);
        if evicted.is_some() {
            // Taking another line's way needs a second look.
            self.contention.occupy(self.now, line, Job::Control);
        }
        self.llc_flags[slot] |= DIRTY;
        self.deliver(line, data, bytes)
    }

    /// Likewise for an owner's whole line. The LLC then has no need to fetch it.
    #[inline]
    pub fn write_back_line(&mut self, line: LineAddr, data: &[u8]) {
        let (slot, _) = self.llc_slot(line);
        self.llc_flags[slot] = DIRTY | FETCHED;
        self.deliver(line, data, self.whole_line());
    }

    /// Sends a modified line that the LLC has just evicted on to memory.
    pub fn write_past_llc(&mut self, line: LineAddr, data: &[u8]) {
        self.counters().memory_writes += 1;
        self.deliver(line, data, self.whole_line());
    }

    /// Sends the LLC's line to a private copy, which keeps the bytes that it has `written`.
    #[inline]
    pub fn fill(&mut self, line: LineAddr, data: &mut [u8], written: ByteMask) {
        self.send_data(self.line_flits());
        merge(data, self.shared_data(line), !written);
    }

    /// The line as the LLC and memory hold it; no bytes unless the run carries data.
    #[inline]
    pub fn shared_data(&mut self, line: LineAddr) -> &mut [u8] {
        let Some(contents) = &mut self.contents else {
            return &mut [];
        };
        let line_bytes = self.design.line_bytes as u64;
        contents.entry(line).or_insert_with(|| {
            (0..line_bytes / 8)
                .flat_map(|word| Self::initial_word(line * line_bytes + 8 * word).to_le_bytes())
                .collect()
        })
    }

    #[inline]
    pub fn whole_line(&self) -> ByteMask {
        ByteMask::MAX >> (ByteMask::BITS as usize - self.design.line_bytes)
    }

    /// The request of a miss, and the round trip to the LLC.
    #[inline]
    fn private_miss(&mut self) {
        self.l1_miss();
        self.counters().private_misses += 1;
        self.send_control(1);
        self.stall(Cause::Miss, self.design.sim.llc_cycles);
    }

    /// Queues a request that needs the whole line in the LLC. Returns the line that made room.
    #[inline]
    fn read_llc(&mut self, line: LineAddr, job: Job) -> Option<LineAddr> {
        let (slot, evicted) = self.llc_slot(line);
        let cycles = if self.llc_flags[slot] & FETCHED == 0 {
            self.llc_flags[slot] |= FETCHED;
            self.counters().llc_misses += 1;
            self.design.sim.memory_cycles + self.contention.fetch(self.core, self.now, line, job)
        } else {
            self.contention.read(self.core, self.now, line, job)
        };
        self.stall(Cause::Miss, cycles);
        evicted
    }

    #[inline]
    fn l1_miss(&mut self) {
        let has_l2 = self.design.sim.l2_sets != 0;
        let counters = self.counters();
        counters.l1_accesses += 1;
        counters.l1_misses += 1;
        counters.l2_accesses += u64::from(has_l2);
    }

    #[inline]
    fn deliver(&mut self, line: LineAddr, data: &[u8], bytes: ByteMask) -> u64 {
        self.read_out_private_line();
        merge(self.shared_data(line), data, bytes);
        let flits = self.flits_with(bytes);
        self.send_data(flits);
        flits
    }

    #[inline]
    fn llc_slot(&mut self, line: LineAddr) -> (usize, Option<LineAddr>) {
        self.counters().llc_accesses += 1;
        if let Some(slot) = self.llc.find(line) {
            self.llc.touch(slot);
            return (slot, None);
        }
        let slot = self.llc.victim(line);
        let evicted = self.llc.line_at(slot);
        let flags = std::mem::take(&mut self.llc_flags[slot]);
        if flags & DIRTY != 0 {
            self.counters().memory_writes += 1;
            self.contention.occupy(self.now, line, Job::Read);
        }
        self.llc.install(slot, line);
        (slot, evicted)
    }
}

/// Copies some `bytes` of a line.
#[inline]
pub fn merge(to: &mut [u8], from: &[u8], bytes: ByteMask) {
    for (index, (to, from)) in to.iter_mut().zip(from).enumerate() {
        if bytes >> index & 1 != 0 {
            *to = *from;
        }
    }
}
