//! Neat as a system to explore: the golden model, an unordered network, and cores that try every
//! step. The model's own guards decide which steps happen.

mod apply;
mod describe;
mod inline;
mod layout;
mod pack;
mod requests;
mod retry;
mod unpack;
mod wait;

use super::grid::{Grid, Rows, Shape};
use super::history::{Byte, FRESH, History};
use super::system::{Effect, Halt, Property, System};
use super::{MAX_SIZE, Options};
use crate::model::{
    Acquires, BankProgress, Cell, Feature, L1, LineAddr, Llc, MemoryModel, Phase, Protocol,
    Request, Response, Rule, SignatureLayout, Stage, SyncOp, Table, Variant, WordAccess,
};
use inline::Inline;
pub use requests::{Drf, MAX_RVWMO_BYTES, Requests, Rvwmo};
pub use retry::{Retry, Retrying};

/// One of each kind that the protocol tells apart. `Swap` stands for every AMO.
const SYNC_OPS: [SyncOp; 8] = [
    SyncOp::Load,
    SyncOp::Store,
    SyncOp::Swap,
    SyncOp::CompareAndSwap { expected: 0 },
    SyncOp::CompareAndSwap { expected: 1 },
    SyncOp::LoadReserved,
    SyncOp::StoreConditional,
    SyncOp::Wait,
];

#[derive(Clone, Debug, PartialEq)]
enum Body {
    Request(Request<Inline>),
    Response(Response<Inline>),
}

/// From or to a core.
#[derive(Clone, Debug, PartialEq)]
struct Message {
    core: usize,
    body: Body,
}

pub struct State {
    l1s: Vec<L1<Inline>>,
    llc: Llc<Inline>,
    /// Oldest first, though any may be delivered next.
    network: Vec<Message>,
    pub(super) history: History,
    /// By core: the timer began a release, and an acquire must follow.
    timed_out: [bool; MAX_SIZE],
    /// By core: the byte of its last LR, until another agent's program writes it.
    links: [Option<Byte>; MAX_SIZE],
}

impl Clone for State {
    fn clone(&self) -> Self {
        Self {
            l1s: self.l1s.clone(),
            llc: self.llc.clone(),
            network: self.network.clone(),
            ..*self
        }
    }

    /// Keeps the allocations, as the search does this for every transition.
    fn clone_from(&mut self, source: &Self) {
        self.l1s.clone_from(&source.l1s);
        self.llc.clone_from(&source.llc);
        self.network.clone_from(&source.network);
        (self.history, self.timed_out, self.links) =
            (source.history, source.timed_out, source.links);
    }
}

impl State {
    /// Whether a request of `core` is on its way to the LLC.
    fn is_asking(&self, core: usize) -> bool {
        let mut own = self.network.iter().filter(|message| message.core == core);
        own.any(|message| matches!(message.body, Body::Request(_)))
    }

    /// The deliveries of the messages from and to `core`.
    fn arrivals(&self, core: usize) -> impl Iterator<Item = Action> {
        let own = (0..self.network.len()).filter(move |&index| self.network[index].core == core);
        own.map(Action::Deliver)
    }
}

/// A step of a core's L1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CoreStep {
    Load {
        line: usize,
        enables: u8,
    },
    Store(Byte, u8),
    LoadMiss(usize),
    StoreMiss(usize),
    Allocate(usize),
    Evict(usize),
    WriteThrough(usize),
    BeginRelease,
    /// The progress timer begins a release.
    TimeOut,
    Commit(usize),
    Close(usize),
    EndRelease,
    BeginAcquire,
    RequestSignature(usize),
    SkipSignature,
    EndAcquire,
    Demote(usize),
    Sync(Byte, SyncOp, u8),
}

