//! Neat under `memory_model = "rvwmo"`: rules 8 to 10, and the RTL's guesses at hand-offs.
//!
//! The fences that a request causes follow its use of the data, so they are performed ahead of
//! the core's next request.

use neat_gen::{Design, Variant};

use super::Neat;
use crate::{
    model::{ByteMask, LineAddr},
    sim::{
        hardware::Machine,
        protocols::{MetadataBits, Protocol, Request},
        tally::Cause,
    },
};

/// The most loads that a polling loop may have.
const WATCHED_LOADS: usize = 3;
/// Repeated hits in a row that count as polling; from then on, half as many.
const POLLING_REPEATS: u32 = 8;

#[derive(Clone, Default)]
struct Core {
    owes_release: bool,
    /// When the answer came that calls for an acquire.
    outdated_at: Option<u64>,
    second_round_ends_at: u64,
    /// A release has been followed only by loads.
    is_after_release: bool,
    latest_loads: [(LineAddr, ByteMask); WATCHED_LOADS],
    repeats: u32,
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

    #[inline]
    fn perform_owed_fences(&mut self, machine: &mut Machine, core: usize) {
        if std::mem::take(&mut self.cores[core].owes_release) {
            machine.counters().performed_releases += 1;
            self.neat.release(machine, core);
        }
        if let Some(since) = self.cores[core].outdated_at {
            machine.counters().performed_acquires += 1;
            self.take_snapshot(machine, core, since);
        }
    }

    /// An acquire that could begin at `since`, with its second round.
    fn take_snapshot(&mut self, machine: &mut Machine, core: usize, since: u64) {
        let state = &mut self.cores[core];
        state.outdated_at = None;
        let end = since.max(state.second_round_ends_at) + self.neat.fetch_signature(machine, core);
        machine.stall_until(Cause::Acquire, end);
        if machine.design.llc.banks > 1 {
            // No write comes between the rounds here, so it is all one that this one clears too.
            state.second_round_ends_at = end + self.neat.fetch_signature(machine, core);
        }
    }

    /// Rule 8 for an answer that has just come, which the second round may hold up.
    fn take_answer(&mut self, machine: &mut Machine, request: Request) {
        let state = &mut self.cores[request.core];
        machine.stall_until(Cause::Acquire, state.second_round_ends_at);
        let signatures = self.neat.signatures.as_ref();
        if signatures
            .is_some_and(|signatures| signatures.holds(machine, request.core, request.line))
        {
            state.outdated_at = Some(machine.now);
        }
    }
}

impl Core {
    /// Returns whether a plain access makes the L1 guess that its core polls. It sees each word
    /// as a request, and only the first can miss.
    fn polls(&mut self, request: Request, mut hit: bool, word_bytes: u32) -> bool {
        let word = ByteMask::MAX >> (ByteMask::BITS - word_bytes);
        let (mut rest, mut polls) = (request.bytes, false);
        while rest != 0 {
            let bytes = rest & (word << (rest.trailing_zeros() / word_bytes * word_bytes));
            polls |= self.polls_word(Request { bytes, ..request }, hit);
            (rest, hit) = (rest & !bytes, true);
        }
        polls
    }

    fn polls_word(&mut self, request: Request, hit: bool) -> bool {
        let place = (request.line, request.bytes);
        let repeats = !request.write && hit && self.latest_loads.contains(&place);
        if !request.write {
            self.latest_loads.rotate_right(1);
            self.latest_loads[0] = place;
        }
        self.repeats = if repeats { self.repeats + 1 } else { 0 };
        let polls = self.repeats == POLLING_REPEATS;
        if polls {
            self.repeats = POLLING_REPEATS / 2;
        }
        polls
    }
}

impl Protocol for Rvwmo {
    fn access(&mut self, machine: &mut Machine, request: Request) -> &mut [u8] {
        self.perform_owed_fences(machine, request.core);
        let misses = machine.counters().private_misses;
        let slot = self.neat.serve(machine, request);
        let hit = machine.counters().private_misses == misses;
        if !hit {
            self.take_answer(machine, request);
        }
        let state = &mut self.cores[request.core];
        state.owes_release = request.write && std::mem::take(&mut state.is_after_release);
        if state.polls(request, hit, machine.design.word_bytes as u32) {
            (state.owes_release, state.outdated_at) = (true, Some(machine.now));
        }
        self.neat.caches[request.core].lines.data(slot)
    }

    fn atomic<'a>(&'a mut self, machine: &'a mut Machine, request: Request) -> &'a mut [u8] {
        self.perform_owed_fences(machine, request.core);
        self.neat.atomic(machine, request);
        self.take_answer(machine, request);
        let state = &mut self.cores[request.core];
        (state.is_after_release, state.repeats) = (false, 0);
        // Rule 9.
        if request.write {
            state.outdated_at = Some(machine.now);
        }
        machine.shared_data(request.line)
    }

    fn acquire(&mut self, machine: &mut Machine, core: usize) {
        // One acquire serves for an owed one too.
        self.cores[core].outdated_at = None;
        self.perform_owed_fences(machine, core);
        self.take_snapshot(machine, core, machine.now);
    }

    fn release(&mut self, machine: &mut Machine, core: usize) {
        self.perform_owed_fences(machine, core);
        self.neat.release(machine, core);
        self.cores[core].is_after_release = true;
    }

    fn has_progress_timer(&self) -> bool {
        true
    }

    fn metadata_bits(&self, design: &Design) -> MetadataBits {
        self.neat.metadata_bits(design)
    }
}
