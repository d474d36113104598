//! Neat under `memory_model = "rvwmo"`, timed as the RTL is: rules 8, 9, 11 and 12, and what an L1
//! does for a core that seems to wait.

use neat_gen::{Design, Variant};

use super::{Neat, apply_slice, dwelling::Dwelling};
use crate::{
    model::{ByteMask, LineAddr, LineState, rules},
    sim::{
        hardware::{Job, Machine, Signatures, Slot},
        protocols::{MetadataBits, Protocol, Request},
        tally::Cause,
    },
};

#[derive(Clone, Default)]
struct Core {
    /// When the last release is acknowledged.
    posted_until: u64,
    /// Its lines, by the three low bits of their addresses, as in the RTL.
    posted_lines: u8,
    /// A release has been followed only by loads.
    is_after_release: bool,
    /// A store has followed it. That is released in turn, once the core has written its bytes.
    hands_over_at: Option<u64>,
    dwelling: Dwelling,
}

pub struct Rvwmo {
    neat: Neat,
    cores: Vec<Core>,
}

impl Rvwmo {
    pub fn new(machine: &Machine) -> Self {
        Self {
            neat: Neat::new(machine, Variant::Full),
            cores: vec![Core::default(); machine.design.cores],
        }
    }

    fn signatures(&self) -> &Signatures {
        self.neat.signatures.as_ref().expect("`full` has them")
    }

    /// Performs the releases that the L1 has begun by itself since its core's last request.
    #[inline]
    fn catch_up(&mut self, machine: &mut Machine, core: usize) {
        let state = &mut self.cores[core];
        let dwelt = state.dwelling.catch_up(machine.now);
        state.hands_over_at = state.hands_over_at.or(dwelt);
        let begins = state.hands_over_at.map(|due| due.max(state.posted_until));
        if let Some(begins) = begins.filter(|&begins| begins <= machine.now) {
            let now = std::mem::replace(&mut machine.now, begins);
            let sent = self.post(machine, core);
            machine.counters().performed_releases += u64::from(sent.is_some());
            machine.now = now;
            machine.stall_until(Cause::Release, sent.unwrap_or(0));
        }
    }

    /// Rule 12: sends every dirty line. Returns when the last has left, if there was any.
    fn post(&mut self, machine: &mut Machine, core: usize) -> Option<u64> {
        let (state, cache) = (&mut self.cores[core], &mut self.neat.caches[core]);
        let signatures = self.neat.signatures.as_mut().expect("`full` has them");
        let mut lines = 0;
        let burst = cache.stream_uncommitted(machine, |machine, line| {
            signatures.record(machine, core, line);
            lines |= 1 << (line % 8);
        });
        state.hands_over_at = None;
        state.dwelling.release();
        state.posted_until = state.posted_until.max(cache.acknowledged_at);
        let transfer = machine.send_closes(burst)?;
        let sim = &machine.design.sim;
        state.posted_lines = lines;
        state.posted_until = state
            .posted_until
            .max(machine.now + transfer + sim.llc_cycles);
        Some(machine.now + transfer + sim.l1_cycles)
    }

    fn await_posted(&self, machine: &mut Machine, core: usize, cause: Cause) {
        machine.stall_until(cause, self.cores[core].posted_until);
    }

    /// Whether an access must wait for a posted release: it evicts a dirty line, or fetches one of it.
    fn meets_posted(&self, request: Request) -> bool {
        let cache = &self.neat.caches[request.core];
        let found = cache.lines.find(request.line);
        let copy = cache.state_of(found);
        let victim = cache.lines.victim(request.line).filter(|_| found.is_none());
        let fetches = match request.write {
            true => found.is_none() && !self.neat.write_without_fetch,
            false => !rules::load_hits(copy.state, copy.dirty, request.bytes),
        };
        let is_posted = self.cores[request.core].posted_lines >> (request.line % 8) & 1 != 0;
        victim.is_some_and(|slot| cache.at(slot).dirty != 0) || (fetches && is_posted)
    }

    /// Takes a load's line out of V, if the L1 would. Returns whether it has.
    fn refresh(&mut self, request: Request) -> bool {
        let cache = &mut self.neat.caches[request.core];
        let found = cache.lines.find(request.line);
        let copy = cache.state_of(found);
        let is_trusted = copy.state == LineState::Valid && request.bytes & !copy.dirty != 0;
        if let Some(place) = found.filter(|_| is_trusted) {
            cache.update(place.slot, |line| line.state = LineState::PartiallyInvalid);
            self.cores[request.core].dwelling.spend_credit();
        }
        is_trusted
    }

