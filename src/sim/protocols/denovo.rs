//! DeNovo without annotations (Sinclair, Alsop and Adve, MICRO 2015): a core registers the words
//! that it writes at the LLC, and an acquire invalidates all the others.

use std::collections::hash_map::Entry;

use neat_gen::Design;
use rustc_hash::FxHashMap;

use super::{MetadataBits, Protocol, Request, line_address_bits, private_lines};
use crate::{
    bits::ones,
    model::{ByteMask, LineAddr},
    sim::{
        hardware::{Job, Machine, PrivateCache, Slot, SlotSet, merge},
        tally::Cause,
    },
};

const WORD_BYTES: u64 = 4;

/// The bytes of a line in each state. Its mask holds those that are written and not yet registered.
#[derive(Clone, Copy, Default)]
struct Words {
    valid: ByteMask,
    registered: ByteMask,
}

struct Core {
    lines: PrivateCache<Words>,
    /// The lines with valid words.
    exposed: SlotSet,
    /// The lines with bytes to register, least recently written first.
    buffer: Vec<Slot>,
    /// When its last registration is acknowledged.
    acknowledged_at: u64,
}

pub struct DeNovo {
    cores: Vec<Core>,
    /// A bit for each core that has registered any word of the line.
    owners: FxHashMap<LineAddr, u64>,
}

/// Every byte of the words that hold any of `bytes`.
fn words_with(bytes: ByteMask) -> ByteMask {
    let first_bytes = ByteMask::MAX / 0xf;
    ((bytes | bytes >> 1 | bytes >> 2 | bytes >> 3) & first_bytes) * 0xf
}

impl DeNovo {
    pub fn new(machine: &Machine) -> Self {
        let core = |lines: PrivateCache<_>| Core {
            exposed: SlotSet::new(lines.tags().slots()),
            buffer: Vec::new(),
            acknowledged_at: 0,
            lines,
        };
        Self {
            cores: PrivateCache::all(machine).into_iter().map(core).collect(),
            owners: FxHashMap::default(),
        }
    }

    /// Returns the line's slot, having made room for it if it was absent.
    fn install(&mut self, machine: &mut Machine, core: usize, line: LineAddr) -> Slot {
        let found = self.cores[core].lines.find(line);
        if found.is_none()
            && let Some(victim) = self.cores[core].lines.victim(line)
        {
            self.evict(machine, core, victim);
        }
        self.cores[core].lines.install(line, found)
    }

    fn evict(&mut self, machine: &mut Machine, core: usize, slot: Slot) {
        self.register_buffered(machine, core, slot);
        let Core { lines, exposed, .. } = &mut self.cores[core];
        let line = lines.line(slot);
        let registered = lines.remove(slot).registered;
        exposed.set(slot, false);
        if registered != 0 {
            machine.write_back(line, lines.data(slot), registered);
            machine.post(line, Job::Write(machine.flits_with(registered)));
            machine.send_control(1);
            machine.dirty_eviction();
            self.disown(core, line);
        }
    }

    fn disown(&mut self, core: usize, line: LineAddr) {
        if let Entry::Occupied(mut owners) = self.owners.entry(line) {
            *owners.get_mut() &= !(1 << core);
            if *owners.get() == 0 {
                owners.remove();
            }
        }
    }

    /// The other cores that have registered words of a line, each with its slot.
    fn other_owners(&self, core: usize, line: LineAddr) -> smallvec::SmallVec<[(usize, Slot); 4]> {
        let owners = self
            .owners
            .get(&line)
            .map_or(0, |owners| owners & !(1 << core));
        let slot = |owner: usize| self.cores[owner].lines.tags().find(line);
        ones(owners)
            .map(|owner| (owner, slot(owner).expect("an owner holds its line")))
            .collect()
    }

    /// Has an owner send some bytes. Returns the cycles that they lose on its link.
    fn forward(
        &mut self,
        machine: &mut Machine,
        (owner, from): (usize, Slot),
        (core, to): (usize, Slot),
        bytes: ByteMask,
    ) -> u64 {
        let [sender, receiver] = self
            .cores
            .get_disjoint_mut([owner, core])
            .expect("two cores");
        let kept = receiver.lines.mask(to);
        merge(
            receiver.lines.data(to),
            sender.lines.data(from),
            bytes & !kept,
        );
        machine.forward(owner, machine.flits_with(bytes))
    }

