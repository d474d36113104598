//! Finds the blocks, mappings and stacks that one core freed and another was then given.
//!
//! The old owner's dirty bytes must not land after the new owner's, so an allocator on Neat has
//! to release and acquire there. Reuse by the same core needs neither, and gets neither.

use std::ops::Range;

use super::ranges::Ranges;

/// A point in a core's stream: after this many records.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Point {
    pub core: usize,
    pub records: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Handover {
    pub freed: Point,
    pub reused: Point,
}

pub struct Reuse {
    freed: Ranges<Point>,
    /// For each core, how far into each other core's stream it has acquired.
    acquired: Vec<Vec<u64>>,
    /// In the order they happened, without those that an earlier one implies.
    pub handovers: Vec<Handover>,
}

impl Reuse {
    pub fn new(cores: usize) -> Self {
        Self {
            freed: Ranges::new(),
            acquired: vec![vec![0; cores]; cores],
            handovers: Vec::new(),
        }
    }

    pub fn free(&mut self, range: Range<u64>, here: Point) {
        self.freed.replace(range, here);
    }

    pub fn allocate(&mut self, range: Range<u64>, reused: Point) {
        for (_, freed) in self.freed.take(range) {
            let acquired = &mut self.acquired[reused.core][freed.core];
            if freed.core != reused.core && freed.records > *acquired {
                *acquired = freed.records;
                self.handovers.push(Handover { freed, reused });
            }
        }
    }
}
