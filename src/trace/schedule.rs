//! Hands each agent its next event, keeping the only order that a trace imposes between agents.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::fit::{Shortfall, Target};
use super::pages::PageMap;
use super::{AtomicKind, Counts, DMA, Event, Op, Role, Source, TraceError};

/// After an event that does not fit, this many more are read for other keys that need setting.
const SURVEYED_EVENTS: usize = 1 << 22;

/// Why an event cannot run.
enum Misfit {
    /// Another configuration would take it.
    Shortfall,
    UncachedAtomic(u64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Next {
    Event(Event),
    /// The agent's next event waits for another agent's release or atomic.
    Blocked,
    /// The agent has no event within the look-ahead: the others must move first.
    Starved,
    Finished,
}

/// What an event waits at until the earlier events that hold it are done.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Gate {
    Id(u64),
    /// The atomics that may write an eight-byte word.
    Word(u64),
    /// The atomic loads of one.
    Loads(u64),
    /// The plain writes to an address that a core polls.
    Flag(u64),
}

impl Gate {
    /// The gate that `event` holds shut until it is done.
    #[inline]
    pub fn held_by(event: &Event) -> Option<Self> {
        match (&event.op, event.role) {
            (_, Role::FirstPoll) => None,
            (Op::Release(id), _) => Some(Self::Id(*id)),
            (Op::Write(write), Role::Signal) => Some(Self::Flag(write.addr)),
            (Op::Atomic(atomic), _) if atomic.ordered => Some(match atomic.kind {
                AtomicKind::Load => Self::Loads(atomic.addr / 8),
                _ => Self::Word(atomic.addr / 8),
            }),
            _ => None,
        }
    }

    /// The gate that shows `event` what it must see.
    #[inline]
    pub fn awaited_by(event: &Event) -> Option<Self> {
        match (&event.op, event.role) {
            (Op::Acquire(id), _) => Some(Self::Id(*id)),
            (Op::Read(read), Role::LastPoll) => Some(Self::Flag(read.addr)),
            (Op::Atomic(atomic), _) if atomic.ordered => Some(Self::Word(atomic.addr / 8)),
            _ => None,
        }
    }
}

#[derive(Default)]
struct Holders {
    /// Positions of the events that are read but not done, ascending.
    positions: VecDeque<u64>,
    /// Blocked agents, with the positions of their events.
    waiting: Vec<(usize, u64)>,
}

/// The earliest event that is not done can always start, so a consumer that finishes what it
/// takes never deadlocks here.
pub struct Schedule {
    source: Box<dyn Source>,
    target: Target,
    pages: PageMap,
    queues: Vec<VecDeque<Event>>,
    batch: Vec<Event>,
    queued: usize,
    lookahead: usize,
    exhausted: bool,
    gates: FxHashMap<Gate, Holders>,
    loads_overlap: bool,
    turns: FxHashMap<u64, u32>,
    starved: u128,
    woken: u128,
    counts: Counts,
    cores_used: usize,
}

impl Schedule {
    pub fn new(source: Box<dyn Source>, target: Target) -> Self {
        Self {
            pages: PageMap::new(&target),
            queues: vec![VecDeque::new(); target.cores + 1],
            batch: Vec::new(),
            queued: 0,
            lookahead: source.lookahead(),
            exhausted: false,
            gates: FxHashMap::default(),
            loads_overlap: false,
            turns: FxHashMap::default(),
            starved: 0,
            woken: 0,
            counts: Counts::default(),
            cores_used: 0,
            source,
            target,
        }
    }

    /// Lets atomic loads with no write between them run side by side.
    pub fn overlapping_loads(self) -> Self {
        Self {
            loads_overlap: true,
            ..self
        }
    }

