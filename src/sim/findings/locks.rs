//! Finds the locks, and the words of atomic updates, that cores wait for.
//!
//! Waiting is judged on an ideal machine, where every instruction and access takes one cycle.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::LISTED;
use crate::bits::ones;
use crate::trace::{AtomicKind, Notes, Op};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    /// An id that is acquired before it is first released, unlike a barrier's or a thread's.
    Lock,
    /// A word of read-modify-writes, such as a spin lock or a counter.
    Atomic,
}

#[derive(Debug, PartialEq, Eq, Serialize)]
pub struct Lock {
    /// In hexadecimal. A recorded lock's id is its address.
    pub address: String,
    pub symbol: Option<String>,
    pub kind: Kind,
    pub acquires: u64,
    /// Acquires by another core than the last to release it.
    pub handoffs: u64,
    /// Handoffs that came too early, and waited.
    pub waits: u64,
    pub cores: Vec<usize>,
}

#[derive(Clone, Copy, Default)]
struct Counts {
    acquires: u64,
    handoffs: u64,
    waits: u64,
    cores: u64,
}

#[derive(Default)]
struct Gate {
    is_lock: bool,
    /// The core that released it last, and the latest time at which any did.
    released: Option<(usize, u64)>,
    counts: Counts,
}

pub struct Locks {
    clocks: Vec<u64>,
    gates: FxHashMap<(Kind, u64), Gate>,
    /// `None` until the trace marks a region of interest.
    is_in_region: Option<bool>,
}

impl Locks {
    pub fn new(cores: usize) -> Self {
        Self {
            clocks: vec![0; cores],
            gates: FxHashMap::default(),
            is_in_region: None,
        }
    }

    #[inline]
    pub fn add(&mut self, core: usize, op: &Op) {
        let cycles = if let Op::Work(instructions) = *op {
            instructions
        } else {
            1
        };
        self.clocks[core] = self.clocks[core].saturating_add(cycles);
        if !matches!(op, Op::Read(_) | Op::Write(_) | Op::Work(_)) {
            self.synchronize(core, op);
        }
    }

    fn synchronize(&mut self, core: usize, op: &Op) {
        match *op {
            Op::Acquire(id) => self.acquire(core, (Kind::Lock, id), true),
            Op::Release(id) => self.release(core, (Kind::Lock, id)),
            Op::Atomic(atomic) => {
                let (key, writes) = ((Kind::Atomic, atomic.addr), atomic.kind.writes());
                self.acquire(core, key, writes && atomic.kind != AtomicKind::Store);
                if writes {
                    self.release(core, key);
                }
            }
            Op::Region(true) if self.is_in_region.is_none() => {
                (self.gates.values_mut()).for_each(|gate| gate.counts = Counts::default());
                self.is_in_region = Some(true);
            }
            Op::Region(opens) if self.is_in_region.is_some() => self.is_in_region = Some(opens),
            _ => {}
        }
    }

    fn acquire(&mut self, core: usize, key: (Kind, u64), takes_it: bool) {
        let gate = self.gates.entry(key).or_default();
        gate.is_lock |= gate.released.is_none();
        let (releaser, released_at) = gate.released.unwrap_or((core, 0));
        if takes_it && self.is_in_region != Some(false) {
            gate.counts.acquires += 1;
            gate.counts.handoffs += u64::from(releaser != core);
            gate.counts.waits += u64::from(releaser != core && released_at > self.clocks[core]);
            gate.counts.cores |= 1 << core;
        }
        self.clocks[core] = self.clocks[core].max(released_at);
    }

    fn release(&mut self, core: usize, key: (Kind, u64)) {
        let gate = self.gates.entry(key).or_default();
        let earlier = gate.released.map_or(0, |(_, time)| time);
        gate.released = Some((core, earlier.max(self.clocks[core])));
    }

    pub fn most_contended(&self, notes: &Notes) -> Vec<Lock> {
        let mut contended: Vec<_> = (self.gates.iter())
            .filter(|(_, gate)| gate.is_lock && gate.counts.waits > 0)
            .map(|(&key, gate)| (key, gate.counts))
            .collect();
        contended.sort_unstable_by_key(|&(key, counts)| (Reverse(counts.waits), key));
        let listed = contended.into_iter().take(LISTED);
        let describe = |((kind, addr), counts): ((Kind, u64), Counts)| Lock {
            address: format!("{addr:#x}"),
            symbol: notes.name(addr, 1),
            kind,
            acquires: counts.acquires,
            handoffs: counts.handoffs,
            waits: counts.waits,
            cores: ones(counts.cores).collect(),
        };
        listed.map(describe).collect()
    }
}
