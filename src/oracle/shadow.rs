//! The byte map: each byte's last value, and the accesses that a new one could race with.

use rustc_hash::FxHashMap;

use super::history::{History, Kind};

/// Words in a block of the map. Neighbours share one hash look-up's cache lines.
const BLOCK_WORDS: usize = 8;

/// An aligned eight bytes. A lane mask has one bit for each.
pub struct Word {
    pub value: u64,
    pub racy: u8,
    pub written: u8,
    /// For each byte, a filter over every value that it has held.
    held: [u32; 8],
    history: History,
}

impl Word {
    fn new(value: u64) -> Self {
        let held = value.to_le_bytes().map(filter_bit);
        Self {
            value,
            racy: 0,
            written: 0,
            held,
            history: History::default(),
        }
    }

    /// Records an access by `agent`, whose clock is `now`; returns the lanes that it makes racy.
    #[inline]
    pub fn touch(&mut self, agent: usize, now: &[u32], lanes: u8, kind: Kind) -> u8 {
        let newly = self.history.touch(agent, now, lanes, kind).lanes & !self.racy;
        self.racy |= newly;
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
