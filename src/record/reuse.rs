//! Finds the blocks and stacks that one core freed and another was then given.
//!
//! The old owner's dirty bytes must not land after the new owner's, so an allocator on Neat has
//! to release and acquire there. Reuse by the same core needs neither, and gets neither.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::io;

use super::spool::{FREE, Stream};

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

/// Disjoint ranges by their start, each with its end and where it was freed.
#[derive(Default)]
struct FreedRanges(BTreeMap<u64, (u64, Point)>);

impl FreedRanges {
    /// Cuts `start..end` out, and returns where its parts were freed.
    fn take(&mut self, start: u64, end: u64) -> Vec<Point> {
        let overlapping = self
            .0
            .range(..end)
            .rev()
            .take_while(|(_, (old_end, _))| *old_end > start);
        let overlapping: Vec<_> = overlapping
            .map(|(&old_start, &rest)| (old_start, rest))
            .collect();
        for &(old_start, (old_end, point)) in &overlapping {
            self.0.remove(&old_start);
            if old_start < start {
                self.0.insert(old_start, (start, point));
            }
            if end < old_end {
                self.0.insert(end, (old_end, point));
            }
        }
        overlapping
            .into_iter()
            .map(|(_, (_, point))| point)
            .collect()
    }
}

/// The handovers in the order they happened, without those that an earlier one implies.
pub fn handovers(mut heaps: Vec<Stream>) -> io::Result<Vec<Handover>> {
    let mut heads = heaps
        .iter_mut()
        .map(Stream::next)
        .collect::<io::Result<Vec<_>>>()?;
    let tickets = heads
        .iter()
        .enumerate()
        .filter_map(|(core, head)| Some(Reverse(((*head)?.ticket, core))));
    let mut order: BinaryHeap<_> = tickets.collect();
    let mut freed_ranges = FreedRanges::default();
    let mut acquired = vec![vec![0; heaps.len()]; heaps.len()];
    let mut found = Vec::new();
    while let Some(Reverse((_, core))) = order.pop() {
        let Some(record) = std::mem::replace(&mut heads[core], heaps[core].next()?) else {
            continue;
        };
        order.extend(heads[core].map(|next| Reverse((next.ticket, core))));
        let (start, end) = (record.address, record.address.saturating_add(record.fields));
        let here = Point {
            core,
            records: record.extra,
        };
        let previous = freed_ranges.take(start, end);
        if record.tag == FREE {
            freed_ranges.0.insert(start, (end, here));
            continue;
        }
        for freed in previous {
            if freed.core != core && freed.records > acquired[core][freed.core] {
                acquired[core][freed.core] = freed.records;
                found.push(Handover {
                    freed,
                    reused: here,
                });
            }
        }
    }
    Ok(found)
}
