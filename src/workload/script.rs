//! What a workload's pattern writes its events to, and draws its choices from.

use neat_gen::Design;
use rand::{Rng, RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::trace::{DMA, Event, Op, WideAccess};

/// A workload may be cut after any event, which never adds a race.
pub trait Pattern: Send {
    /// Events before the counted ones.
    fn start(&mut self, _script: &mut Script) {}

    /// A few more events.
    fn step(&mut self, script: &mut Script);

    /// Events after the counted ones.
    fn finish(&mut self, _script: &mut Script) {}
}

pub struct Script {
    pub cores: usize,
    pub word_bytes: u64,
    pub line_bytes: u64,
    pub events: Vec<Event>,
    rng: Xoshiro256PlusPlus,
    position: u64,
    /// Events past this position are dropped.
    limit: u64,
}

impl Script {
    pub fn new(design: &Design, seed: u64) -> Self {
        Self {
            cores: design.cores,
            word_bytes: design.word_bytes as u64,
            line_bytes: design.line_bytes as u64,
            events: Vec::new(),
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
            position: 0,
            limit: u64::MAX,
        }
    }

    pub fn allow(&mut self, events: u64) {
        self.limit = self.position.saturating_add(events);
    }

    pub fn is_spent(&self) -> bool {
        self.position >= self.limit
    }

    /// The position of the last event.
    pub fn position(&self) -> u64 {
        self.position
    }

    pub fn bits(&mut self) -> u64 {
        self.rng.next_u64()
    }

    pub fn below(&mut self, bound: u64) -> u64 {
        self.rng.random_range(0..bound)
    }

    pub fn one_in(&mut self, odds: u64) -> bool {
        self.below(odds) == 0
    }

    pub fn index(&mut self, length: usize) -> usize {
        self.below(length as u64) as usize
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.index(choices.len())]
    }

    pub fn core(&mut self) -> usize {
        self.index(self.cores)
    }

    /// Agent number `cores` is the DMA engine.
    pub fn emit(&mut self, agent: usize, op: Op) {
        if let Some(agent) = self.advance(agent) {
            self.events.push(Event::new(agent, self.position, op));
        }
    }

    pub fn emit_access(&mut self, agent: usize, access: WideAccess) {
        if let Some(agent) = self.advance(agent) {
            access.push(agent, self.position, &mut self.events);
        }
    }

    pub fn read(&mut self, agent: usize, addr: u64, size: u64) {
        self.emit_access(
            agent,
            WideAccess {
                write: false,
                addr,
                size,
                value: None,
            },
        );
    }

    pub fn write(&mut self, agent: usize, addr: u64, size: u64) {
        self.emit_access(
            agent,
            WideAccess {
                write: true,
                addr,
                size,
                value: None,
            },
        );
    }

    /// Every core releases `id`, then every core acquires it.
    pub fn barrier(&mut self, id: u64) {
        for op in [Op::Release(id), Op::Acquire(id)] {
            (0..self.cores).for_each(|core| self.emit(core, op));
        }
    }

    fn advance(&mut self, agent: usize) -> Option<u8> {
        if self.is_spent() {
            return None;
        }
        self.position += 1;
        Some(if agent == self.cores {
            DMA
        } else {
            agent as u8
        })
    }
}
