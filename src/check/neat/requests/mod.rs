//! Neat behind its sequencers: cores make requests with flags, in the order that lockstep enforces.

mod apply;
mod classes;
mod describe;
mod drf;
mod monitor;
mod pack;
mod rvwmo;
mod two_levels;

use super::{Action, CoreStep, Inline, Neat, word_at};
use crate::check::Options;
use crate::check::grid::{Grid, Shape};
use crate::check::history::FRESH;
use crate::check::system::{Effect, Halt, Property, System};
use crate::model::{
    Acquire, InnerCache, L1, LineAddr, Operation, OperationKind, Phase, Progress, Protocol, Rule,
    Sequencer, Table, Variant, WordAccess,
};
use classes::{Pages, with_classes};
pub use drf::Drf;
use monitor::Monitor;
pub use rvwmo::{MAX_BYTES as MAX_RVWMO_BYTES, Rvwmo};

pub struct State<M> {
    caches: super::State,
    sequencers: Vec<Sequencer<Inline>>,
    /// By core, if the caches are L2s.
    inner: Vec<InnerCache>,
    pages: Pages,
    monitor: M,
}

impl<M: Clone> Clone for State<M> {
    fn clone(&self) -> Self {
        Self {
            caches: self.caches.clone(),
            sequencers: self.sequencers.clone(),
            inner: self.inner.clone(),
            pages: self.pages,
            monitor: self.monitor.clone(),
        }
    }

    /// Keeps the allocations, as the search does this for every transition.
    fn clone_from(&mut self, source: &Self) {
        self.caches.clone_from(&source.caches);
        self.sequencers.clone_from(&source.sequencers);
        self.inner.clone_from(&source.inner);
        self.pages = source.pages;
        self.monitor.clone_from(&source.monitor);
    }
}

#[derive(Clone, Copy)]
pub enum Move {
    /// A core's next request starts, and does not miss.
    Start(usize, Operation),
    Miss(usize, Operation),
    /// The request that missed on this line is performed.
    Resume(usize, usize),
    /// What is not part of a request.
    Other(Action),
    /// The L1 in front of an L2 answers the next request.
    HitInner(usize, Operation),
    /// The L2 performs the store that it has posted.
    Drain(usize),
    Reclassify(usize, usize),
}

impl Move {
    /// The core and the request that it begins, if any.
    fn request(self) -> Option<(usize, Operation)> {
        match self {
            Self::Start(core, operation)
            | Self::Miss(core, operation)
            | Self::HitInner(core, operation) => Some((core, operation)),
            _ => None,
        }
    }
}

pub struct Requests<M> {
    neat: Neat,
    initial: State<M>,
    /// By core.
    moves: Vec<Vec<Move>>,
}

impl<M: Monitor> Requests<M> {
    pub fn new(options: &Options, variant: Variant, without: Option<Rule>) -> Self {
        let neat = Neat {
            shape: Shape::new(options, M::ROWS),
            ..Neat::new(options, variant, without)
        };
        let moves_of = |core| {
            (neat.core_steps.iter())
                .flat_map(move |&step| moves(options, core, step, M::STORE_MARK))
        };
        let fences = |core| with_flags(Operation::default()).map(move |op| Move::Start(core, op));
        let resumes = |core| (0..options.lines).map(move |line| Move::Resume(core, line));
        let of_options = |core| {
            let lines = (0..options.lines).filter(|_| options.classes);
            let changes = lines.map(move |line| Move::Reclassify(core, line));
            changes.chain(options.l2.then_some(Move::Drain(core)))
        };
        let all = |core| {
            moves_of(core)
                .chain(fences(core))
                .chain(resumes(core))
                .chain(of_options(core))
        };
        let all = |core| {
            all(core).filter(|&action| !options.unfenced || is_unfenced(&neat.protocol, action))
        };
        Self {
            initial: State {
                caches: neat.initial.clone(),
                sequencers: vec![Sequencer::default(); options.cores],
                inner: vec![InnerCache::default(); options.cores * usize::from(options.l2)],
                pages: Pages::default(),
                monitor: M::default(),
            },
            moves: (0..options.cores).map(|core| all(core).collect()).collect(),
            neat,
        }
    }

