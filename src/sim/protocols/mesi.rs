//! MESI with a full-map directory in an inclusive LLC.

use std::collections::hash_map::Entry;

use neat_gen::Design;
use rustc_hash::FxHashMap;

use super::{MetadataBits, Protocol, Request, private_lines};
use crate::{
    bits::ones,
    model::LineAddr,
    sim::hardware::{Job, Machine, PrivateCache, Slot, copy_line},
};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum State {
    #[default]
    Shared,
    Exclusive,
    Modified,
}

pub struct Mesi {
    /// A line's mask holds the bytes used since it came, which tells false sharing from true.
    caches: Vec<PrivateCache<State>>,
    /// A bit for each core that holds the line.
    holders: FxHashMap<LineAddr, u64>,
}

impl Mesi {
    pub fn new(machine: &Machine) -> Self {
        Self {
            caches: PrivateCache::all(machine),
            holders: FxHashMap::default(),
        }
    }

    fn miss(&mut self, machine: &mut Machine, request: Request) -> Slot {
        let Request { core, line, .. } = request;
        let shared_copy = self.caches[core].find(line);
        if shared_copy.is_none()
            && let Some(victim) = self.caches[core].victim(line)
        {
            self.evict(machine, core, victim);
        }
        if let Some(evicted) = machine.miss_to_llc(line) {
            self.recall(machine, evicted);
        }
        let slot = self.caches[core].install(line, shared_copy);
        let holders = self.holders.entry(line).or_default();
        let others = *holders & !(1 << core);
        *holders = 1 << core | if request.write { 0 } else { others };

        let owner = self.owner(others, line);
        let mut delay = 0;
        match owner {
            Some(owner) => delay = copy_line(machine, &mut self.caches, owner, (core, slot)),
            None if shared_copy.is_some() => machine.send_control(1),
            None => machine.fill(line, self.caches[core].data(slot), 0),
        }
        if owner.is_some() || (request.write && others != 0) {
            machine.remote_round_trip(delay);
        }
        *self.caches[core].state_mut(slot) = if request.write {
            // An owner's data stands for its acknowledgement.
            let messages = if owner.is_some() { 1 } else { 2 };
            machine.send_control(messages * u64::from(others.count_ones()));
            ones(others).for_each(|loser| self.invalidate(machine, loser, request));
            State::Modified
        } else if let Some(owner) = owner {
            self.downgrade(machine, owner);
            State::Shared
        } else if others != 0 {
            State::Shared
        } else {
            State::Exclusive
        };
        slot
    }

    /// The core among `holders` that has the line in E or M, and its slot.
    fn owner(&self, holders: u64, line: LineAddr) -> Option<(usize, Slot)> {
        let core = ones(holders).next()?;
        let slot = self.slot(core, line);
        (*self.caches[core].state(slot) != State::Shared).then_some((core, slot))
    }

    fn slot(&self, holder: usize, line: LineAddr) -> Slot {
        let slot = self.caches[holder].tags().find(line);
        slot.expect("the directory lists only holders")
    }

    fn invalidate(&mut self, machine: &mut Machine, loser: usize, write: Request) {
        let slot = self.slot(loser, write.line);
        let used = self.caches[loser].mask(slot);
        self.caches[loser].remove(slot);
        machine.counters().invalidated_lines += 1;
        let sharing = machine.tally.sharing.entry(write.line).or_default();
        if used & write.bytes == 0 {
            sharing.false_invalidations += 1;
            sharing.cores |= 1 << loser | 1 << write.core;
        } else {
            sharing.true_invalidations += 1;
        }
    }

    fn downgrade(&mut self, machine: &mut Machine, (owner, slot): (usize, Slot)) {
        let (line, job) = self.exchange_with_directory(machine, owner, slot);
        // Like a request that left a round trip ago, it has reached the bank by now.
        let sent = machine.now - machine.design.sim.llc_cycles;
        machine.contention.occupy(sent, line, job);
        *self.caches[owner].state_mut(slot) = State::Shared;
    }

    fn evict(&mut self, machine: &mut Machine, core: usize, slot: Slot) {
        let (line, job) = self.exchange_with_directory(machine, core, slot);
        machine.post(line, job);
        if *self.caches[core].state(slot) == State::Modified {
            machine.dirty_eviction();
        }
        if let Entry::Occupied(mut holders) = self.holders.entry(line) {
            *holders.get_mut() &= !(1 << core);
            if *holders.get() == 0 {
                holders.remove();
            }
        }
        self.caches[core].remove(slot);
    }

    /// One message each way. The core's carries the line if it is modified; the caller queues it.
    fn exchange_with_directory(
        &mut self,
        machine: &mut Machine,
        core: usize,
        slot: Slot,
    ) -> (LineAddr, Job) {
        let cache = &mut self.caches[core];
        let line = cache.line(slot);
        if *cache.state(slot) == State::Modified {
            machine.write_back_line(line, cache.data(slot));
            machine.send_control(1);
            (line, Job::Write(machine.line_flits()))
        } else {
            machine.counters().llc_accesses += 1;
            machine.send_control(2);
            (line, Job::Control)
        }
    }

    /// Keeps the LLC inclusive. The miss that caused it does not wait.
    fn recall(&mut self, machine: &mut Machine, line: LineAddr) {
        for holder in ones(self.holders.remove(&line).unwrap_or(0)) {
            let slot = self.slot(holder, line);
            let cache = &mut self.caches[holder];
            if *cache.state(slot) == State::Modified {
                machine.write_past_llc(line, cache.data(slot));
                machine.send_control(1);
            } else {
                machine.send_control(2);
            }
            cache.remove(slot);
            machine.counters().invalidated_lines += 1;
        }
    }
}

impl Protocol for Mesi {
    fn access(&mut self, machine: &mut Machine, request: Request) -> &mut [u8] {
        let cache = &mut self.caches[request.core];
        let slot = match cache.find(request.line) {
            Some(place) if !request.write || *cache.state(place.slot) != State::Shared => {
                cache.hit(machine, place)
            }
            _ => self.miss(machine, request),
        };
        let cache = &mut self.caches[request.core];
        *cache.mask_mut(slot) |= request.bytes;
        if request.write {
            *cache.state_mut(slot) = State::Modified;
        }
        cache.data(slot)
    }

    fn metadata_bits(&self, design: &Design) -> MetadataBits {
        let llc_lines = design.llc.size / design.line_bytes as u64;
        MetadataBits {
            private: 2 * private_lines(design),
            shared: llc_lines * (design.cores as u64 + 2),
        }
    }
}