    /// Takes the agent's next event if it may start, with its address mapped into the design.
    /// Report every release and atomic to [`done`](Self::done) when it has finished.
    #[inline]
    pub fn next(&mut self, agent: usize) -> Result<Next, TraceError> {
        if self.queues[agent].is_empty() || (self.starved != 0 && self.queued < self.lookahead) {
            self.read_ahead(agent)?;
        }
        let Some(&event) = self.queues[agent].front() else {
            return Ok(if self.exhausted {
                Next::Finished
            } else {
                Next::Starved
            });
        };
        if Gate::awaited_by(&event).is_some_and(|gate| self.is_blocked(gate, &event)) {
            return Ok(Next::Blocked);
        }
        self.queues[agent].pop_front();
        self.queued -= 1;
        Ok(Next::Event(event))
    }

    /// The event that [`next`](Self::next) found blocked.
    pub fn peek(&self, agent: usize) -> Option<&Event> {
        self.queues[agent].front()
    }

    /// Takes the next piece of the access that the agent took last, if there is one at `addr`.
    pub fn next_piece(&mut self, agent: usize, addr: u64) -> Option<Event> {
        let piece = self.queues[agent].pop_front_if(|event| {
            matches!(event.op, Op::Read(next) | Op::Write(next) if event.continued && next.addr == addr)
        })?;
        self.queued -= 1;
        Some(piece)
    }

    /// Lets the events that wait for this one start. Only releases and atomics have any.
    pub fn done(&mut self, event: &Event) {
        let Some(gate) = Gate::held_by(event) else {
            return;
        };
        let Some(holders) = self.gates.get_mut(&gate) else {
            return;
        };
        if let Ok(index) = holders.positions.binary_search(&event.position) {
            holders.positions.remove(index);
        }
        let first = holders.positions.front().copied();
        let is_free =
            |&mut (_, position): &mut (usize, u64)| first.is_none_or(|first| position <= first);
        for (agent, _) in holders.waiting.extract_if(.., is_free) {
            self.woken |= 1 << agent;
        }
        if first.is_none() {
            self.gates.remove(&gate);
        }
    }

    /// A bit for each agent that was blocked or starved and, since the last call, no longer is.
    /// Consumers that poll every agent need not call this.
    #[inline]
    pub fn take_woken(&mut self) -> u128 {
        std::mem::take(&mut self.woken)
    }

    /// Fills the look-ahead, so that a mistake near the start is found before any work is done.
    pub fn prime(&mut self) -> Result<(), TraceError> {
        while !self.exhausted && self.queued < self.lookahead {
            self.read_batch()?;
        }
        Ok(())
    }

    /// Of the events read so far.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// One more than the highest core read so far.
    pub fn cores_used(&self) -> usize {
        self.cores_used
    }

    pub fn source(&self) -> &dyn Source {
        self.source.as_ref()
    }

    /// The input's address for one in the design. Slow: for reports.
    pub fn original_address(&self, addr: u64) -> u64 {
        self.pages.original(addr)
    }

    fn is_blocked(&mut self, gate: Gate, event: &Event) -> bool {
        let passes_loads = self.loads_overlap
            && matches!(event.op, Op::Atomic(atomic) if atomic.kind == AtomicKind::Load);
        self.must_wait(gate, event)
            || matches!(gate, Gate::Word(word) if !passes_loads && self.must_wait(Gate::Loads(word), event))
    }

    fn must_wait(&mut self, gate: Gate, event: &Event) -> bool {
        let Some(holders) = self.gates.get_mut(&gate) else {
            return false;
        };
        let shut = holders
            .positions
            .front()
            .is_some_and(|&first| first < event.position);
        let waiter = (usize::from(event.agent), event.position);
        if shut && !holders.waiting.contains(&waiter) {
            holders.waiting.push(waiter);
        }
        shut
    }

    /// Reads until no agent is starved, the look-ahead is full or the input ends.
    fn read_ahead(&mut self, agent: usize) -> Result<(), TraceError> {
        if self.queues[agent].is_empty() && !self.exhausted {
            // Otherwise every agent in turn could grow its queue to the whole look-ahead.
            self.queues[agent].shrink_to(self.lookahead / 16);
            self.starved |= 1 << agent;
        }
        while self.starved != 0 && self.queued < self.lookahead {
            let fed = self.read_batch()?;
            self.woken |= self.starved & fed & !(1 << agent);
            self.starved &= !fed;
        }
        Ok(())
    }

