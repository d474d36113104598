//! Neat in its three variants. Every decision about a line is the golden model's.

mod dwelling;
mod rvwmo;

use neat_gen::{Design, Variant};

use super::{MetadataBits, Protocol, Request, bits_for, private_lines};
use crate::{
    model::{
        LineAddr, LineState,
        rules::{self, StoreAction},
    },
    sim::{
        hardware::{Machine, Pages, Signatures, Slot, WriteBitCache},
        tally::Cause,
    },
};
pub use rvwmo::Rvwmo;

pub struct Neat {
    variant: Variant,
    write_without_fetch: bool,
    caches: Vec<WriteBitCache>,
    signatures: Option<Signatures>,
    /// For each core and slot, the bits of its line in a slice; 0 until an acquire needs them.
    hashes: Vec<Vec<u32>>,
    pages: Option<Pages>,
}

impl Neat {
    pub fn new(machine: &Machine, variant: Variant) -> Self {
        let caches = WriteBitCache::all(machine);
        let unknown_hashes = |cache: &WriteBitCache| vec![0; cache.lines.tags().slots()];
        Self {
            variant,
            write_without_fetch: machine.design.l1.write_without_fetch,
            signatures: rules::acquire_fetches_signature(variant).then(|| Signatures::new(machine)),
            hashes: caches.iter().map(unknown_hashes).collect(),
            caches,
            pages: None,
        }
    }

    pub fn classifying_pages(self, machine: &Machine) -> Self {
        Self {
            pages: Some(Pages::new(machine)),
            ..self
        }
    }

    /// Performs a plain access, and returns its line's slot.
    #[inline(always)]
    fn serve(&mut self, machine: &mut Machine, request: Request) -> Slot {
        let Request { core, line, .. } = request;
        let found = self.caches[core].lines.find(line);
        let copy = self.caches[core].state_of(found);
        let exempt = (self.pages.as_mut())
            .is_some_and(|pages| pages.touch(machine, &mut self.caches, request, copy));
        let action = if request.write {
            rules::store_action(self.variant, self.write_without_fetch, copy.state)
        } else if rules::load_hits(copy.state, copy.dirty, request.bytes) {
            StoreAction::Hit
        } else {
            StoreAction::Fetch
        };
        if found.is_none() {
            self.make_room(machine, core, line);
        }
        let cache = &mut self.caches[core];
        let slot = match (action, found) {
            (StoreAction::Hit, Some(place)) => cache.lines.hit(machine, place),
            (StoreAction::Allocate, _) => cache.allocate(machine, line, exempt),
            _ => cache.fetch(machine, line, found, exempt),
        };
        if request.write {
            cache.write(slot, request.bytes);
        }
        slot
    }

    /// Fetches and applies the core's signature, if it has one. Returns the cycles that it takes.
    fn fetch_signature(&mut self, machine: &mut Machine, core: usize) -> u64 {
        let (cache, hashes) = (&mut self.caches[core], &mut self.hashes[core]);
        self.signatures.as_mut().map_or(0, |signatures| {
            signatures.fetch(machine, core, |machine, index, slice| {
                apply_slice(machine, cache, hashes, index, slice);
            })
        })
    }

    fn make_room(&mut self, machine: &mut Machine, core: usize, line: LineAddr) {
        if let Some(victim) = self.caches[core].lines.victim(line) {
            if self.caches[core].at(victim).dirty != 0 {
                self.put(machine, core, victim);
                machine.dirty_eviction();
            }
            self.caches[core].update(victim, |line| line.state = LineState::Invalid);
        }
        let slot = self.caches[core].lines.tags().victim(line);
        self.hashes[core][slot] = 0;
    }

    /// Writes back a line's dirty bytes outside a release.
    fn put(&mut self, machine: &mut Machine, core: usize, slot: Slot) {
        let cache = &mut self.caches[core];
        let line = cache.at(slot);
        if line.dirty != 0
            && !line.exempt
            && let Some(signatures) = &mut self.signatures
        {
            signatures.record(machine, core, cache.lines.line(slot));
        }
        cache.put(machine, slot);
    }

