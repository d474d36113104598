//! Where the model keeps its state: on the heap at real sizes, inline at the checker's.

use std::fmt::Debug;
use std::ops::DerefMut;

use rustc_hash::FxHashMap;

use super::{ByteMask, LineAddr, LineState};
use crate::bits::ones;

/// What the containers hold.
pub trait Item: Clone + Debug + Default + PartialEq + 'static {}
impl<T: Clone + Debug + Default + PartialEq + 'static> Item for T {}

/// A family of containers.
pub trait Storage: Copy + Debug + Default + PartialEq + 'static {
    /// The bytes of a line. Those past the end of a shorter line stay 0.
    type Data: Copy + Debug + PartialEq + AsRef<[u8]> + AsMut<[u8]>;
    type Buffer<T: Item>: Buffer<T>;
    type Table<T: Item>: Table<T>;

    const ZEROS: Self::Data;
    /// Always `&Line::ABSENT`, which generic code cannot borrow for ever.
    const ABSENT: &'static Line<Self>;
}

/// A slice whose length is fixed when it is made.
pub trait Buffer<T>: Item + DerefMut<Target = [T]> {
    fn of_defaults(len: usize) -> Self;
}

/// A map from lines.
pub trait Table<T: 'static>: Item {
    fn get(&self, line: LineAddr) -> Option<&T>;
    fn get_mut(&mut self, line: LineAddr) -> Option<&mut T>;
    fn get_or_insert(&mut self, line: LineAddr, new: impl FnOnce() -> T) -> &mut T;
    fn remove(&mut self, line: LineAddr);
    /// In no particular order.
    fn iter(&self) -> impl Iterator<Item = (LineAddr, &T)>;
    fn retain(&mut self, keep: impl FnMut(LineAddr, &mut T) -> bool);
}

/// All that an L1 knows of a line, its request-buffer entries included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Line<S: Storage = Heap> {
    pub state: LineState,
    /// The write bits.
    pub dirty: ByteMask,
    /// Meaningless in I, and in the clean bytes of PI.
    pub data: S::Data,
    /// A GetLine is unanswered.
    pub filling: bool,
    /// Evict messages that have no PutAck yet. Rule 4 keeps it below 2.
    pub evictions: u8,
    /// Its latest access called it private or read-only, so acquires and releases pass it by.
    pub exempt: bool,
    /// A release that is not yet acknowledged has committed it.
    pub posted: bool,
}

impl<S: Storage> Line<S> {
    pub const ABSENT: Self = Self {
        state: LineState::Invalid,
        dirty: 0,
        data: S::ZEROS,
        filling: false,
        evictions: 0,
        exempt: false,
        posted: false,
    };
}

impl<S: Storage> Default for Line<S> {
    fn default() -> Self {
        Self::ABSENT
    }
}

/// Storage for any design: lines of up to 128 bytes, and any number of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Heap;

impl Storage for Heap {
    type Data = [u8; 128];
    type Buffer<T: Item> = Vec<T>;
    type Table<T: Item> = FxHashMap<LineAddr, T>;

    const ZEROS: Self::Data = [0; 128];
    const ABSENT: &'static Line<Self> = &Line::ABSENT;
}

impl<T: Item> Buffer<T> for Vec<T> {
    fn of_defaults(len: usize) -> Self {
        vec![T::default(); len]
    }
}

impl<T: Item> Table<T> for FxHashMap<LineAddr, T> {
    fn get(&self, line: LineAddr) -> Option<&T> {
        Self::get(self, &line)
    }

    fn get_mut(&mut self, line: LineAddr) -> Option<&mut T> {
        Self::get_mut(self, &line)
    }

    fn get_or_insert(&mut self, line: LineAddr, new: impl FnOnce() -> T) -> &mut T {
        self.entry(line).or_insert_with(new)
    }

    fn remove(&mut self, line: LineAddr) {
        Self::remove(self, &line);
    }

    fn iter(&self) -> impl Iterator<Item = (LineAddr, &T)> {
        Self::iter(self).map(|(line, item)| (*line, item))
    }

    fn retain(&mut self, mut keep: impl FnMut(LineAddr, &mut T) -> bool) {
        Self::retain(self, |line, item| keep(*line, item));
    }
}

/// Copies the bytes of `mask`.
pub(super) fn merge(into: &mut [u8], from: &[u8], mask: ByteMask) {
    for byte in ones(mask) {
        into[byte] = from[byte];
    }
}

/// The enabled bytes of the little-endian word at `offset`; the others read 0.
pub(super) fn read_word(line: &[u8], offset: usize, enables: u8) -> u64 {
    ones(enables).fold(0, |word, i| word | u64::from(line[offset + i]) << (8 * i))
}

pub(super) fn write_word(line: &mut [u8], offset: usize, enables: u8, word: u64) {
    merge(&mut line[offset..], &word.to_le_bytes(), enables.into());
}