    /// Rule 11: the acquire that a request to the bank of `line` causes. A `filled` line stays V.
    fn acquire_with(
        &mut self,
        machine: &mut Machine,
        core: usize,
        line: LineAddr,
        filled: Option<Slot>,
    ) {
        let (cache, hashes) = (&mut self.neat.caches[core], &mut self.neat.hashes[core]);
        let signatures = self.neat.signatures.as_mut().expect("`full` has them");
        filled
            .into_iter()
            .for_each(|slot| cache.exposed.set(slot, false));
        let cycles = signatures.fetch_at_once(machine, core, line, |machine, index, slice| {
            apply_slice(machine, cache, hashes, index, slice);
        });
        filled
            .into_iter()
            .for_each(|slot| cache.exposed.set(slot, true));
        machine.stall(Cause::Acquire, cycles);
        self.cores[core].dwelling.acquire();
    }
}

/// The address of each word of an access. The L1 sees each as a request.
fn words(design: &neat_gen::Parameters, request: Request) -> impl Iterator<Item = u64> + use<> {
    let (first, end) = (
        request.bytes.trailing_zeros(),
        ByteMask::BITS - request.bytes.leading_zeros(),
    );
    let (base, word_bytes) = (request.line * design.line_bytes as u64, design.word_bytes);
    (first & !(word_bytes as u32 - 1)..end)
        .step_by(word_bytes)
        .map(move |offset| base + u64::from(offset))
}

impl Protocol for Rvwmo {
    fn access(&mut self, machine: &mut Machine, request: Request) -> &mut [u8] {
        let Request {
            core, line, write, ..
        } = request;
        self.catch_up(machine, core);
        let is_posting = machine.now < self.cores[core].posted_until;
        if is_posting && self.meets_posted(request) {
            self.await_posted(machine, core, Cause::Release);
        }
        let refreshes = !write
            && !is_posting
            && self.cores[core].dwelling.is_polling()
            && self.signatures().is_signed(core)
            && self.refresh(request);
        let (began, misses) = (machine.now, machine.counters().private_misses);
        let slot = self.neat.serve(machine, request);
        let hit = machine.counters().private_misses == misses;
        // Rule 8.
        if !hit && (refreshes || self.signatures().holds(machine, core, line)) {
            machine.counters().performed_acquires += 1;
            self.acquire_with(machine, core, line, Some(slot));
        }
        let state = &mut self.cores[core];
        for (index, addr) in words(&machine.design, request).enumerate() {
            state
                .dwelling
                .access(addr, write, hit || index > 0, machine.now);
        }
        if write && std::mem::take(&mut state.is_after_release) {
            state.hands_over_at = Some(began);
        }
        self.neat.caches[core].lines.data(slot)
    }

    fn atomic<'a>(&'a mut self, machine: &'a mut Machine, request: Request) -> &'a mut [u8] {
        self.flagged_atomic(machine, request, false, false)
    }

    fn flagged_atomic<'a>(
        &'a mut self,
        machine: &'a mut Machine,
        request: Request,
        acq: bool,
        rel: bool,
    ) -> &'a mut [u8] {
        let Request {
            core, line, write, ..
        } = request;
        self.catch_up(machine, core);
        self.await_posted(machine, core, Cause::Release);
        self.neat.atomic(machine, request);
        if acq || rules::sync_acquires(!write, rel) || self.signatures().holds(machine, core, line)
        {
            machine.counters().performed_acquires += 1;
            self.acquire_with(machine, core, line, None);
        }
        self.cores[core].is_after_release = false;
        self.cores[core].dwelling.synchronize();
        machine.shared_data(line)
    }

    fn join_fences(&mut self, core: usize) {
        self.cores[core].is_after_release = true;
    }

    fn carries_acquires(&self) -> bool {
        true
    }

    fn posted_until(&self, core: usize) -> u64 {
        self.cores[core].posted_until
    }

    /// No request carries it, so it has a trip of its own, unless the signature is empty.
    fn acquire(&mut self, machine: &mut Machine, core: usize) {
        self.catch_up(machine, core);
        self.await_posted(machine, core, Cause::Acquire);
        self.cores[core].is_after_release = false;
        self.cores[core].dwelling.synchronize();
        if !self.signatures().is_signed(core) {
            self.cores[core].dwelling.acquire();
            return machine.stall(Cause::Acquire, machine.design.sim.l1_cycles);
        }
        let home = core as LineAddr;
        machine.send_control(1);
        let delay = machine.queue(home, Job::Control);
        machine.stall(Cause::Acquire, machine.design.sim.llc_cycles + delay);
        self.acquire_with(machine, core, home, None);
    }

    fn release(&mut self, machine: &mut Machine, core: usize) {
        self.catch_up(machine, core);
        if self.neat.caches[core].uncommitted.first_from(0).is_some() {
            self.await_posted(machine, core, Cause::Release);
        }
        let sent = self.post(machine, core);
        machine.stall_until(Cause::Release, sent.unwrap_or(0));
        self.cores[core].is_after_release = true;
        self.cores[core].dwelling.synchronize();
    }

    fn has_progress_timer(&self) -> bool {
        true
    }

    fn metadata_bits(&self, design: &Design) -> MetadataBits {
        self.neat.metadata_bits(design)
    }
}
