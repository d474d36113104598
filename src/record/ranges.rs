//! A map from disjoint ranges of addresses.

use std::collections::BTreeMap;
use std::ops::Range;

/// By the start of each range, its end and its value.
pub struct Ranges<T>(BTreeMap<u64, (u64, T)>);

impl<T: Copy> Ranges<T> {
    pub fn new() -> Self {
        Self(BTreeMap::new())
    }

    /// The range that starts at `start`.
    pub fn get(&self, start: u64) -> Option<(Range<u64>, T)> {
        self.0.get(&start).map(|&(end, value)| (start..end, value))
    }

    pub fn iter(&self) -> impl Iterator<Item = (Range<u64>, T)> {
        (self.0.iter()).map(|(&start, &(end, value))| (start..end, value))
    }

    /// Cuts `range` out, and returns the parts that were in it, the highest first.
    pub fn take(&mut self, range: Range<u64>) -> Vec<(Range<u64>, T)> {
        let Range { start, end } = range;
        let overlapping = self.0.range(..end).rev();
        let mut parts: Vec<_> = overlapping
            .take_while(|(_, (old_end, _))| *old_end > start && start < end)
            .map(|(&old_start, &(old_end, value))| (old_start..old_end, value))
            .collect();
        for (old, value) in &mut parts {
            self.0.remove(&old.start);
            if old.start < start {
                self.0.insert(old.start, (start, *value));
            }
            if end < old.end {
                self.0.insert(end, (old.end, *value));
            }
            *old = old.start.max(start)..old.end.min(end);
        }
        parts
    }

    /// Gives `range` this value, and returns the parts that it replaces.
    pub fn replace(&mut self, range: Range<u64>, value: T) -> Vec<(Range<u64>, T)> {
        let parts = self.take(range.clone());
        if !range.is_empty() {
            self.0.insert(range.start, (range.end, value));
        }
        parts
    }
}
