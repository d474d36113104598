//! The last write of each address, and the cores that have seen it.

use rustc_hash::FxHashMap;

use crate::trace::{Atomic, AtomicKind, MAX_CORES, Op, value_mask};

/// Plain writes share this many slots, so that memory does not follow the program's data.
const SLOT_BITS: u32 = 14;

#[derive(Clone, Copy, Default)]
struct Write {
    addr: u64,
    /// A bit for each core that has not read the address since.
    unseen_by: u64,
    time: u64,
    writer: u8,
}

/// An address that atomics use or a loop polls. Its last write is never forgotten.
#[derive(Default)]
struct Tracked {
    last: Write,
    is_atomic: bool,
    /// The bits that atomics have left set, and those that they have left clear.
    ones: u64,
    zeros: u64,
    /// A bit for each core that may be polling it with plain reads.
    watchers: u64,
    usage: Usage,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Usage {
    #[default]
    Unknown,
    /// A core has waited for a plain write to it.
    Flag,
    /// This core spun on it until this time, and no such write had come.
    Data(u8, u64),
}

/// When a core last did each of these.
#[derive(Clone, Copy, Default)]
struct History {
    acquired: u64,
    released: u64,
    wrote_flag: u64,
}

pub struct Locations {
    /// The spins that were replayed, and then turned out to race with a write.
    pub missed_waits: u64,
    tracked: FxHashMap<u64, Tracked>,
    slots: Vec<Write>,
    histories: [History; MAX_CORES],
    /// Counts writes and synchronization.
    time: u64,
}

impl Locations {
    pub fn new() -> Self {
        Self {
            missed_waits: 0,
            tracked: FxHashMap::default(),
            slots: vec![Write::default(); 1 << SLOT_BITS],
            histories: [History::default(); MAX_CORES],
            time: 0,
        }
    }

    /// Whether an atomic returns its word and is known to leave it as it is, as a failed
    /// test-and-set does.
    pub fn only_reads(&self, atomic: &Atomic) -> bool {
        let known = self.tracked.get(&atomic.addr);
        let (ones, zeros) = known.map_or((0, 0), |known| (known.ones, known.zeros));
        let mask = value_mask(atomic.size);
        let sets_nothing = atomic.operand & mask & !ones == 0;
        let clears_nothing = !atomic.operand & mask & !zeros == 0;
        match atomic.kind {
            AtomicKind::Load => true,
            AtomicKind::Swap => sets_nothing && clears_nothing,
            AtomicKind::Or => sets_nothing,
            AtomicKind::And => clears_nothing,
            AtomicKind::Add | AtomicKind::Xor => atomic.operand & mask == 0,
            AtomicKind::Cas => (atomic.compare & zeros | !atomic.compare & ones) & mask != 0,
            _ => false,
        }
    }

    /// Notes any event but a plain write. Returns whether it reads a write that is new to the core.
    #[inline]
    pub fn observe(&mut self, core: usize, op: &Op, only_reads: bool) -> bool {
        match op {
            Op::Read(read) => return self.read(core, read.addr),
            Op::Acquire(_) => self.histories[core].acquired = self.tick(),
            Op::Release(_) => self.histories[core].released = self.tick(),
            Op::Atomic(atomic) => {
                let now = self.tick();
                (self.histories[core].acquired, self.histories[core].released) = (now, now);
                self.track(atomic.addr).is_atomic = true;
                if only_reads {
                    return self.read(core, atomic.addr);
                }
                self.modify(core, atomic);
            }
            _ => {}
        }
        false
    }

    /// Notes a plain write. If another core may be waiting for it, returns the watchers.
    #[inline]
    pub fn write(&mut self, core: usize, addr: u64) -> Option<u64> {
        let write = self.new_write(core, addr);
        let Some(tracked) = self.tracked.get_mut(&addr) else {
            self.slots[slot_of(addr)] = write;
            return None;
        };
        (tracked.last, tracked.ones, tracked.zeros) = (write, 0, 0);
        if let Usage::Data(spinner, until) = tracked.usage
            && usize::from(spinner) != core
            && self.histories[core].acquired <= until
        {
            tracked.usage = Usage::Flag;
            self.missed_waits += 1;
        }
        let watchers = tracked.watchers & !(1 << core);
        (watchers != 0 || tracked.usage == Usage::Flag).then(|| {
            self.histories[core].wrote_flag = write.time;
            watchers
        })
    }

