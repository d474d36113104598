//! SARC: a directory of writers only. Readers get tear-off copies, which an acquire drops.

use neat_gen::Design;
use rustc_hash::FxHashMap;

use super::{MetadataBits, Protocol, Request, bits_for, line_address_bits, private_lines};
use crate::{
    model::LineAddr,
    sim::hardware::{Job, Machine, PrivateCache, Slot, SlotSet, copy_line},
};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum State {
    #[default]
    TearOff,
    Modified,
}

pub struct Sarc {
    caches: Vec<PrivateCache<State>>,
    tear_offs: Vec<SlotSet>,
    /// The core that holds each modified line, and its slot.
    owners: FxHashMap<LineAddr, (usize, Slot)>,
}

impl Sarc {
    pub fn new(machine: &Machine) -> Self {
        let caches = PrivateCache::all(machine);
        let empty_set = |cache: &PrivateCache<_>| SlotSet::new(cache.tags().slots());
        Self {
            tear_offs: caches.iter().map(empty_set).collect(),
            caches,
            owners: FxHashMap::default(),
        }
    }

    /// A tear-off copy may be stale, so even a write to one takes the whole line.
    fn miss(&mut self, machine: &mut Machine, request: Request) -> Slot {
        let Request { core, line, .. } = request;
        let tear_off = self.caches[core].find(line);
        if tear_off.is_none()
            && let Some(victim) = self.caches[core].victim(line)
        {
            self.evict(machine, core, victim);
        }
        let slot = self.caches[core].install(line, tear_off);
        self.tear_offs[core].set(slot, !request.write);
        let owner = if request.write {
            *self.caches[core].state_mut(slot) = State::Modified;
            self.owners.insert(line, (core, slot))
        } else {
            self.owners.get(&line).copied()
        };
        let Some((owner, owner_slot)) = owner else {
            machine.miss_to_llc(line);
            machine.fill(line, self.caches[core].data(slot), 0);
            return slot;
        };
        machine.miss_to_directory(line);
        machine.send_control(1);
        let delay = copy_line(machine, &mut self.caches, (owner, owner_slot), (core, slot));
        machine.remote_round_trip(delay);
        if request.write {
            self.caches[owner].remove(owner_slot);
            machine.counters().invalidated_lines += 1;
        }
        slot
    }

    fn evict(&mut self, machine: &mut Machine, core: usize, slot: Slot) {
        let cache = &mut self.caches[core];
        let line = cache.line(slot);
        if cache.remove(slot) == State::Modified {
            machine.write_back_line(line, cache.data(slot));
            machine.post(line, Job::Write(machine.line_flits()));
            machine.dirty_eviction();
            machine.send_control(1);
            self.owners.remove(&line);
        }
        self.tear_offs[core].set(slot, false);
    }

    fn serve(&mut self, machine: &mut Machine, request: Request, may_be_stale: bool) -> &mut [u8] {
        let cache = &mut self.caches[request.core];
        let slot = match cache.find(request.line) {
            Some(place) if may_be_stale || *cache.state(place.slot) == State::Modified => {
                cache.hit(machine, place)
            }
            _ => self.miss(machine, request),
        };
        self.caches[request.core].data(slot)
    }
}

impl Protocol for Sarc {
    fn access(&mut self, machine: &mut Machine, request: Request) -> &mut [u8] {
        self.serve(machine, request, !request.write)
    }

    fn atomic<'a>(&'a mut self, machine: &'a mut Machine, request: Request) -> &'a mut [u8] {
        self.serve(machine, request, false)
    }

    fn acquire(&mut self, machine: &mut Machine, core: usize) {
        let mut start = 0;
        while let Some(slot) = self.tear_offs[core].first_from(start) {
            self.evict(machine, core, slot);
            machine.counters().self_invalidated_lines += 1;
            start = slot + 1;
        }
    }

    fn metadata_bits(&self, design: &Design) -> MetadataBits {
        // The LLC is not inclusive, so the directory has a tagged entry for each line of the
        // outer private caches.
        let outer_size = design.l1.size.max(design.sim.l2_size);
        let entries = design.cores as u64 * outer_size / design.line_bytes as u64;
        MetadataBits {
            private: 2 * private_lines(design),
            shared: entries * (1 + line_address_bits(design) + bits_for(design.cores as u64)),
        }
    }
}
