//! Each core uses private lines of its own, all read the read-only ones, and all share the rest
//! under one lock.

use super::layout::Layout;
use super::script::{Pattern, Script};
use crate::trace::Op;

pub struct Regions {
    /// Line `n` of these belongs to core `n % cores`.
    private: Vec<u64>,
    read_only: Vec<u64>,
    shared: Vec<u64>,
}

impl Regions {
    pub fn new(layout: &mut Layout, script: &mut Script) -> Self {
        let [private, read_only] = layout.classified(script);
        let mut shared = layout.beside_classified();
        shared.extend(layout.crowded(script, 0));
        Self {
            private,
            read_only,
            shared,
        }
    }
}

fn access(script: &mut Script, core: usize, line: u64, may_write: bool) {
    let offset = script.below(script.line_bytes);
    let size = 1 + script.below(script.word_bytes.min(script.line_bytes - offset));
    match may_write && script.one_in(2) {
        true => script.write(core, line + offset, size),
        false => script.read(core, line + offset, size),
    }
}

impl Pattern for Regions {
    fn step(&mut self, script: &mut Script) {
        let core = script.core();
        script.emit(core, Op::Acquire(0));
        let own: Vec<_> = self
            .private
            .iter()
            .copied()
            .skip(core)
            .step_by(script.cores)
            .collect();
        for _ in 0..script.below(12) {
            let kinds = [(&own, true), (&self.read_only, false), (&self.shared, true)];
            let (lines, may_write) = script.pick(&kinds);
            if !lines.is_empty() {
                let line = script.pick(lines);
                access(script, core, line, may_write);
            }
        }
        script.emit(core, Op::Release(0));
    }
}
