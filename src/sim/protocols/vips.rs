//! VIPS: self-invalidation at an acquire, and write-through by way of a small buffer.

use neat_gen::Design;

use super::{MetadataBits, Protocol, Request, line_address_bits, private_lines};
use crate::{
    model::LineState,
    sim::{
        hardware::{Machine, Pages, Slot, WriteBitCache},
        tally::Cause,
    },
};

pub struct Vips {
    caches: Vec<WriteBitCache>,
    /// Each core's write-through buffer, least recently written first. An entry's bytes are the
    /// dirty ones of its slot.
    buffers: Vec<Vec<Slot>>,
    pages: Option<Pages>,
}

impl Vips {
    pub fn new(machine: &Machine) -> Self {
        Self {
            caches: WriteBitCache::all(machine),
            buffers: vec![Vec::new(); machine.design.cores],
            pages: None,
        }
    }

    pub fn classifying_pages(self, machine: &Machine) -> Self {
        Self {
            pages: Some(Pages::new(machine)),
            ..self
        }
    }

    /// Makes `slot` the newest entry of the buffer. The core does not wait for the oldest to leave.
    fn buffer(&mut self, machine: &mut Machine, core: usize, slot: Slot) {
        let buffer = &mut self.buffers[core];
        if let Some(age) = buffer.iter().rposition(|&entry| entry == slot) {
            return buffer[age..].rotate_left(1);
        }
        buffer.push(slot);
        if buffer.len() > machine.design.sim.write_through_entries {
            self.caches[core].put(machine, buffer.remove(0));
            machine.counters().committed_lines += 1;
        }
    }

    fn evict(&mut self, machine: &mut Machine, core: usize, slot: Slot) {
        let cache = &mut self.caches[core];
        if cache.at(slot).dirty != 0 {
            cache.put(machine, slot);
            machine.dirty_eviction();
            self.buffers[core].retain(|&entry| entry != slot);
        }
        cache.update(slot, |line| line.state = LineState::Invalid);
    }

    fn drain(&mut self, machine: &mut Machine, core: usize, cause: Cause) {
        self.buffers[core].clear();
        self.caches[core].commit(machine, cause, |_, _| {});
    }
}

impl Protocol for Vips {
    fn access(&mut self, machine: &mut Machine, request: Request) -> &mut [u8] {
        let Request { core, line, .. } = request;
        let found = self.caches[core].lines.find(line);
        let copy = self.caches[core].state_of(found);
        let exempt = (self.pages.as_mut())
            .is_some_and(|pages| pages.touch(machine, &mut self.caches, request, copy));
        let slot = match found {
            Some(place) => self.caches[core].lines.hit(machine, place),
            None => {
                if let Some(victim) = self.caches[core].lines.victim(line) {
                    self.evict(machine, core, victim);
                }
                self.caches[core].fetch(machine, line, None, exempt)
            }
        };
        if request.write && exempt {
            // A line of a private page has one dirty bit, so all of it will go back.
            self.caches[core].write(slot, machine.whole_line());
        } else if request.write {
            self.caches[core].write(slot, request.bytes);
            self.buffer(machine, core, slot);
        }
        self.caches[core].lines.data(slot)
    }

    fn atomic<'a>(&'a mut self, machine: &'a mut Machine, request: Request) -> &'a mut [u8] {
        let Request { core, line, .. } = request;
        let found = self.caches[core].lines.find(line);
        let copy = self.caches[core].state_of(found);
        if let Some(pages) = &mut self.pages {
            pages.touch(machine, &mut self.caches, request, copy);
        }
        if let Some(place) = found {
            self.evict(machine, core, place.slot);
        }
        if copy.dirty != 0 {
            self.caches[core].await_acknowledgements(machine, Cause::Miss);
        }
        machine.llc_atomic(line, request.write);
        machine.shared_data(line)
    }

    fn acquire(&mut self, machine: &mut Machine, core: usize) {
        self.drain(machine, core, Cause::Acquire);
        self.caches[core].self_invalidate_all(machine, LineState::Invalid);
    }

    fn release(&mut self, machine: &mut Machine, core: usize) {
        self.drain(machine, core, Cause::Release);
    }

    fn metadata_bits(&self, design: &Design) -> MetadataBits {
        // A valid bit, and with classification a dirty bit and the page's class.
        let line_bits = if self.pages.is_some() { 3 } else { 1 };
        let entries = (design.cores * design.sim.write_through_entries) as u64;
        let entry_bits = line_address_bits(design) + design.line_bytes as u64;
        MetadataBits {
            private: private_lines(design) * line_bits + entries * entry_bits,
            shared: 0,
        }
    }
}
