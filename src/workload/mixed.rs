//! Random accesses to a pool of lines, with a release and an acquire wherever two would race.

use std::ops::Range;

use super::layout::Layout;
use super::ordering::{Ordering, Use};
use super::script::{Pattern, Script};
use crate::trace::{Atomic, AtomicKind, Op, WideAccess, mix, value_mask};

/// What is stirred in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mix {
    Plain,
    Storm,
    Racy,
    Atomics,
    Dma,
    Uncached,
}

/// An access to bytes of the pool, which are numbered line after line.
#[derive(Clone)]
struct Choice {
    bytes: Range<usize>,
    how: Use,
}

pub struct Mixed {
    mix: Mix,
    line_bytes: usize,
    /// Addresses of the pool's lines, the cached ones first.
    lines: Vec<u64>,
    cached: usize,
    /// Lines that hold one word for each core to release through.
    flag_lines: Vec<u64>,
    /// Lines that only LR and SC touch.
    reserved_lines: Vec<u64>,
    /// For each core, whether its last release went through its flag.
    used_flag: Vec<bool>,
    last_line: Vec<usize>,
    ordering: Ordering,
}

impl Mixed {
    pub fn new(mix: Mix, layout: &mut Layout, script: &mut Script) -> Self {
        let (agents, line_bytes) = (script.cores + 1, script.line_bytes as usize);
        let flag_lines = layout.scattered(script, script.cores.div_ceil(line_bytes / 8));
        let mut lines = match mix {
            Mix::Storm => layout.conflicting(script),
            _ => [
                layout.crowded(script, 2 * script.cores),
                layout.conflicting(script),
            ]
            .concat(),
        };
        let reserved_lines = layout.scattered(script, if mix == Mix::Atomics { 4 } else { 0 });
        let cached = lines.len();
        if mix == Mix::Uncached {
            lines.extend(layout.uncached(script));
        }
        let ordering = Ordering::new(agents, lines.len() * line_bytes);
        Self {
            mix,
            line_bytes,
            lines,
            cached,
            flag_lines,
            reserved_lines,
            used_flag: vec![false; agents],
            last_line: vec![0; agents],
            ordering,
        }
    }

    fn choose(&self, script: &mut Script, agent: usize) -> Choice {
        let is_dma = agent == script.cores;
        let line = match self.mix {
            Mix::Uncached if script.one_in(3) => {
                self.cached + script.index(self.lines.len() - self.cached)
            }
            _ if script.one_in(if self.mix == Mix::Storm { 8 } else { 2 }) => self.last_line[agent],
            _ => script.index(self.cached),
        };
        let how = match self.mix {
            Mix::Atomics if script.one_in(3) => Use::Atomic,
            Mix::Storm if script.one_in(3) => Use::Write,
            _ => script.pick(&[Use::Read, Use::Read, Use::Read, Use::Write, Use::Write]),
        };
        let word_bytes = script.word_bytes as usize;
        let (offset, size) = if how != Use::Atomic && script.one_in(if is_dma { 2 } else { 12 }) {
            let size = if script.one_in(4) {
                self.line_bytes
            } else {
                1 + script.index(self.line_bytes)
            };
            (script.index(self.line_bytes - size + 1), size)
        } else {
            let size = script.pick(&[1, 2, 4, word_bytes, word_bytes]);
            (script.index(self.line_bytes / size) * size, size)
        };
        let start = line * self.line_bytes + offset;
        Choice {
            bytes: start..start + size,
            how,
        }
    }

    /// Three bytes of each line, at a place of its own, are left to race.
    fn is_racy(&self, byte: usize) -> bool {
        self.mix == Mix::Racy && (byte + 5 * (byte / self.line_bytes)) % self.line_bytes < 3
    }

    fn rival(&self, agent: usize, choice: &Choice) -> Option<(usize, bool)> {
        let mut guarded = choice.bytes.clone().filter(|&byte| !self.is_racy(byte));
        guarded.find_map(|byte| self.ordering.rival(agent, byte, choice.how))
    }

    fn flag(&self, script: &Script, core: usize, kind: AtomicKind) -> Atomic {
        let words = self.line_bytes / 8;
        let addr = self.flag_lines[core / words] + 8 * (core % words) as u64;
        Atomic::new(
            kind,
            addr,
            script.word_bytes as u8,
            script.position() & 0xff,
        )
    }

    fn release(&mut self, script: &mut Script, agent: usize) {
        self.ordering.release(agent, script.position() + 1);
        self.used_flag[agent] = self.mix == Mix::Atomics && !script.one_in(4);
        if !self.used_flag[agent] {
            return script.emit(agent, Op::Release(agent as u64));
        }
        let kind = script.pick(&[
            AtomicKind::Store,
            AtomicKind::Swap,
            AtomicKind::Add,
            AtomicKind::LrScAdd,
        ]);
        let by_fence = script.one_in(3);
        if by_fence {
            script.emit(
                agent,
                Op::Fence {
                    acq: false,
                    rel: true,
                },
            );
        }
        script.emit(
            agent,
            Op::Atomic(Atomic {
                rel: !by_fence,
                ..self.flag(script, agent, kind)
            }),
        );
    }

