//! Finds data races by the oracle's rule, without values.
//!
//! To stay cheap it watches a sample of the 64-byte blocks, chosen by a hash. A block is watched
//! from the start or not at all, so every race that it reports is real.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::LISTED;
use crate::bits::ones;
use crate::oracle::{AccessKind, Clocks, History, lanes};
use crate::trace::{AtomicKind, Notes, Op};

const BLOCK_BYTES: u64 = 64;
/// The sample is halved when it has more blocks than this.
const MOST_BLOCKS: usize = 1 << 14;
/// It is also halved, at most this often, for each further such number of accesses to it.
const HALVINGS_FOR_SPEED: u32 = 4;
const ACCESSES_PER_HALVING: u64 = 1 << 20;

/// Real programs have a few racy flags and counters. More bytes than this mean that
/// synchronization is missing; so does one racing access in a hundred, if they are this many.
const HEAVY_BYTES: u64 = 256;
const HEAVY_ACCESSES: u64 = 100;

#[derive(Debug, Serialize)]
pub struct RaceSummary {
    pub races: Vec<Race>,
    /// Whether some memory was not watched, so that there may be more.
    pub races_sampled: bool,
    pub races_heavily: bool,
    #[serde(skip)]
    pub bytes_found: u64,
}

/// The races in one variable, or else in one block.
#[derive(Debug, PartialEq, Eq, Serialize)]
pub struct Race {
    /// Of the first racy byte, in hexadecimal.
    pub address: String,
    pub symbol: Option<String>,
    pub bytes: u64,
    pub accesses: u64,
    pub cores: Vec<usize>,
}

/// Bytes of one aligned eight.
#[derive(Clone, Copy, Default)]
struct RacyWord {
    lanes: u8,
    accesses: u64,
    cores: u64,
}

#[derive(Clone, Copy, Default)]
struct Tally {
    bytes: u64,
    accesses: u64,
    cores: u64,
}

pub struct Races {
    clocks: Clocks,
    is_exhaustive: bool,
    halvings: u32,
    blocks: FxHashMap<u64, Box<[History; BLOCK_BYTES as usize / 8]>>,
    watched_accesses: u64,
    /// By the address of the first byte of an access that raced.
    racy: FxHashMap<u64, RacyWord>,
}

impl Races {
    pub fn new(cores: usize, is_exhaustive: bool) -> Self {
        Self {
            clocks: Clocks::new(cores),
            is_exhaustive,
            halvings: 0,
            blocks: FxHashMap::default(),
            watched_accesses: 0,
            racy: FxHashMap::default(),
        }
    }

    #[inline]
    pub fn add(&mut self, core: usize, op: &Op) {
        match *op {
            Op::Work(_) | Op::Region(_) => {}
            Op::Read(access) | Op::Write(access) => {
                if is_sampled(access.addr / BLOCK_BYTES, self.halvings) {
                    let write = matches!(op, Op::Write(_));
                    let kind = AccessKind {
                        write,
                        atomic: false,
                    };
                    self.touch(core, access.addr, access.size, kind);
                }
            }
            _ => self.synchronize(core, op),
        }
    }

    fn synchronize(&mut self, core: usize, op: &Op) {
        match *op {
            Op::Acquire(id) => self.clocks.acquire(core, id, self.clocks.next_turn(id)),
            Op::Release(id) => self.clocks.release(core, id, self.clocks.next_turn(id)),
            Op::Fence { acq, rel } => self.clocks.fence(core, acq, rel),
            Op::Atomic(atomic) => {
                if atomic.kind != AtomicKind::Store {
                    self.clocks.observe(core, atomic.addr);
                }
                self.clocks.fence(core, atomic.acq, false);
                let write = atomic.kind.writes();
                if is_sampled(atomic.addr / BLOCK_BYTES, self.halvings) {
                    self.touch(
                        core,
                        atomic.addr,
                        atomic.size,
                        AccessKind {
                            write,
                            atomic: true,
                        },
                    );
                }
                self.clocks.fence(core, false, atomic.rel);
                if write {
                    self.clocks.publish(core, atomic.addr);
                }
            }
            _ => {}
        }
    }

    fn touch(&mut self, core: usize, addr: u64, size: u8, kind: AccessKind) {
        let block = self.blocks.entry(addr / BLOCK_BYTES).or_default();
        let history = &mut block[(addr % BLOCK_BYTES / 8) as usize];
        let conflict = history.touch(core, self.clocks.now(core), lanes(addr, size), kind);
        if conflict.lanes != 0 {
            let first = addr & !7 | u64::from(conflict.lanes.trailing_zeros());
            let word = self.racy.entry(first).or_default();
            word.lanes |= conflict.lanes;
            word.accesses += 1;
            word.cores |= conflict.agents as u64 | 1 << core;
        }
        self.watched_accesses += 1;
        let is_slow = self.halvings < HALVINGS_FOR_SPEED
            && self.watched_accesses > u64::from(self.halvings + 1) * ACCESSES_PER_HALVING;
        if !self.is_exhaustive && (is_slow || self.blocks.len() > MOST_BLOCKS) {
            self.halvings += 1;
            self.blocks
                .retain(|&block, _| is_sampled(block, self.halvings));
        }
    }

    /// The racy bytes of each variable, or else of each block, with the address of the first.
    fn grouped(&self, notes: &Notes) -> Vec<(u64, Tally)> {
        let mut words: Vec<_> = self.racy.iter().collect();
        words.sort_unstable_by_key(|&(addr, _)| addr);
        let mut groups = FxHashMap::default();
        // Accesses that start at different bytes of a word may share later ones.
        for word in words.chunk_by(|(one, _), (next, _)| *one / 8 == *next / 8) {
            let mut counted = 0;
            for &(&addr, racy) in word {
                let key = notes
                    .symbol_at(addr)
                    .map(|symbol| symbol.addr)
                    .ok_or(addr / BLOCK_BYTES);
                let (_, tally) = groups.entry(key).or_insert((addr, Tally::default()));
                tally.bytes += u64::from((racy.lanes & !counted).count_ones());
                tally.accesses += racy.accesses;
                tally.cores |= racy.cores;
                counted |= racy.lanes;
            }
        }
        groups.into_values().collect()
    }

    pub fn summary(&self, notes: &Notes) -> RaceSummary {
        let mut groups = self.grouped(notes);
        groups.sort_unstable_by_key(|&(first, tally)| (Reverse(tally.accesses), first));
        let bytes_found = groups.iter().map(|(_, tally)| tally.bytes).sum();
        let accesses: u64 = groups.iter().map(|(_, tally)| tally.accesses).sum();
        let listed = groups.into_iter().take(LISTED).map(|(first, tally)| Race {
            address: format!("{first:#x}"),
            symbol: notes.name(first, 1),
            bytes: tally.bytes,
            accesses: tally.accesses,
            cores: ones(tally.cores).collect(),
        });
        RaceSummary {
            races: listed.collect(),
            races_sampled: self.halvings > 0,
            races_heavily: bytes_found > HEAVY_BYTES
                || accesses >= HEAVY_ACCESSES.max(self.watched_accesses / 100),
            bytes_found,
        }
    }
}

/// Each halving keeps a subset. Fibonacci hashing spreads it evenly over any array.
#[inline]
fn is_sampled(block: u64, halvings: u32) -> bool {
    block.wrapping_mul(0x9e37_79b9_7f4a_7c15).leading_zeros() >= halvings
}
