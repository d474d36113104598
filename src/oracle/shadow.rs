//! The byte map: each byte's last value, and the accesses that a new one could race with.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// Words in a block of the map. Neighbours share one hash look-up's cache lines.
const BLOCK_WORDS: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Kind {
    pub write: bool,
    pub atomic: bool,
}

impl Kind {
    fn conflicts_with(self, other: Self) -> bool {
        (self.write || other.write) && !(self.atomic && other.atomic)
    }

    /// Whether everything that conflicts with `other` conflicts with this kind too.
    fn covers(self, other: Self) -> bool {
        (self.write || !other.write) && (!self.atomic || other.atomic)
    }
}

/// An earlier access to some bytes of a word.
#[derive(Clone, Copy)]
struct Stamp {
    epoch: u32,
    agent: u8,
    lanes: u8,
    kind: Kind,
}

/// An aligned eight bytes. A lane mask has one bit for each.
pub struct Word {
    pub value: u64,
    pub racy: u8,
    pub written: u8,
    /// For each byte, a filter over every value that it has held.
    held: [u32; 8],
    stamps: SmallVec<[Stamp; 2]>,
}

impl Word {
    fn new(value: u64) -> Self {
        let held = value.to_le_bytes().map(filter_bit);
        Self {
            value,
            racy: 0,
            written: 0,
            held,
            stamps: SmallVec::new(),
        }
    }

    /// Records an access by `agent`, whose clock is `now`; returns the lanes that it makes racy.
    #[inline]
    pub fn touch(&mut self, agent: usize, now: &[u32], lanes: u8, kind: Kind) -> u8 {
        let new = Stamp {
            epoch: now[agent],
            agent: agent as u8,
            lanes,
            kind,
        };
        let (mut racing, mut merged, mut emptied) = (0, false, false);
        for stamp in &mut self.stamps {
            if stamp.epoch > now[usize::from(stamp.agent)] {
                if kind.conflicts_with(stamp.kind) {
                    racing |= stamp.lanes & lanes;
                }
            } else if (stamp.agent, stamp.epoch, stamp.kind) == (new.agent, new.epoch, kind) {
                stamp.lanes |= lanes;
                merged = true;
            } else if kind.covers(stamp.kind) {
                // Whatever races with the older access races with this one too.
                stamp.lanes &= !lanes;
                emptied |= stamp.lanes == 0;
            }
        }
        if emptied {
            self.stamps.retain(|stamp| stamp.lanes != 0);
        }
        if !merged {
            self.stamps.push(new);
        }
        let newly = racing & !self.racy;
        self.racy |= racing;
        newly
    }

    /// Stores the given lanes of `value`.
    #[inline]
    pub fn store(&mut self, lanes: u8, value: u64) {
        let mut bytes = self.value.to_le_bytes();
        for lane in each_lane(lanes) {
            bytes[lane] = (value >> (8 * lane)) as u8;
            self.held[lane] |= filter_bit(bytes[lane]);
        }
        self.value = u64::from_le_bytes(bytes);
        self.written |= lanes;
    }

    /// Never false for a value that the byte has held.
    pub fn may_have_held(&self, lane: usize, byte: u8) -> bool {
        self.held[lane] & filter_bit(byte) != 0
    }
}

/// Values that differ in one bit never share a filter bit.
fn filter_bit(byte: u8) -> u32 {
    1 << ((byte ^ byte >> 5) & 31)
}

pub fn each_lane(lanes: u8) -> impl Iterator<Item = usize> {
    (0..8).filter(move |lane| lanes >> lane & 1 != 0)
}

pub struct Shadow {
    blocks: FxHashMap<u64, Box<[Word; BLOCK_WORDS]>>,
    initial: Box<dyn Fn(u64) -> u64 + Send>,
}

impl Shadow {
    pub fn new(initial: Box<dyn Fn(u64) -> u64 + Send>) -> Self {
        Self {
            blocks: FxHashMap::default(),
            initial,
        }
    }

    #[inline]
    pub fn word(&mut self, addr: u64) -> &mut Word {
        let base = addr & !(8 * BLOCK_WORDS as u64 - 1);
        let fresh = |index| Word::new((self.initial)(base + 8 * index as u64));
        let block = self
            .blocks
            .entry(base)
            .or_insert_with(|| Box::new(std::array::from_fn(fresh)));
        &mut block[(addr - base) as usize / 8]
    }

    /// The addresses of the words with a written byte, ascending.
    pub fn written_words(&self) -> Vec<u64> {
        let mut addresses = Vec::new();
        for (base, block) in &self.blocks {
            let written = (0..BLOCK_WORDS).filter(|&index| block[index].written != 0);
            addresses.extend(written.map(|index| base + 8 * index as u64));
        }
        addresses.sort_unstable();
        addresses
    }
}
