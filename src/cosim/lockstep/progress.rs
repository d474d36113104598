//! When the cores last did something that a loop which hangs cannot do for ever.
//!
//! That is to change a byte, to read a line that none has fetched since the last change, as a
//! checksum does, or to get a new value from a peripheral, as a loop that waits for a clock does.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::{LineAddr, WordAccess};

#[derive(Default)]
pub(super) struct Progress {
    /// The cycle.
    pub last: u64,
    fetched: FxHashSet<LineAddr>,
    /// The last value of each peripheral register that was read.
    registers: FxHashMap<(LineAddr, u8, u8), u64>,
}

impl Progress {
    #[inline]
    pub fn change(&mut self, cycle: u64) {
        self.last = cycle;
        if !self.fetched.is_empty() {
            // Clearing takes as long as the set was ever large.
            self.fetched = FxHashSet::default();
        }
    }

    pub fn fetch(&mut self, cycle: u64, line: LineAddr) {
        if self.fetched.insert(line) {
            self.last = cycle;
        }
    }

    pub fn read_peripheral(&mut self, cycle: u64, access: WordAccess, value: u64) {
        let register = (access.line, access.offset, access.enables);
        if self.registers.insert(register, value) != Some(value) {
            self.last = cycle;
        }
    }
}