    /// Returns a bit for each agent that has news: an event, or the end.
    fn read_batch(&mut self) -> Result<u128, TraceError> {
        let mut batch = std::mem::take(&mut self.batch);
        self.source.fill(&mut batch)?;
        self.exhausted = batch.is_empty();
        self.queued += batch.len();
        for index in 0..batch.len() {
            if let Err(misfit) = self.admit(&mut batch[index]) {
                return Err(self.refuse(misfit, batch.split_off(index)));
            }
        }
        // A pass of its own: copying an event right after a write to one field stalls the host.
        for event in &batch {
            self.queues[usize::from(event.agent)].push_back(*event);
        }
        batch.clear();
        self.batch = batch;
        let has_news = |agent: &usize| self.exhausted || !self.queues[*agent].is_empty();
        Ok((0..self.queues.len())
            .filter(has_news)
            .fold(0, |fed, agent| fed | 1 << agent))
    }

    /// `events` starts with the one that does not fit.
    #[cold]
    fn refuse(&mut self, misfit: Misfit, mut events: Vec<Event>) -> TraceError {
        let place = self.source.locate(events[0].position);
        if let Misfit::UncachedAtomic(addr) = misfit {
            let problem = format!("{addr:#x} is uncached, so it takes no atomics; use `r` and `w`");
            return TraceError::new(place, problem);
        }
        let (mut shortfall, mut surveyed) = (Shortfall::default(), 0);
        while !events.is_empty() && surveyed < SURVEYED_EVENTS {
            surveyed += events.len();
            for event in events.drain(..) {
                shortfall.add(&event, &self.target, &mut self.pages);
            }
            // A later mistake waits for its turn.
            if self.source.fill(&mut events).is_err() {
                break;
            }
        }
        TraceError::new(place, shortfall.explain(&self.target))
    }

    /// Fits an event to the target, counts it, and registers what it holds up. An event that the
    /// target falls short of stays as it was.
    #[inline]
    fn admit(&mut self, event: &mut Event) -> Result<(), Misfit> {
        let agent = match usize::from(event.agent) < self.cores_used {
            true => event.agent,
            false => self.admit_agent(event.agent)?,
        };
        self.counts.add(event);
        match &mut event.op {
            Op::Read(access) | Op::Write(access) => self.map(&mut access.addr)?,
            Op::Work(_) | Op::Region(_) | Op::Fence { .. } => {}
            Op::Acquire(id) | Op::Release(id) => event.turn = self.next_turn(*id),
            Op::Atomic(atomic) if atomic.size > self.target.word_bytes => {
                return Err(Misfit::Shortfall);
            }
            Op::Atomic(atomic) => {
                self.map(&mut atomic.addr)?;
                if self.target.is_uncached(atomic.addr) {
                    return Err(Misfit::UncachedAtomic(atomic.addr));
                }
            }
        }
        event.agent = agent;
        if let Some(gate) = Gate::held_by(event) {
            self.gates
                .entry(gate)
                .or_default()
                .positions
                .push_back(event.position);
        }
        Ok(())
    }

    fn admit_agent(&mut self, agent: u8) -> Result<u8, Misfit> {
        match agent {
            DMA if self.target.dma => Ok(self.target.cores as u8),
            core if core != DMA && usize::from(core) < self.target.cores => {
                self.cores_used = usize::from(core) + 1;
                Ok(core)
            }
            _ => Err(Misfit::Shortfall),
        }
    }

    fn next_turn(&mut self, id: u64) -> u32 {
        let next = self.turns.entry(id).or_default();
        std::mem::replace(next, next.wrapping_add(1))
    }

    #[inline]
    fn map(&mut self, addr: &mut u64) -> Result<(), Misfit> {
        *addr = self.pages.map(*addr).ok_or(Misfit::Shortfall)?;
        Ok(())
    }
}
