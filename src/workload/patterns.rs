//! The sharing patterns of real programs.

use super::layout::Layout;
use super::script::{Pattern, Script};
use crate::trace::Op;

/// The addresses of all words of these lines.
fn words_of(lines: &[u64], script: &Script) -> Vec<u64> {
    let offsets = || (0..script.line_bytes).step_by(script.word_bytes as usize);
    lines
        .iter()
        .flat_map(|line| offsets().map(move |offset| line + offset))
        .collect()
}

/// A random one of the items that fall to `owner` when they are dealt round `owners`.
fn dealt(script: &mut Script, items: &[u64], owner: usize, owners: usize) -> Option<u64> {
    let share = items.len().saturating_sub(owner).div_ceil(owners);
    (share > 0).then(|| items[owner + owners * script.index(share)])
}

pub struct Locks {
    locks: usize,
    /// Dealt round the locks, then the cores, which need no lock for their own.
    words: Vec<u64>,
}

impl Locks {
    pub fn new(layout: &mut Layout, script: &mut Script) -> Self {
        let lines = layout.crowded(script, 2 * script.cores);
        Self {
            locks: 1 + script.cores / 2,
            words: words_of(&lines, script),
        }
    }

    fn update_some(&self, script: &mut Script, core: usize, owner: usize) {
        for _ in 0..script.below(6) {
            let Some(addr) = dealt(script, &self.words, owner, self.locks + script.cores) else {
                return;
            };
            if !script.one_in(4) {
                script.read(core, addr, script.word_bytes);
            }
            if script.one_in(2) {
                script.write(core, addr, script.word_bytes);
            }
        }
    }
}

impl Pattern for Locks {
    fn step(&mut self, script: &mut Script) {
        let (core, lock) = (script.core(), script.index(self.locks));
        self.update_some(script, core, self.locks + core);
        script.emit(core, Op::Acquire(lock as u64));
        self.update_some(script, core, lock);
        script.emit(core, Op::Release(lock as u64));
    }
}

pub struct Barriers {
    /// The array that this phase writes, dealt round the cores, and the one that it reads.
    arrays: [Vec<u64>; 2],
    phase: usize,
}

impl Barriers {
    pub fn new(layout: &mut Layout, script: &mut Script) -> Self {
        let arrays = [(); 2].map(|()| words_of(&layout.crowded(script, script.cores), script));
        Self { arrays, phase: 0 }
    }
}

impl Pattern for Barriers {
    fn step(&mut self, script: &mut Script) {
        let core = script.core();
        let input = script.pick(&self.arrays[1]);
        script.read(core, input, script.word_bytes);
        let owner = (core + self.phase / 2) % script.cores;
        if let Some(output) = dealt(script, &self.arrays[0], owner, script.cores) {
            script.write(core, output, script.word_bytes);
        }
        if script.one_in(24 * script.cores as u64) {
            script.barrier(0);
            self.arrays.swap(0, 1);
            self.phase += 1;
        }
    }
}

/// Slots in each queue.
const DEPTH: usize = 3;

pub struct Queues {
    /// Slot `s` of core `c`'s queue is run `c * DEPTH + s` of `slot_words` words.
    words: Vec<u64>,
    slot_words: usize,
    /// For each queue, the messages sent and received.
    cursors: Vec<(usize, usize)>,
}

impl Queues {
    pub fn new(layout: &mut Layout, script: &mut Script) -> Self {
        let slots = script.cores * DEPTH;
        // Slots of a line and a half share lines with their neighbours.
        let words = words_of(&layout.scattered(script, (3 * slots).div_ceil(2)), script);
        Self {
            slot_words: words.len() / slots,
            words,
            cursors: vec![(0, 0); script.cores],
        }
    }
}

impl Pattern for Queues {
    fn step(&mut self, script: &mut Script) {
        let producer = script.core();
        let (sent, received) = &mut self.cursors[producer];
        let sends = sent == received || (*sent < *received + DEPTH && script.one_in(2));
        let (core, cursor) = if sends {
            (producer, sent)
        } else {
            ((producer + 1) % script.cores, received)
        };
        let slot = producer * DEPTH + *cursor % DEPTH;
        *cursor += 1;
        let (emptied, filled) = (2 * slot as u64, 2 * slot as u64 + 1);
        script.emit(core, Op::Acquire(if sends { emptied } else { filled }));
        for &addr in &self.words[slot * self.slot_words..][..self.slot_words] {
            if sends {
                script.write(core, addr, script.word_bytes);
            } else {
                script.read(core, addr, script.word_bytes);
            }
        }
        script.emit(core, Op::Release(if sends { filled } else { emptied }));
    }
}

pub struct FalseSharing {
    /// Dealt round the cores, starting one further in each phase.
    bytes: Vec<u64>,
    phase: usize,
}

impl FalseSharing {
    pub fn new(layout: &mut Layout, script: &mut Script) -> Self {
        let lines = layout.scattered(script, 2 + script.cores / 8);
        let bytes = lines
            .iter()
            .flat_map(|&line| (0..script.line_bytes).map(move |offset| line + offset));
        Self {
            bytes: bytes.collect(),
            phase: 0,
        }
    }
}

impl Pattern for FalseSharing {
    fn step(&mut self, script: &mut Script) {
        let core = script.core();
        let own = dealt(
            script,
            &self.bytes,
            (core + self.phase) % script.cores,
            script.cores,
        );
        // A private id commits or self-invalidates while the other cores keep writing.
        match (script.below(24), own) {
            (0, _) => script.emit(core, Op::Release(1 + core as u64)),
            (1, _) | (_, None) => script.emit(core, Op::Acquire(1 + core as u64)),
            (2..12, Some(addr)) => script.read(core, addr, 1),
            (_, Some(addr)) => script.write(core, addr, 1),
        }
        if script.one_in(100 * script.cores as u64) {
            script.barrier(0);
            for &line in self.bytes.iter().step_by(script.line_bytes as usize) {
                script.read(core, line, script.line_bytes);
            }
            script.barrier(0);
            self.phase += 1;
        }
    }
}

pub struct Capacity {
    lines: Vec<u64>,
    owner: usize,
}

impl Capacity {
    pub fn new(layout: &mut Layout, script: &mut Script) -> Self {
        Self {
            lines: layout.filling(script),
            owner: script.core(),
        }
    }
}

impl Pattern for Capacity {
    fn step(&mut self, script: &mut Script) {
        let (core, size) = (self.owner, script.word_bytes);
        // Every other turn leaves gaps, for the release and the next acquire to skip.
        let odds = script.pick(&[1, 1, 2, 8]);
        script.emit(core, Op::Acquire(0));
        for line in &self.lines {
            let addr = line + size * script.below(script.line_bytes / size);
            if script.one_in(2) {
                script.read(core, addr, size);
            }
            if script.one_in(odds) {
                script.write(core, addr, size);
            }
        }
        script.emit(core, Op::Release(0));
        self.owner = (core + 1) % script.cores;
    }
}