    /// Each owner of a `wanted` byte sends all its words of the line. The LLC, if it is needed,
    /// sends all that nobody has registered.
    fn read_miss(&mut self, machine: &mut Machine, request: Request, wanted: ByteMask) -> Slot {
        let Request { core, line, .. } = request;
        let slot = self.install(machine, core, line);
        let owners = self.other_owners(core, line);
        let registered = |this: &Self, (core, slot): (usize, Slot)| {
            this.cores[core].lines.state(slot).registered
        };
        let at_llc = (owners.iter().chain([&(core, slot)]))
            .fold(machine.whole_line(), |bytes, &owner| {
                bytes & !registered(self, owner)
            });
        let mut received = 0;
        if wanted & at_llc != 0 {
            machine.miss_to_llc(line);
            machine.send_data(machine.flits_with(at_llc));
            let lines = &mut self.cores[core].lines;
            let kept = lines.mask(slot);
            merge(lines.data(slot), machine.shared_data(line), at_llc & !kept);
            received = at_llc;
        } else {
            machine.miss_to_directory(line);
        }
        let mut delay = None;
        for owner in owners {
            let words = registered(self, owner);
            if words & wanted != 0 {
                machine.send_control(1);
                delay = delay.max(Some(self.forward(machine, owner, (core, slot), words)));
                received |= words;
            }
        }
        if let Some(delay) = delay {
            machine.remote_round_trip(delay);
        }
        self.cores[core].lines.state_mut(slot).valid |= received;
        self.cores[core].exposed.set(slot, true);
        slot
    }

    /// Moves `words` to a core, with the bytes that it has not written. If other cores had any,
    /// returns the cycles that their answers lose.
    fn take_words(
        &mut self,
        machine: &mut Machine,
        core: usize,
        slot: Slot,
        words: ByteMask,
    ) -> Option<u64> {
        let line = self.cores[core].lines.line(slot);
        let mut needed = words & !self.cores[core].lines.mask(slot);
        let mut delay = None;
        for (owner, from) in self.other_owners(core, line) {
            let lost = self.cores[owner].lines.state(from).registered & words;
            if lost == 0 {
                continue;
            }
            let lateness = if lost & needed == 0 {
                machine.send_control(2);
                0
            } else {
                machine.send_control(1);
                self.forward(machine, (owner, from), (core, slot), lost & needed)
            };
            delay = delay.max(Some(lateness));
            needed &= !lost;
            machine.counters().invalidated_lines += 1;
            let state = self.cores[owner].lines.state_mut(from);
            state.valid &= !lost;
            state.registered &= !lost;
            if state.registered == 0 {
                self.disown(owner, line);
                self.cores[owner].drop_if_empty(from);
            }
        }
        let lines = &mut self.cores[core].lines;
        if needed != 0 {
            merge(lines.data(slot), machine.shared_data(line), needed);
            machine.send_data(machine.flits_with(needed));
        } else if delay.is_none() {
            machine.send_control(1);
        }
        lines.state_mut(slot).registered |= words;
        *lines.mask_mut(slot) &= !words;
        *self.owners.entry(line).or_default() |= 1 << core;
        delay
    }

    /// Registers the written words of a line, if it is in the buffer. The core does not wait.
    fn register_buffered(&mut self, machine: &mut Machine, core: usize, slot: Slot) {
        let Core { lines, buffer, .. } = &mut self.cores[core];
        let written = lines.mask(slot);
        if written == 0 {
            return;
        }
        buffer.retain(|&entry| entry != slot);
        machine.send_control(1);
        machine.counters().llc_accesses += 1;
        machine.counters().committed_lines += 1;
        let mut acknowledged_at = machine.post(lines.line(slot), Job::Control);
        if let Some(delay) = self.take_words(machine, core, slot, words_with(written)) {
            acknowledged_at += 2 * machine.design.sim.remote_cycles + delay;
        }
        let latest = &mut self.cores[core].acknowledged_at;
        *latest = acknowledged_at.max(*latest);
    }

