//! A private cache that knows which bytes its core wrote, as VIPS and Neat need.

use super::{Burst, Job, Machine, PrivateCache, Slot, SlotSet, private::Place};
use crate::{
    model::{ByteMask, LineAddr, LineState},
    sim::tally::Cause,
};

#[derive(Clone, Copy, Default)]
pub struct Line {
    pub state: LineState,
    pub dirty: ByteMask,
    /// Whether its page is private or read-only, so that acquires and releases skip it.
    pub exempt: bool,
}

pub struct WriteBitCache {
    /// Each state is a [`Line`]'s `state` and `exempt`; each mask is its `dirty`.
    pub lines: PrivateCache<(LineState, bool)>,
    /// The V lines that an acquire may self-invalidate.
    pub exposed: SlotSet,
    /// The dirty lines that a release must commit.
    pub uncommitted: SlotSet,
    /// When the last single write-back is acknowledged.
    pub acknowledged_at: u64,
}

impl WriteBitCache {
    /// One cache for each core.
    pub fn all(machine: &Machine) -> Vec<Self> {
        let with_sets = |lines: PrivateCache<_>| Self {
            exposed: SlotSet::new(lines.tags().slots()),
            uncommitted: SlotSet::new(lines.tags().slots()),
            acknowledged_at: 0,
            lines,
        };
        let caches = PrivateCache::all(machine);
        caches.into_iter().map(with_sets).collect()
    }

    /// The state of what [`PrivateCache::find`] found, or of an invalid line.
    #[inline]
    pub fn state_of(&self, found: Option<Place>) -> Line {
        found.map_or_else(Line::default, |place| self.at(place.slot))
    }

    #[inline]
    pub fn at(&self, slot: Slot) -> Line {
        let &(state, exempt) = self.lines.state(slot);
        Line {
            state,
            dirty: self.lines.mask(slot),
            exempt,
        }
    }

    /// Misses, and merges the LLC's line under the dirty bytes. An absent line needs a free way.
    #[inline]
    pub fn fetch(
        &mut self,
        machine: &mut Machine,
        line: LineAddr,
        found: Option<Place>,
        exempt: bool,
    ) -> Slot {
        machine.miss_to_llc(line);
        let slot = self.lines.install(line, found);
        let dirty = self.lines.mask(slot);
        machine.fill(line, self.lines.data(slot), dirty);
        self.update(slot, |line| {
            (line.state, line.exempt) = (LineState::Valid, exempt)
        });
        slot
    }

    /// Takes a free way in PI for a store, with no message.
    #[inline]
    pub fn allocate(&mut self, machine: &mut Machine, line: LineAddr, exempt: bool) -> Slot {
        machine.l1_hit();
        let slot = self.lines.install(line, None);
        self.update(slot, |line| {
            (line.state, line.exempt) = (LineState::PartiallyInvalid, exempt)
        });
        slot
    }

    #[inline]
    pub fn write(&mut self, slot: Slot, bytes: ByteMask) {
        match self.lines.mask_mut(slot) {
            0 => self.update(slot, |line| line.dirty = bytes),
            dirty => *dirty |= bytes,
        }
    }

    /// Changes a line, and keeps both sets in step. An invalid line leaves the cache.
    #[inline]
    pub fn update(&mut self, slot: Slot, change: impl FnOnce(&mut Line)) {
        let mut line = self.at(slot);
        change(&mut line);
        let Line {
            state,
            dirty,
            exempt,
        } = line;
        *self.lines.state_mut(slot) = (state, exempt);
        *self.lines.mask_mut(slot) = dirty;
        self.exposed.set(slot, !exempt && state == LineState::Valid);
        self.uncommitted.set(slot, !exempt && dirty != 0);
        if state == LineState::Invalid {
            debug_assert_eq!(dirty, 0, "dirty bytes are written back first");
            self.lines.remove(slot);
        }
    }

    /// Sends a line's dirty bytes, if any, in a message that is acknowledged by itself.
    #[inline]
    pub fn put(&mut self, machine: &mut Machine, slot: Slot) {
        if self.lines.mask(slot) != 0 {
            let flits = self.send_dirty(machine, slot);
            machine.send_control(1);
            self.acknowledged_at = machine.post(self.lines.line(slot), Job::Write(flits));
        }
    }

    /// Sends a dirty line's bytes as part of a burst.
    #[inline]
    pub fn stream(&mut self, machine: &mut Machine, slot: Slot, burst: &mut Burst) {
        let flits = self.send_dirty(machine, slot);
        burst.add(machine, self.lines.line(slot), flits);
    }

    /// Streams out every uncommitted line, and waits until all write-backs are acknowledged.
    pub fn commit(
        &mut self,
        machine: &mut Machine,
        cause: Cause,
        on_arrival: impl FnMut(&mut Machine, LineAddr),
    ) {
        let burst = self.stream_uncommitted(machine, on_arrival);
        machine.close(burst, cause);
        self.await_acknowledgements(machine, cause);
    }

    pub fn stream_uncommitted(
        &mut self,
        machine: &mut Machine,
        mut on_arrival: impl FnMut(&mut Machine, LineAddr),
    ) -> Burst {
        let mut burst = Burst::default();
        let mut start = 0;
        while let Some(slot) = self.uncommitted.first_from(start) {
            self.stream(machine, slot, &mut burst);
            on_arrival(machine, self.lines.line(slot));
            machine.counters().committed_lines += 1;
            start = slot + 1;
        }
        burst
    }

    pub fn await_acknowledgements(&self, machine: &mut Machine, cause: Cause) {
        machine.stall_until(cause, self.acknowledged_at);
    }

    /// Moves every exposed line to `state`.
    pub fn self_invalidate_all(&mut self, machine: &mut Machine, state: LineState) {
        let mut start = 0;
        while let Some(slot) = self.exposed.first_from(start) {
            self.update(slot, |line| line.state = state);
            machine.counters().self_invalidated_lines += 1;
            start = slot + 1;
        }
    }

    #[inline]
    fn send_dirty(&mut self, machine: &mut Machine, slot: Slot) -> u64 {
        let dirty = self.lines.mask(slot);
        self.update(slot, |line| line.dirty = 0);
        machine.write_back(self.lines.line(slot), self.lines.data(slot), dirty)
    }
}
