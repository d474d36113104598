//! All cores add to one word at once, and then each reads the exact sum.

use super::layout::Layout;
use super::script::{Pattern, Script};
use crate::trace::{Access, Atomic, AtomicKind, Op, value_mask};

pub struct Counter {
    kind: AtomicKind,
    addr: u64,
    size: u8,
    sum: u64,
    next_core: usize,
}

impl Counter {
    pub fn new(kind: AtomicKind, layout: &mut Layout, script: &mut Script) -> Self {
        let word = script.below(script.line_bytes / script.word_bytes);
        let addr = layout.scattered(script, 1)[0] + word * script.word_bytes;
        Self {
            kind,
            addr,
            size: script.word_bytes as u8,
            sum: 0,
            next_core: 0,
        }
    }

    fn holding_sum(&self) -> Access {
        Access {
            addr: self.addr,
            size: self.size,
            value: Some(self.sum & value_mask(self.size)),
        }
    }
}

impl Pattern for Counter {
    fn start(&mut self, script: &mut Script) {
        script.emit(0, Op::Write(self.holding_sum()));
        script.barrier(0);
    }

    fn step(&mut self, script: &mut Script) {
        let amount = 1 + script.below(1000);
        self.sum = self.sum.wrapping_add(amount);
        let add = Atomic {
            ordered: false,
            ..Atomic::new(self.kind, self.addr, self.size, amount)
        };
        script.emit(self.next_core, Op::Atomic(add));
        self.next_core = (self.next_core + 1) % script.cores;
    }

    fn finish(&mut self, script: &mut Script) {
        script.barrier(0);
        (0..script.cores).for_each(|core| script.emit(core, Op::Read(self.holding_sum())));
    }
}
