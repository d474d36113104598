//! A core's L1 and, if there is one, its inclusive L2.
//!
//! A line's state and data are kept once, in the outer level. An L1 inside an L2 is then only a
//! tag array that decides how long a hit takes.

use super::{Machine, Slot, tags::Tags};
use crate::model::{ByteMask, LineAddr};

pub struct PrivateCache<State> {
    outer: Tags,
    inner: Option<Inner>,
    states: Vec<State>,
    /// Apart from the states, which every access needs and so should stay in the host's cache.
    masks: Vec<ByteMask>,
    /// The bytes kept for each slot: a line's when the run carries data, else none.
    data_bytes: usize,
    data: Vec<u8>,
}

struct Inner {
    tags: Tags,
    outer_slots: Vec<u32>,
}

/// Where a line was found.
#[derive(Clone, Copy)]
pub struct Place {
    pub slot: Slot,
    l1_slot: Option<Slot>,
}

impl<State: Clone + Default> PrivateCache<State> {
    pub fn new(machine: &Machine) -> Self {
        let (l1, sim) = (&machine.design.l1, &machine.design.sim);
        let tags = Tags::new(l1.sets, l1.ways);
        let (outer, inner) = if sim.l2_sets == 0 {
            (tags, None)
        } else {
            let outer_slots = vec![0; tags.slots()];
            let l2 = Tags::new(sim.l2_sets, sim.l2_ways);
            (l2, Some(Inner { tags, outer_slots }))
        };
        Self {
            states: vec![State::default(); outer.slots()],
            masks: vec![0; outer.slots()],
            data_bytes: machine.data_bytes(),
            data: vec![0; outer.slots() * machine.data_bytes()],
            outer,
            inner,
        }
    }

    /// One cache for each core.
    pub fn all(machine: &Machine) -> Vec<Self> {
        let cores = 0..machine.design.cores;
        cores.map(|_| Self::new(machine)).collect()
    }

    /// The tags of the outer level, to which slots refer.
    pub fn tags(&self) -> &Tags {
        &self.outer
    }

    /// Looks for a line on behalf of the core. It takes no time until [`Self::hit`].
    #[inline(always)]
    pub fn find(&self, line: LineAddr) -> Option<Place> {
        let Some(inner) = &self.inner else {
            let l1_slot = self.outer.find(line);
            return l1_slot.map(|slot| Place { slot, l1_slot });
        };
        let l1_slot = inner.tags.find(line);
        let slot = match l1_slot {
            Some(l1_slot) => inner.outer_slots[l1_slot] as Slot,
            None => self.outer.find(line)?,
        };
        Some(Place { slot, l1_slot })
    }

    /// Serves an access from where the line was found, and charges its latency.
    #[inline(always)]
    pub fn hit(&mut self, machine: &mut Machine, place: Place) -> Slot {
        match (place.l1_slot, &mut self.inner) {
            (Some(l1_slot), Some(inner)) => inner.tags.touch(l1_slot),
            (Some(l1_slot), None) => self.outer.touch(l1_slot),
            (None, _) => {
                self.outer.touch(place.slot);
                self.fill_l1(place.slot);
                machine.l2_hit();
                return place.slot;
            }
        }
        machine.l1_hit();
        place.slot
    }

    /// The slot that must be emptied before `line`, which is absent, can come in.
    #[inline]
    pub fn victim(&self, line: LineAddr) -> Option<Slot> {
        let slot = self.outer.victim(line);
        self.outer.line_at(slot).map(|_| slot)
    }

    /// Takes a free slot for `line`, which is absent, or refreshes the one where it was `found`.
    #[inline]
    pub fn install(&mut self, line: LineAddr, found: Option<Place>) -> Slot {
        let slot = found.map_or_else(|| self.outer.victim(line), |place| place.slot);
        debug_assert!(self.outer.line_at(slot).is_none_or(|held| held == line));
        self.outer.install(slot, line);
        self.fill_l1(slot);
        slot
    }

    /// Drops a line from both levels, and returns its last state.
    #[inline]
    pub fn remove(&mut self, slot: Slot) -> State {
        let line = self.line(slot);
        if let Some(inner) = &mut self.inner
            && let Some(l1_slot) = inner.tags.find(line)
        {
            inner.tags.remove(l1_slot);
        }
        self.outer.remove(slot);
        *self.mask_mut(slot) = 0;
        std::mem::take(self.state_mut(slot))
    }

    #[inline]
    pub fn line(&self, slot: Slot) -> LineAddr {
        self.outer.line_at(slot).expect("the slot holds a line")
    }

    #[inline]
    pub fn state(&self, slot: Slot) -> &State {
        &self.states[self.outer.transposed(slot)]
    }

    #[inline]
    pub fn state_mut(&mut self, slot: Slot) -> &mut State {
        &mut self.states[self.outer.transposed(slot)]
    }

    /// A bit for each byte of the line, for the protocol to use. It is clear in a new line.
    #[inline]
    pub fn mask(&self, slot: Slot) -> ByteMask {
        self.masks[self.outer.transposed(slot)]
    }

    #[inline]
    pub fn mask_mut(&mut self, slot: Slot) -> &mut ByteMask {
        &mut self.masks[self.outer.transposed(slot)]
    }

    /// The line's bytes; none unless the run carries data.
    #[inline]
    pub fn data(&mut self, slot: Slot) -> &mut [u8] {
        &mut self.data[slot * self.data_bytes..][..self.data_bytes]
    }

    #[inline]
    fn fill_l1(&mut self, slot: Slot) {
        let line = self.line(slot);
        if let Some(Inner { tags, outer_slots }) = &mut self.inner {
            let l1_slot = tags.find(line).unwrap_or_else(|| tags.victim(line));
            tags.install(l1_slot, line);
            outer_slots[l1_slot] = slot as u32;
        }
    }
}

/// Sends a line's data from one core's slot to another core's. Returns the cycles that it loses
/// on the sender's link.
pub fn copy_line<State: Clone + Default>(
    machine: &mut Machine,
    caches: &mut [PrivateCache<State>],
    (from, from_slot): (usize, Slot),
    (to, to_slot): (usize, Slot),
) -> u64 {
    let [sender, receiver] = caches.get_disjoint_mut([from, to]).expect("two cores");
    receiver
        .data(to_slot)
        .copy_from_slice(sender.data(from_slot));
    machine.forward(from, machine.line_flits())
}