    pub fn has_news(&self, core: usize, addr: u64) -> bool {
        (self.last_write(addr)).is_some_and(|write| write.unseen_by >> core & 1 != 0)
    }

    /// Whether another core wrote last, and no release and acquire can have ordered that.
    pub fn races(&self, core: usize, addr: u64) -> bool {
        self.last_write(addr).is_some_and(|write| {
            let writer = usize::from(write.writer);
            let ordered = self.histories[writer]
                .released
                .min(self.histories[core].acquired);
            writer != core && ordered < write.time
        })
    }

    #[inline]
    pub fn is_flag(&self, addr: u64) -> bool {
        self.usage(addr) == Usage::Flag
    }

    pub fn is_tracked(&self, addr: u64) -> bool {
        self.tracked.contains_key(&addr)
    }

    pub fn is_data(&self, addr: u64) -> bool {
        matches!(self.usage(addr), Usage::Data(..))
    }

    /// Whether the core has written a flag since this one was written: it expects an answer.
    pub fn is_unanswered(&self, core: usize, addr: u64) -> bool {
        (self.last_write(addr)).is_some_and(|write| write.time < self.histories[core].wrote_flag)
    }

    /// Notes that the core has waited for the last write to `addr`.
    pub fn confirm_flag(&mut self, core: usize, addr: u64) {
        self.track(addr).usage = Usage::Flag;
        self.read(core, addr);
    }

    pub fn note_data(&mut self, core: usize, addr: u64) {
        if !self.is_flag(addr) {
            self.track(addr).usage = Usage::Data(core as u8, self.time);
        }
    }

    pub fn watch(&mut self, core: usize, addr: u64) {
        self.track(addr).watchers |= 1 << core;
    }

    pub fn unwatch(&mut self, core: usize, addr: u64) {
        let tracked = self.track(addr);
        tracked.watchers &= !(1 << core);
        if tracked.watchers == 0 && !tracked.is_atomic && tracked.usage == Usage::Unknown {
            self.slots[slot_of(addr)] = tracked.last;
            self.tracked.remove(&addr);
        }
    }

    #[inline]
    fn read(&mut self, core: usize, addr: u64) -> bool {
        let write = match self.tracked.get_mut(&addr) {
            Some(tracked) => &mut tracked.last,
            None => &mut self.slots[slot_of(addr)],
        };
        let news = write.unseen_by & u64::from(write.addr == addr) << core;
        write.unseen_by ^= news;
        news != 0
    }

    fn modify(&mut self, core: usize, atomic: &Atomic) {
        let write = self.new_write(core, atomic.addr);
        let tracked = self.track(atomic.addr);
        let mask = value_mask(atomic.size);
        let (set, clear) = (atomic.operand & mask, !atomic.operand & mask);
        let Tracked { ones, zeros, .. } = *tracked;
        tracked.last = write;
        (tracked.ones, tracked.zeros) = match atomic.kind {
            AtomicKind::Store | AtomicKind::Swap => (set, clear),
            AtomicKind::Cas if ones | zeros == mask => (set, clear),
            AtomicKind::Or => (ones | set, zeros & !set),
            AtomicKind::And => (ones & !clear, zeros | clear),
            _ => (0, 0),
        };
    }

    #[inline]
    fn usage(&self, addr: u64) -> Usage {
        (self.tracked.get(&addr)).map_or(Usage::Unknown, |tracked| tracked.usage)
    }

    fn last_write(&self, addr: u64) -> Option<&Write> {
        let tracked = self.tracked.get(&addr);
        let write = tracked.map_or(&self.slots[slot_of(addr)], |tracked| &tracked.last);
        (write.addr == addr && write.time != 0).then_some(write)
    }

    fn track(&mut self, addr: u64) -> &mut Tracked {
        self.tracked.entry(addr).or_insert_with(|| Tracked {
            last: self.slots[slot_of(addr)],
            ..Tracked::default()
        })
    }

    #[inline]
    fn new_write(&mut self, core: usize, addr: u64) -> Write {
        Write {
            addr,
            unseen_by: !(1 << core),
            time: self.tick(),
            writer: core as u8,
        }
    }

    #[inline]
    fn tick(&mut self) -> u64 {
        self.time += 1;
        self.time
    }
}

#[inline]
fn slot_of(addr: u64) -> usize {
    (addr.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - SLOT_BITS)) as usize
}
