//! What memory holds before a run, and where it is broken.

use std::ops::RangeInclusive;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::oracle::seeded_word;
use crate::trace::mix;

/// Arbitrary bytes, picked by a seed, under whatever was loaded. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Image {
    seed: u64,
    loaded: Arc<FxHashMap<u64, u64>>,
}

impl Image {
    pub fn seeded(seed: u64) -> Self {
        Self {
            seed,
            loaded: Arc::default(),
        }
    }

    pub fn load(&mut self, addr: u64, bytes: &[u8]) {
        let loaded = Arc::make_mut(&mut self.loaded);
        for (offset, &byte) in (0..).zip(bytes) {
            let addr = addr + offset;
            let word = loaded
                .entry(addr & !7)
                .or_insert_with(|| seeded_word(self.seed, addr & !7));
            let shift = 8 * (addr % 8);
            *word = *word & !(0xff << shift) | u64::from(byte) << shift;
        }
    }

    /// The aligned eight bytes at `addr`.
    pub fn word(&self, addr: u64) -> u64 {
        self.loaded
            .get(&addr)
            .copied()
            .unwrap_or_else(|| seeded_word(self.seed, addr))
    }

    /// `addr` and the length of `out` are multiples of eight.
    pub(super) fn read(&self, addr: u64, out: &mut [u8]) {
        for (index, word) in (0..).zip(out.as_chunks_mut().0) {
            *word = self.word(addr + 8 * index).to_le_bytes();
        }
    }
}

/// The lines for which memory and peripherals answer every read and write with an error.
#[derive(Clone, Debug, Default)]
pub struct Faults {
    /// Byte addresses. A line is faulty if any of its bytes is.
    pub regions: Vec<RangeInclusive<u64>>,
    /// Also one line in this many, picked by the seed.
    pub one_in: Option<u64>,
}

/// [`Faults`] for one design and seed.
#[derive(Clone, Debug)]
pub(super) struct FaultMap {
    faults: Faults,
    line_bytes: u64,
    seed: u64,
}

impl FaultMap {
    pub fn new(design: &neat_gen::Design, options: &super::RunOptions) -> Self {
        Self {
            faults: options.faults.clone(),
            line_bytes: design.line_bytes as u64,
            seed: mix(options.seed),
        }
    }

    #[inline]
    pub fn contains(&self, addr: u64) -> bool {
        let (first, last) = (addr & !(self.line_bytes - 1), addr | (self.line_bytes - 1));
        self.faults
            .one_in
            .is_some_and(|one_in| mix(self.seed ^ first).is_multiple_of(one_in))
            || self
                .faults
                .regions
                .iter()
                .any(|region| *region.start() <= last && first <= *region.end())
    }
}