    /// Each acquire that may yet begin counts in full.
    fn work_in_sequencer(&self, sequencer: &Sequencer<Inline>, l1: &L1<Inline>) -> u32 {
        let acquire = |is_due| u32::from(is_due) * self.neat.work_of_a_fence();
        let misses = Table::iter(&sequencer.misses).map(|(_, miss)| miss);
        let started = misses.chain(&sequencer.current).map(|started| {
            let may_be_newer = self.neat.protocol.is_rvwmo() && started.progress == Progress::Sent;
            1 + acquire(started.operation.acq) + acquire(may_be_newer)
        });
        let is_acquiring = l1.phase == Phase::SelfInvalidate;
        let for_snapshot = acquire(sequencer.snapshot.is_outdated && !is_acquiring);
        started.sum::<u32>() + acquire(sequencer.acquire == Acquire::Owed) + for_snapshot
    }

    fn is_stalled(&self, state: &State<M>, core: usize) -> bool {
        let sequencer = &state.sequencers[core];
        let waits = sequencer.current.is_some() || Table::iter(&sequencer.misses).next().is_some();
        waits && !self.neat.options.non_blocking
    }
}

/// Whether a core whose fences never reach the caches can make the move.
fn is_unfenced(protocol: &Protocol, action: Move) -> bool {
    let Some((_, operation)) = action.request() else {
        return protocol.has_classes
            || !matches!(action, Move::Other(Action::Core(_, CoreStep::Allocate(_))));
    };
    let has_flags = operation.kind == OperationKind::Fence || operation.rel || operation.acq;
    !has_flags && operation.by_rule_13(protocol) == operation
}

fn with_flags(operation: Operation) -> impl Iterator<Item = Operation> {
    let flags = [(false, false), (true, false), (false, true), (true, true)];
    flags.into_iter().map(move |(rel, acq)| Operation {
        rel,
        acq,
        ..operation
    })
}

/// What stands for a step of the bare L1.
fn moves(options: &Options, core: usize, step: CoreStep, store_mark: u8) -> Vec<Move> {
    let (kind, access, operand) = match step {
        CoreStep::Load { line, enables } => {
            let access = WordAccess {
                line: line as LineAddr,
                offset: 0,
                enables,
            };
            (OperationKind::Load, access, FRESH)
        }
        CoreStep::Store(byte, value) => (OperationKind::Store, word_at(byte), value | store_mark),
        CoreStep::Sync(byte, op, value) => (OperationKind::Sync(op), word_at(byte), value),
        CoreStep::LoadMiss(_) | CoreStep::StoreMiss(_) => return Vec::new(),
        _ => return vec![Move::Other(Action::Core(core, step))],
    };
    let operation = Operation {
        kind,
        access,
        operand: operand.into(),
        ..Operation::default()
    };
    let may_miss = !matches!(kind, OperationKind::Sync(_));
    let operations = || with_classes(operation, options.classes);
    let starts = operations()
        .flat_map(with_flags)
        .map(|op| Move::Start(core, op));
    let misses = operations()
        .flat_map(with_flags)
        .map(|op| Move::Miss(core, op));
    let inner_hits = operations()
        .filter(|_| options.l2)
        .map(|op| Move::HitInner(core, op));
    starts
        .chain(misses.chain(inner_hits).filter(|_| may_miss))
        .collect()
}

impl<M: Monitor> System for Requests<M> {
    type State = State<M>;
    type Action = Move;

    fn shape(&self) -> &Shape {
        self.neat.shape()
    }

    fn initial(&self) -> &State<M> {
        &self.initial
    }