    fn commit(&mut self, machine: &mut Machine, core: usize, cause: Cause) {
        self.caches[core].commit(machine, cause, |machine, line| {
            if let Some(signatures) = &mut self.signatures {
                signatures.record(machine, core, line);
            }
        });
    }
}

/// Tests one slice against the V lines of the sets that can hold its lines.
fn apply_slice(
    machine: &mut Machine,
    cache: &mut WriteBitCache,
    hashes: &mut [u32],
    index: usize,
    slice: u32,
) {
    let (sets, ways) = (cache.lines.tags().sets(), cache.lines.tags().ways());
    let layout = &machine.design.signature;
    let counters = &mut machine.tally.counters;
    for set in (index & (sets - 1)..sets).step_by(layout.slices) {
        let first = cache.lines.tags().first_slot(set as LineAddr);
        for slot in cache.exposed.in_cache_set(first, ways) {
            if layout.slices > sets && layout.slice_of(cache.lines.line(slot)) != index {
                continue;
            }
            if hashes[slot] == 0 {
                hashes[slot] = layout.bits_of(cache.lines.line(slot));
            }
            counters.signature_accesses += 1;
            let in_signature = hashes[slot] & !slice == 0;
            let state = rules::after_acquire(Variant::Full, LineState::Valid, in_signature);
            if state != LineState::Valid {
                cache.update(slot, |line| line.state = state);
                counters.self_invalidated_lines += 1;
            }
        }
    }
}

impl Protocol for Neat {
    fn access(&mut self, machine: &mut Machine, request: Request) -> &mut [u8] {
        let slot = self.serve(machine, request);
        self.caches[request.core].lines.data(slot)
    }

    fn atomic<'a>(&'a mut self, machine: &'a mut Machine, request: Request) -> &'a mut [u8] {
        let Request { core, line, .. } = request;
        let found = self.caches[core].lines.find(line);
        let copy = self.caches[core].state_of(found);
        let exempt = (self.pages.as_mut())
            .is_some_and(|pages| pages.touch(machine, &mut self.caches, request, copy));
        if let Some(place) = found {
            self.put(machine, core, place.slot);
            let state = rules::demoted(self.variant, copy.state);
            self.caches[core].update(place.slot, |line| line.state = state);
        }
        if copy.dirty != 0 {
            self.caches[core].await_acknowledgements(machine, Cause::Miss);
        }
        machine.llc_atomic(line, request.write);
        if request.write
            && !exempt
            && let Some(signatures) = &mut self.signatures
        {
            signatures.record(machine, core, line);
        }
        machine.shared_data(line)
    }

    fn acquire(&mut self, machine: &mut Machine, core: usize) {
        if rules::acquire_commits(self.variant) {
            self.commit(machine, core, Cause::Acquire);
        }
        if self.signatures.is_none() {
            let state = rules::after_acquire(self.variant, LineState::Valid, false);
            return self.caches[core].self_invalidate_all(machine, state);
        }
        let cycles = self.fetch_signature(machine, core);
        machine.stall(Cause::Acquire, cycles);
    }

    fn release(&mut self, machine: &mut Machine, core: usize) {
        self.commit(machine, core, Cause::Release);
    }

    fn has_progress_timer(&self) -> bool {
        true
    }

    fn metadata_bits(&self, design: &Design) -> MetadataBits {
        let state_bits = 1 + u64::from(self.variant.has_pi()) + u64::from(self.pages.is_some());
        let cores = design.cores as u64;
        let counter_bits = design.llc.banks as u64 * bits_for(private_lines(design) / cores + 1);
        let signature_bits = match self.signatures {
            Some(_) => design.signature.slices * design.signature.slice_bits,
            None => 0,
        };
        MetadataBits {
            private: private_lines(design) * (state_bits + design.line_bytes as u64),
            shared: cores * (counter_bits + signature_bits as u64),
        }
    }
}

#[cfg(test)]
mod tests;
