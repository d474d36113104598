//! What exact signatures would hold, to count the false positives of the real ones.

use rustc_hash::FxHashMap;

use crate::model::{LineAddr, Protocol};

/// Times are numbers of writes so far.
#[derive(Default)]
struct Writes {
    last: u64,
    last_writer: usize,
    /// The last write by any other agent than `last_writer`.
    last_by_other: u64,
}

/// The times at which a core's signature was fetched.
#[derive(Clone, Default)]
struct Fetches {
    previous: u64,
    latest: u64,
}

pub(super) struct Staleness {
    now: u64,
    lines: FxHashMap<LineAddr, Writes>,
    /// By core.
    fetches: Vec<Fetches>,
    /// A bit for each core that has asked for a signature and not yet applied it.
    asking: u128,
}

impl Staleness {
    pub fn new(protocol: &Protocol) -> Self {
        let fetches = vec![Fetches::default(); protocol.cores];
        Self {
            now: 0,
            lines: FxHashMap::default(),
            fetches,
            asking: 0,
        }
    }

    /// Returns whether the write meets another core's fetch.
    pub fn write(&mut self, writer: usize, line: LineAddr) -> bool {
        self.now += 1;
        let writes = self.lines.entry(line).or_default();
        if writes.last_writer != writer {
            writes.last_by_other = writes.last;
        }
        (writes.last, writes.last_writer) = (self.now, writer);
        self.asking & !(1 << writer) != 0
    }

    pub fn ask(&mut self, core: usize) {
        self.asking |= 1 << core;
    }

    pub fn fetch(&mut self, core: usize) {
        let fetches = &mut self.fetches[core];
        fetches.previous = std::mem::replace(&mut fetches.latest, self.now);
    }

    pub fn applied(&mut self, core: usize) {
        self.asking &= !(1 << core);
    }

    /// Whether another agent has written the line since the signature in hand was empty.
    pub fn was_written(&self, core: usize, line: LineAddr) -> bool {
        self.lines.get(&line).is_some_and(|writes| {
            let last = if writes.last_writer == core {
                writes.last_by_other
            } else {
                writes.last
            };
            last > self.fetches[core].previous
        })
    }
}
