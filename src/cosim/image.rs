//! What memory holds before a run, and where it is broken.

use std::ops::RangeInclusive;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::oracle::seeded_word;
use crate::trace::mix;

const PAGE_BYTES: usize = 4096;

/// Arbitrary bytes, picked by a seed, under whatever was loaded. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Image {
    seed: u64,
    /// By page number.
    loaded: Arc<FxHashMap<u64, Box<[u8; PAGE_BYTES]>>>,
}

impl Image {
    pub fn seeded(seed: u64) -> Self {
        Self {
            seed,
            loaded: Arc::default(),
        }
    }

    pub fn load(&mut self, mut addr: u64, mut bytes: &[u8]) {
        let arbitrary = Self::seeded(self.seed);
        let loaded = Arc::make_mut(&mut self.loaded);
        while !bytes.is_empty() {
            let (number, offset) = place(addr);
            let (part, rest) = bytes.split_at(bytes.len().min(PAGE_BYTES - offset));
            let page = loaded.entry(number).or_insert_with(|| {
                let mut page = Box::new([0; PAGE_BYTES]);
                if part.len() < PAGE_BYTES {
                    arbitrary.read(addr - offset as u64, &mut *page);
                }
                page
            });
            page[offset..][..part.len()].copy_from_slice(part);
            (addr, bytes) = (addr.wrapping_add(part.len() as u64), rest);
        }
    }

    /// The aligned eight bytes at `addr`.
    pub fn word(&self, addr: u64) -> u64 {
        let (number, offset) = place(addr);
        match self.loaded.get(&number) {
            Some(page) => u64::from_le_bytes(page.as_chunks().0[offset / 8]),
            None => seeded_word(self.seed, addr),
        }
    }

    /// `addr` and the length of `out` are multiples of eight.
    pub(super) fn read(&self, addr: u64, out: &mut [u8]) {
        for (index, word) in (0..).zip(out.as_chunks_mut().0) {
            *word = self.word(addr + 8 * index).to_le_bytes();
        }
    }
}

/// The number of the page, and the offset in it.
fn place(addr: u64) -> (u64, usize) {
    (addr / PAGE_BYTES as u64, addr as usize % PAGE_BYTES)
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
