//! Judges every load of a run against RVWMO, from the requests and answers at the cores' pins.
//!
//! RVWMO allows a run if its operations fit one global memory order. `history` finds the store that
//! each load read, by its value. `operation` says which pairs must be in order, and `graph` adds
//! what the axioms make of those and looks for a cycle. Every edge is necessary, so a legal run is
//! never refused. Nothing here knows of caches.

mod graph;
mod history;
mod operation;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use crate::trace::{Atomic, AtomicKind};
use history::History;
use operation::{Fences, Operation};

/// The graph has the last two spans of operations, and is searched after each.
const SPAN: usize = 512;

/// Counts issues and answers from 1. An operation is known by the tick of its issue.
type Tick = u64;

#[derive(Clone, Copy)]
pub struct Request {
    pub agent: usize,
    /// Only for messages.
    pub cycle: u64,
    pub acq: bool,
    pub rel: bool,
    pub target: Target,
}

#[derive(Clone, Copy)]
pub enum Target {
    Fence,
    /// A device, of which RVWMO says nothing. Only the flags count.
    Device,
    Memory(Access),
}

/// Its values, and its answer, have each byte in its lane.
#[derive(Clone, Copy)]
pub struct Access {
    pub kind: AtomicKind,
    pub sync: bool,
    /// The address of an aligned eight bytes, and a bit for each that it touches.
    pub word: u64,
    pub lanes: u8,
    pub data: u64,
    pub compare: u64,
}

/// A request that awaits its answer.
#[derive(Clone, Copy)]
pub struct Ticket(Tick);

/// What RVWMO forbids, and the operations that show it.
#[derive(Debug)]
pub struct Violation {
    pub problem: &'static str,
    pub agent: usize,
    pub word: u64,
    pub evidence: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub struct Tally {
    /// With the atomics that read.
    pub loads: u64,
    /// Those whose value fits several stores, so that less follows from it.
    pub ambiguous_loads: u64,
}

struct Issued {
    request: Request,
    tick: Tick,
    /// No value if the request failed.
    answer: Option<(Tick, Option<u64>)>,
}

#[derive(Clone, Default)]
struct Agent {
    fences: Fences,
    /// When it issued its last acquire.
    acquired: Tick,
    reservation: Option<Tick>,
}

pub struct Checker {
    /// The first so many agents are promised sequential consistency: each access is as if fenced.
    pub sequential_agents: usize,
    now: Tick,
    /// From the oldest request that has no answer: only then is it known what an atomic wrote.
    issued: VecDeque<Issued>,
    agents: Vec<Agent>,
    history: History,
    /// Operations that wait for every store that they could have read.
    unjudged: VecDeque<Tick>,
    window: Vec<Tick>,
    tally: Tally,
}

impl Checker {
    /// `initial` gives the aligned eight bytes at an address before any write.
    pub fn new(agents: usize, initial: impl Fn(u64) -> u64 + Send + 'static) -> Self {
        Self {
            sequential_agents: 0,
            now: 0,
            issued: VecDeque::new(),
            agents: vec![Agent::default(); agents],
            history: History::new(agents, Box::new(initial)),
            unjudged: VecDeque::new(),
            window: Vec::new(),
            tally: Tally::default(),
        }
    }

    /// Tell it of all agents' requests and answers in the order in which they happen.
    pub fn issue(&mut self, request: Request) -> Ticket {
        self.now += 1;
        self.issued.push_back(Issued {
            request,
            tick: self.now,
            answer: None,
        });
        Ticket(self.now)
    }

    /// `value` is `None` for an error. The violation may be that of an earlier request.
    pub fn answer(&mut self, ticket: Ticket, value: Option<u64>) -> Result<(), Violation> {
        self.now += 1;
        let index = self.issued.partition_point(|issued| issued.tick < ticket.0);
        self.issued[index].answer = Some((self.now, value));
        while let Some(issued) = self.issued.pop_front_if(|issued| issued.answer.is_some()) {
            if let Some((answered, Some(value))) = issued.answer {
                self.admit(issued.request, issued.tick, answered, value);
            }
        }
        let known_until = self.issued.front().map_or(Tick::MAX, |issued| issued.tick);
        while let Some(id) =
            (self.unjudged).pop_front_if(|&mut id| self.history[id].answered < known_until)
        {
            self.judge(id)?;
        }
        Ok(())
    }

    /// Call it last, once every request is answered.
    pub fn finish(&mut self) -> Result<(), Violation> {
        graph::search(&self.history, &self.window)
    }

    pub fn tally(&self) -> Tally {
        self.tally
    }

    fn admit(&mut self, request: Request, issued: Tick, answered: Tick, value: u64) {
        if request.rel {
            self.history.post(request.agent, issued);
        }
        // A release may be posted. These are answered only when it is complete.
        let awaits_release = match request.target {
            Target::Fence => request.rel && request.acq,
            Target::Device => false,
            Target::Memory(access) => access.sync && access.effect(value) != (None, None),
        };
        if awaits_release {
            self.history.complete_release(request.agent, answered);
        }
        let agent = &mut self.agents[request.agent];
        if request.agent < self.sequential_agents {
            agent.fences.add(true, true);
        }
        match request.target {
            Target::Fence => agent.fences.add(request.acq, request.rel),
            Target::Device => {}
            Target::Memory(access) => {
                let paired = match access.kind {
                    AtomicKind::Lr => agent.reservation.replace(issued).and(None),
                    AtomicKind::Sc => agent.reservation.take(),
                    _ => None,
                };
                if let Some(operation) = Operation::new(request, access, issued, answered, value) {
                    self.history.add(Operation {
                        fences: agent.fences,
                        earliest: operation.earliest.max(agent.acquired),
                        paired,
                        ..operation
                    });
                    self.unjudged.push_back(issued);
                }
            }
        }
        if request.acq {
            agent.acquired = issued;
        }
    }

    fn judge(&mut self, id: Tick) -> Result<(), Violation> {
        if self.history[id].read.is_some() {
            let is_certain = self.history.find_sources(id)?;
            self.tally.loads += 1;
            self.tally.ambiguous_loads += u64::from(!is_certain);
        }
        self.window.push(id);
        if self.window.len() == 2 * SPAN {
            graph::search(&self.history, &self.window)?;
            self.window
                .drain(..SPAN)
                .for_each(|id| self.history.retire(id));
        }
        Ok(())
    }
}

impl Access {
    /// What it read and what it wrote, if it was answered with `value`.
    fn effect(self, value: u64) -> (Option<u64>, Option<u64>) {
        match self.kind {
            AtomicKind::Store => (None, Some(self.data)),
            AtomicKind::Sc => (None, (value == 0).then_some(self.data)),
            kind => {
                let (shift, size) = (8 * self.lanes.trailing_zeros(), self.lanes.count_ones());
                let atomic = Atomic {
                    compare: self.compare >> shift,
                    ..Atomic::new(kind, 0, size as u8, self.data >> shift)
                };
                (
                    Some(value),
                    atomic.apply(value >> shift).map(|new| new << shift),
                )
            }
        }
    }
}
