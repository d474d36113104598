//! A set of cache slots, so that an acquire or release visits only the lines that concern it.

use super::Slot;
use crate::bits::ones;

#[derive(Default)]
pub struct SlotSet {
    words: Vec<u64>,
}

impl SlotSet {
    pub fn new(slots: usize) -> Self {
        Self {
            words: vec![0; slots.div_ceil(64)],
        }
    }

    #[inline]
    pub fn set(&mut self, slot: Slot, member: bool) {
        let word = &mut self.words[slot / 64];
        *word = *word & !(1 << (slot % 64)) | u64::from(member) << (slot % 64);
    }

    /// The lowest member from `start` on. Unlike an iterator, it lets the set change in a loop.
    #[inline]
    pub fn first_from(&self, start: Slot) -> Option<Slot> {
        let index = start / 64;
        let first = self.words.get(index)? >> (start % 64);
        if first != 0 {
            return Some(start + first.trailing_zeros() as usize);
        }
        let index = index + 1 + self.words[index + 1..].iter().position(|&word| word != 0)?;
        Some(64 * index + self.words[index].trailing_zeros() as usize)
    }

    /// The members among the `ways` slots of the cache set that starts at `first`.
    #[inline]
    pub fn in_cache_set(&self, first: Slot, ways: usize) -> impl Iterator<Item = Slot> + use<> {
        let members = self.words[first / 64] >> (first % 64) & ((1 << ways) - 1);
        ones(members).map(move |way| first + way)
    }
}