    /// A write never fetches. Its line becomes the newest of the buffer.
    fn write(&mut self, machine: &mut Machine, request: Request) -> Slot {
        let Request { core, line, .. } = request;
        let slot = match self.cores[core].lines.find(line) {
            Some(place) => self.cores[core].lines.hit(machine, place),
            None => {
                machine.l1_hit();
                self.install(machine, core, line)
            }
        };
        let Core { lines, buffer, .. } = &mut self.cores[core];
        let unregistered = request.bytes & !lines.state(slot).registered;
        if unregistered != 0 {
            *lines.mask_mut(slot) |= unregistered;
            match buffer.iter().rposition(|&entry| entry == slot) {
                Some(age) => buffer[age..].rotate_left(1),
                None => buffer.push(slot),
            }
            if buffer.len() > machine.design.sim.write_through_entries {
                let oldest = buffer[0];
                self.register_buffered(machine, core, oldest);
            }
        }
        slot
    }
}

impl Core {
    fn drop_if_empty(&mut self, slot: Slot) {
        let Words { valid, registered } = *self.lines.state(slot);
        if valid | registered | self.lines.mask(slot) == 0 {
            self.exposed.set(slot, false);
            self.lines.remove(slot);
        }
    }
}

impl Protocol for DeNovo {
    fn access(&mut self, machine: &mut Machine, request: Request) -> &mut [u8] {
        let lines = &mut self.cores[request.core].lines;
        let slot = if request.write {
            self.write(machine, request)
        } else {
            let found = lines.find(request.line);
            let held = found.map_or(0, |place| {
                let words = lines.state(place.slot);
                words.valid | words.registered | lines.mask(place.slot)
            });
            match (found, request.bytes & !held) {
                (Some(place), 0) => lines.hit(machine, place),
                (_, wanted) => self.read_miss(machine, request, wanted),
            }
        };
        self.cores[request.core].lines.data(slot)
    }

    /// Even a load registers its word, as in DeNovoSync without back-off.
    fn atomic<'a>(&'a mut self, machine: &'a mut Machine, request: Request) -> &'a mut [u8] {
        let Request { core, line, .. } = request;
        let lines = &mut self.cores[core].lines;
        let found = lines.find(line);
        let registered = found.map_or(0, |place| lines.state(place.slot).registered);
        let words = words_with(request.bytes) & !registered;
        if let (Some(place), 0) = (found, words) {
            let slot = lines.hit(machine, place);
            return self.cores[core].lines.data(slot);
        }
        let slot = self.install(machine, core, line);
        let elsewhere = self.other_owners(core, line).into_iter();
        let elsewhere =
            elsewhere.map(|(owner, slot)| self.cores[owner].lines.state(slot).registered);
        if elsewhere.fold(words, |words, theirs| words & !theirs) == 0 {
            machine.miss_to_directory(line);
        } else {
            machine.miss_to_llc(line);
        }
        if let Some(delay) = self.take_words(machine, core, slot, words) {
            machine.remote_round_trip(delay);
        }
        let Core { lines, buffer, .. } = &mut self.cores[core];
        if lines.mask(slot) == 0 {
            buffer.retain(|&entry| entry != slot);
        }
        lines.data(slot)
    }

    fn acquire(&mut self, machine: &mut Machine, core: usize) {
        let core = &mut self.cores[core];
        let mut start = 0;
        while let Some(slot) = core.exposed.first_from(start) {
            let words = core.lines.state_mut(slot);
            let lost = std::mem::take(&mut words.valid) & !words.registered;
            machine.counters().self_invalidated_lines += u64::from(lost != 0);
            core.exposed.set(slot, false);
            core.drop_if_empty(slot);
            start = slot + 1;
        }
    }

    fn release(&mut self, machine: &mut Machine, core: usize) {
        while let Some(&slot) = self.cores[core].buffer.first() {
            self.register_buffered(machine, core, slot);
        }
        machine.stall_until(Cause::Release, self.cores[core].acknowledged_at);
    }

    fn metadata_bits(&self, design: &Design) -> MetadataBits {
        // The LLC keeps a registered word's owner in place of its data.
        let line_words = design.line_bytes as u64 / WORD_BYTES;
        let entries = (design.cores * design.sim.write_through_entries) as u64;
        let entry_bits = line_address_bits(design) + design.line_bytes as u64;
        MetadataBits {
            private: private_lines(design) * 2 * line_words + entries * entry_bits,
            shared: design.llc.size / WORD_BYTES,
        }
    }
}