    fn properties(&self) -> Vec<Property> {
        let mut all = self.neat.properties();
        all[0] = M::PROPERTY;
        all
    }

    fn transitions(&self) -> Vec<(u32, &'static str)> {
        self.neat.transitions()
    }

    fn actions(&self, state: &State<M>) -> impl Iterator<Item = Move> {
        let others = self.neat.actions(&state.caches);
        let others = others.filter(|action| !matches!(action, Action::Core(..)));
        (others.map(Move::Other)).chain(self.moves.iter().flatten().copied())
    }

    fn apply(&self, state: &mut State<M>, action: Move) -> Result<Effect, Halt> {
        self.apply_move(state, action)
    }

    fn is_owed(&self, state: &State<M>, action: Move) -> bool {
        match action {
            Move::Start(..) | Move::Miss(..) | Move::HitInner(..) | Move::Reclassify(..) => false,
            Move::Drain(_) => true,
            // An acquire is tried only when a request or the timer asks for it.
            Move::Resume(..) | Move::Other(Action::Core(_, CoreStep::BeginAcquire)) => true,
            Move::Other(action) => self.neat.is_owed(&state.caches, action),
        }
    }

    fn work_left(&self, state: &State<M>) -> u32 {
        let in_core = |(sequencer, l1)| self.work_in_sequencer(sequencer, l1);
        let in_cores = state.sequencers.iter().zip(&state.caches.l1s).map(in_core);
        // A store that reaches the L2 may dirty a line, but never during a fence.
        let posted = state.inner.iter().map(|inner| inner.posted.len() as u32);
        self.neat.work_left(&state.caches) + in_cores.chain(posted).sum::<u32>()
    }

    /// As for the bare L1, but a core in the timer's acquire may still start a fence.
    fn private_mover(&self, state: &State<M>) -> Option<usize> {
        (0..state.sequencers.len()).find(|&core| {
            let sequencer = &state.sequencers[core];
            let is_busy = match state.caches.l1s[core].phase {
                Phase::Commit => true,
                Phase::SelfInvalidate if sequencer.acquire == Acquire::UnderWay => true,
                Phase::SelfInvalidate if sequencer.snapshot.is_outdated => true,
                _ => self.is_stalled(state, core),
            };
            is_busy && !state.caches.is_asking(core)
        })
    }

    fn private_actions(&self, state: &State<M>, core: usize) -> impl Iterator<Item = Move> {
        let arrivals = state.caches.arrivals(core).map(Move::Other);
        arrivals.chain(self.moves[core].iter().copied())
    }

    fn pack(&self, state: &State<M>, grid: &mut Grid) {
        self.neat.pack(&state.caches, grid);
        for (core, sequencer) in state.sequencers.iter().enumerate() {
            self.pack_sequencer(core, sequencer, grid);
        }
        self.pack_posted(state, grid);
        if self.neat.options.classes {
            self.pack_classes(state, grid);
        }
        state.monitor.pack(&self.neat, &state.caches, grid);
    }

    fn unpack(&self, grid: &Grid) -> State<M> {
        let mut caches = self.neat.unpack(grid);
        let sequencer = |(core, l1)| self.unpack_sequencer(core, l1, grid);
        let mut state = State {
            sequencers: caches.l1s.iter().enumerate().map(sequencer).collect(),
            inner: self.initial.inner.clone(),
            pages: Pages::default(),
            monitor: M::unpack(&self.neat, &mut caches, grid),
            caches,
        };
        self.unpack_posted(grid, &mut state);
        if self.neat.options.classes {
            self.unpack_classes(grid, &mut state);
        }
        state
    }

    fn describe(&self, before: &State<M>, action: Move, after: &State<M>) -> (String, String) {
        self.describe_move(before, action, after)
    }

    fn describe_waiting(&self, state: &State<M>) -> String {
        describe::waiting(state)
    }
}