impl CoreStep {
    /// Whether it carries on a release or an acquire that has begun.
    fn continues_fence(self) -> bool {
        matches!(
            self,
            Self::Commit(_)
                | Self::Close(_)
                | Self::EndRelease
                | Self::RequestSignature(_)
                | Self::SkipSignature
                | Self::EndAcquire
        )
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Action {
    Core(usize, CoreStep),
    /// The message at this place in the network arrives.
    Deliver(usize),
    /// It arrives at the LLC, and memory answers with an error.
    Fail(usize),
    /// DMA keeps no copy, so its accesses happen at the moment that the LLC performs them.
    DmaRead(usize),
    DmaWrite(Byte, u8),
}

pub struct Neat {
    options: Options,
    protocol: Protocol,
    shape: Shape,
    initial: State,
    core_steps: Vec<CoreStep>,
    /// The actions that do not depend on the network.
    requests: Vec<Action>,
}

/// A word is one byte here, so that a two-byte line can show false sharing.
fn word_at(byte: Byte) -> WordAccess {
    WordAccess {
        line: byte.line as LineAddr,
        offset: byte.offset as u8,
        enables: 1,
    }
}

fn byte_at(access: WordAccess) -> Byte {
    Byte {
        line: access.line as usize,
        offset: access.offset.into(),
    }
}

impl Neat {
    pub fn new(options: &Options, variant: Variant, without: Option<Rule>) -> Self {
        let protocol = Protocol {
            variant,
            memory_model: options.memory_model,
            cores: options.cores,
            banks: options.banks,
            word_bytes: 1,
            write_without_fetch: options.write_without_fetch,
            has_wait: options.wait,
            has_classes: options.classes,
            has_l2: options.l2,
            has_links: false,
            is_unfenced: options.unfenced,
            // With a slice for each line it is exact; with one for each bank, its lines all alias.
            signature: SignatureLayout::new(
                if options.aliasing {
                    options.banks
                } else {
                    MAX_SIZE
                },
                |_| 1,
            ),
            uncached: Vec::new(),
            without,
        };
        let mut llc = Llc::<Inline>::new(&protocol);
        for line in 0..options.lines {
            llc.line_mut(line as LineAddr)[..options.bytes].fill(FRESH);
        }
        let initial = State {
            l1s: vec![L1::new(&protocol); options.cores],
            llc,
            network: Vec::new(),
            history: History::new(),
            timed_out: [false; MAX_SIZE],
            links: [None; MAX_SIZE],
        };
        Self {
            options: options.clone(),
            protocol,
            shape: Shape::new(options, Rows::SINGLE),
            initial,
            core_steps: core_steps(options),
            requests: requests(options),
        }
    }

    /// More than `work_left` gains when a fence begins.
    fn work_of_a_fence(&self) -> u32 {
        5 + 3 * (self.options.banks + self.options.lines) as u32
    }

    fn uses(&self, feature: Feature) -> bool {
        match feature {
            Feature::Plain | Feature::Optional | Feature::Classes => true,
            Feature::Sync => self.options.atomics,
            Feature::Dma => self.options.dma,
            Feature::Faults => self.options.faults,
            Feature::Requests => self.options.requests && self.options.atomics,
            Feature::Reordered => self.options.non_blocking && self.options.lines > 1,
            Feature::Uncached | Feature::Shortcut => false,
        }
    }
}

fn writes(options: &Options, line: usize) -> impl Iterator<Item = (Byte, u8)> {
    options
        .bytes_of(line)
        .flat_map(|byte| options.values().iter().map(move |&value| (byte, value)))
}

fn core_steps(options: &Options) -> Vec<CoreStep> {
    use CoreStep::*;
    let mut steps = vec![
        BeginRelease,
        EndRelease,
        BeginAcquire,
        SkipSignature,
        EndAcquire,
    ];
    steps.extend(options.timer.then_some(TimeOut));
    steps.extend((0..options.banks).flat_map(|bank| [Close(bank), RequestSignature(bank)]));
    for line in 0..options.lines {
        steps.extend((1..1 << options.bytes).map(|enables| Load { line, enables }));
        steps.extend(writes(options, line).map(|(byte, value)| Store(byte, value)));
        steps.extend([
            LoadMiss(line),
            StoreMiss(line),
            Allocate(line),
            Evict(line),
            Commit(line),
        ]);
        steps.extend((options.memory_model == MemoryModel::Rvwmo).then_some(WriteThrough(line)));
        steps.extend((options.atomics || options.classes).then_some(Demote(line)));
        if options.atomics {
            for (byte, value) in writes(options, line) {
                let ops = SYNC_OPS
                    .into_iter()
                    .filter(|&op| op != SyncOp::Wait || options.wait)
                    .filter(|op| !op.only_reads() || value == FRESH);
                steps.extend(ops.map(|op| Sync(byte, op, value)));
            }
        }
    }
    steps
}

fn requests(options: &Options) -> Vec<Action> {
    let mut actions = Vec::new();
    for core in 0..options.cores {
        actions.extend(
            core_steps(options)
                .into_iter()
                .map(|step| Action::Core(core, step)),
        );
    }
    for line in (0..options.lines).filter(|_| options.dma) {
        actions.push(Action::DmaRead(line));
        actions.extend(writes(options, line).map(|(byte, value)| Action::DmaWrite(byte, value)));
    }
    actions
}

impl System for Neat {
    type State = State;
    type Action = Action;

    fn shape(&self) -> &Shape {
        &self.shape
    }

    fn initial(&self) -> &State {
        &self.initial
    }

    fn properties(&self) -> Vec<Property> {
        let mut all = vec![
            Property::LastWrite,
            Property::NoDeadlock,
            Property::Completion,
            Property::ExpectedMessages,
        ];
        all.extend(self.options.atomics.then_some(Property::Reservations));
        all.extend(self.options.wait.then_some(Property::WakeUps));
        all
    }

    fn transitions(&self) -> Vec<(u32, &'static str)> {
        let cells = Cell::all(&self.protocol).filter(|cell| self.uses(cell.feature()));
        let mut all: Vec<_> = cells.map(|cell| (cell as u32, cell.name())).collect();
        all.extend(self.options.timer.then_some((apply::TIMER, "timer")));
        all
    }

    fn actions(&self, state: &State) -> impl Iterator<Item = Action> {
        let messages = state.network.len();
        let failures = (0..if self.options.faults { messages } else { 0 }).map(Action::Fail);
        (0..messages)
            .map(Action::Deliver)
            .chain(failures)
            .chain(self.requests.iter().copied())
    }

    fn apply(&self, state: &mut State, action: Action) -> Result<Effect, Halt> {
        match action {
            Action::Core(core, step) => self.step_core(state, core, step),
            Action::Deliver(index) => self.deliver(state, index),
            Action::Fail(index) => self.fail(state, index),
            Action::DmaRead(line) => self.dma_read(state, line),
            Action::DmaWrite(byte, value) => self.dma_write(state, byte, value),
        }
    }

    fn is_owed(&self, state: &State, action: Action) -> bool {
        match action {
            Action::Deliver(_) => true,
            Action::Core(core, step) => step.continues_fence() || state.timed_out[core],
            Action::Fail(_) | Action::DmaRead(_) | Action::DmaWrite(..) => false,
        }
    }

    /// Whatever may yet send a request weighs more than a request, and that more than a response.
    fn work_left(&self, state: &State) -> u32 {
        let in_flight = state.network.iter().map(|message| match message.body {
            Body::Request(request @ (Request::GetLine { .. } | Request::Sync { .. })) => {
                2 + u32::from(request.acquires() != Acquires::Never)
            }
            Body::Request(_) => 2,
            Body::Response(_) => 1,
        });
        let in_l1s = state
            .l1s
            .iter()
            .zip(state.timed_out)
            .map(|(l1, timed_out)| {
                let in_fence = u32::from(l1.phase != Phase::Normal);
                // The end of a posting makes every bank unasked again.
                let may_close = |bank: &BankProgress| {
                    in_fence * u32::from(bank.stage == Stage::Unasked || l1.is_posting)
                        + u32::from(l1.is_posting && bank.sent != 0)
                };
                let unasked: u32 = l1.banks.iter().map(may_close).sum();
                let may_ask = l1.phase == Phase::SelfInvalidate && l1.signature == Stage::Unasked;
                let lines = Table::iter(&l1.lines).map(|(_, held)| {
                    u32::from(held.filling)
                        + u32::from(held.evictions)
                        + 3 * in_fence * u32::from(held.dirty != 0)
                });
                lines.sum::<u32>()
                    + in_fence
                    + 3 * (unasked + u32::from(may_ask))
                    + u32::from(l1.pending.is_some())
                    + self.work_of_a_fence() * u32::from(timed_out)
            });
        in_flight.chain(in_l1s).sum()
    }

    /// A core in a fence, or stalled on a miss, touches only its L1. With no request in flight,
    /// nothing new can reach it either. The end of a release does show in the history, but an
    /// earlier one only orders more accesses, and so checks more.
    fn private_mover(&self, state: &State) -> Option<usize> {
        (0..self.options.cores).find(|&core| {
            let l1 = &state.l1s[core];
            (l1.phase != Phase::Normal || self.is_stalled(l1)) && !state.is_asking(core)
        })
    }

    fn private_actions(&self, state: &State, core: usize) -> impl Iterator<Item = Action> {
        let steps = self
            .core_steps
            .iter()
            .map(move |&step| Action::Core(core, step));
        state.arrivals(core).chain(steps)
    }

    fn pack(&self, state: &State, grid: &mut Grid) {
        self.pack_state(state, grid);
    }

    fn unpack(&self, grid: &Grid) -> State {
        let mut state = self.initial.clone();
        self.unpack_state(grid, &mut state);
        state
    }

    fn describe(&self, before: &State, action: Action, after: &State) -> (String, String) {
        self.describe_action(before, action, after)
    }

    fn describe_waiting(&self, state: &State) -> String {
        describe::waiting(state)
    }
}
