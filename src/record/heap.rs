//! Follows blocks, mappings and stacks through the run, for their reuse and for their names.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io;
use std::ops::Range;

use super::ranges::Ranges;
use super::reuse::{Handover, Point, Reuse};
use super::spool::{CALLER, FREE, Record, STACK, Stream};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    /// Allocated by a call that returns to this address.
    Caller(u64),
    /// The stack of this core.
    Stack(usize),
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Block {
    start: u64,
    origin: Origin,
}

pub struct History {
    pub handovers: Vec<Handover>,
    /// The memory that belonged to just one block from the first thread's start on.
    pub blocks: Vec<(Range<u64>, Origin)>,
}

struct Heap {
    reuse: Reuse,
    /// Of each core's next allocation.
    callers: Vec<u64>,
    /// A block replaces its part of the mapping that an allocator cut it from.
    live: Ranges<Block>,
    /// `None` where different blocks have been.
    past: Ranges<Option<Block>>,
    is_threaded: bool,
}

impl Heap {
    fn apply(&mut self, core: usize, record: Record) {
        let start = record.address;
        let range = start..start.saturating_add(record.fields);
        let here = Point {
            core,
            records: record.extra,
        };
        self.is_threaded |= core != 0;
        match record.tag {
            CALLER => self.callers[core] = start,
            FREE if range.is_empty() => {
                let whole = self
                    .live
                    .get(start)
                    .filter(|(_, block)| block.start == start);
                if let Some((range, _)) = whole {
                    self.free(range, here);
                }
            }
            FREE => self.free(range, here),
            tag => {
                let origin = match tag {
                    STACK => Origin::Stack(core),
                    _ => Origin::Caller(self.callers[core]),
                };
                self.reuse.allocate(range.clone(), here);
                self.live.replace(range, Block { start, origin });
            }
        }
    }

    fn free(&mut self, range: Range<u64>, here: Point) {
        self.reuse.free(range.clone(), here);
        let parts = self.live.take(range);
        if self.is_threaded {
            self.retire(parts);
        }
    }

    fn retire(&mut self, parts: Vec<(Range<u64>, Block)>) {
        for (range, block) in parts {
            for (overlap, earlier) in self.past.replace(range, Some(block)) {
                if earlier != Some(block) {
                    self.past.replace(overlap, None);
                }
            }
        }
    }
}

/// `streams` has each core's log of blocks.
pub fn history(mut streams: Vec<Stream>) -> io::Result<History> {
    let mut heap = Heap {
        reuse: Reuse::new(streams.len()),
        callers: vec![0; streams.len()],
        live: Ranges::new(),
        past: Ranges::new(),
        is_threaded: false,
    };
    let heads = streams.iter_mut().map(Stream::next);
    let mut heads = heads.collect::<io::Result<Vec<_>>>()?;
    let mut order: BinaryHeap<_> = (heads.iter().enumerate())
        .filter_map(|(core, head)| Some(Reverse(((*head)?.ticket, core))))
        .collect();
    while let Some(Reverse((_, core))) = order.pop() {
        if let Some(record) = std::mem::replace(&mut heads[core], streams[core].next()?) {
            order.extend(heads[core].map(|next| Reverse((next.ticket, core))));
            heap.apply(core, record);
        }
    }
    heap.retire(heap.live.iter().collect());
    let from_its_start = |(range, block): (Range<u64>, Option<Block>)| {
        let block = block.filter(|block| block.start == range.start)?;
        Some((range, block.origin))
    };
    Ok(History {
        blocks: heap.past.iter().filter_map(from_its_start).collect(),
        handovers: heap.reuse.handovers,
    })
}