    fn acquire(&mut self, script: &mut Script, agent: usize, from: usize) {
        self.ordering.acquire(agent, from);
        if !self.used_flag[from] {
            return script.emit(agent, Op::Acquire(from as u64));
        }
        let kind = script.pick(&[
            AtomicKind::Load,
            AtomicKind::Lr,
            AtomicKind::Or,
            AtomicKind::Cas,
        ]);
        let by_fence = script.one_in(3);
        script.emit(
            agent,
            Op::Atomic(Atomic {
                acq: !by_fence,
                ..self.flag(script, from, kind)
            }),
        );
        if by_fence {
            script.emit(
                agent,
                Op::Fence {
                    acq: true,
                    rel: false,
                },
            );
        }
    }

    /// An LR, perhaps a store of another core, and an SC: each at one word or close to it.
    fn near_miss(&self, script: &mut Script, core: usize) {
        let word = script.word_bytes;
        let (line, offset) = (
            script.pick(&self.reserved_lines),
            word * script.below(script.line_bytes / word),
        );
        let other = script.core();
        let steps = [
            (core, AtomicKind::Lr),
            (other, AtomicKind::Store),
            (core, AtomicKind::Lr),
            (core, AtomicKind::Sc),
            (core, AtomicKind::Sc),
        ];
        for (core, kind) in steps {
            let addr = match script.below(6) {
                0 => script.pick(&self.reserved_lines) + offset,
                1 => {
                    line + (offset
                        ^ word << script.below((script.line_bytes / word).ilog2().into()))
                }
                2 | 3 => continue,
                _ => line + offset,
            };
            let operand = if kind.writes() {
                script.bits() & 0xffff
            } else {
                0
            };
            script.emit(
                core,
                Op::Atomic(Atomic::new(kind, addr, word as u8, operand)),
            );
        }
    }

    fn perform(&mut self, script: &mut Script, agent: usize, choice: Choice) {
        let Choice { bytes, how } = choice;
        let line = bytes.start / self.line_bytes;
        let (addr, size) = (
            self.lines[line] + (bytes.start % self.line_bytes) as u64,
            bytes.len() as u64,
        );
        match how {
            Use::Read => script.read(agent, addr, size),
            Use::Write if self.mix == Mix::Racy => {
                // A racy byte takes only four values, so that a foreign one stands out.
                let mut value_of = |byte| {
                    if self.is_racy(byte) {
                        mix(4 * byte as u64 + script.below(4))
                    } else {
                        script.bits()
                    }
                };
                let value: Vec<u8> = bytes.clone().map(|byte| value_of(byte) as u8).collect();
                script.emit_access(
                    agent,
                    WideAccess {
                        write: true,
                        addr,
                        size,
                        value: Some(&value),
                    },
                );
            }
            Use::Write => script.write(agent, addr, size),
            Use::Atomic => random_atomic(script, agent, addr, size as u8),
        }
        for byte in bytes {
            self.ordering.record(agent, byte, how, script.position());
        }
        self.last_line[agent] = line;
    }
}

impl Pattern for Mixed {
    fn step(&mut self, script: &mut Script) {
        let agent = if self.mix == Mix::Dma && script.one_in(5) {
            script.cores
        } else {
            script.core()
        };
        match script.below(96) {
            0 => return self.release(script, agent),
            1 => {
                let from = script.core();
                return self.acquire(script, agent, from);
            }
            2 => {
                let instructions = 1 + script.below(40);
                return script.emit(agent, Op::Work(instructions));
            }
            3..7 if self.mix == Mix::Atomics => return self.near_miss(script, agent),
            _ => {}
        }
        // Mostly look for an access that needs no synchronization, so that lines grow dirty.
        let mut choice = self.choose(script, agent);
        while self.rival(agent, &choice).is_some() && !script.one_in(12) {
            choice = self.choose(script, agent);
        }
        while let Some((rival, must_release)) = self.rival(agent, &choice) {
            if script.is_spent() {
                return;
            }
            if must_release {
                self.release(script, rival);
            }
            self.acquire(script, agent, rival);
        }
        self.perform(script, agent, choice);
    }
}

fn random_atomic(script: &mut Script, core: usize, addr: u64, size: u8) {
    let mask = value_mask(size);
    let draw = |script: &mut Script, kind: AtomicKind| {
        let any = script.bits() & mask;
        let operand = if kind.writes() {
            script.pick(&[any, any, any, 0, 1, mask, mask >> 1, mask ^ mask >> 1])
        } else {
            0
        };
        Atomic {
            acq: script.one_in(6),
            rel: script.one_in(6),
            ordered: script.one_in(2),
            ..Atomic::new(kind, addr, size, operand)
        }
    };
    let (kind, _) = script.pick(&AtomicKind::NAMED);
    let mut atomic = draw(script, kind);
    // Left to chance, a CAS or an SC would hardly ever succeed.
    if matches!(kind, AtomicKind::Cas | AtomicKind::Sc) && !script.one_in(3) {
        let lead = draw(
            script,
            if kind == AtomicKind::Cas {
                AtomicKind::Store
            } else {
                AtomicKind::Lr
            },
        );
        atomic.compare = lead.operand;
        script.emit(core, Op::Atomic(lead));
    }
    script.emit(core, Op::Atomic(atomic));
}
