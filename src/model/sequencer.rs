//! The order in which an L1 serves its core's requests: release, wait for the line, perform, acquire.
//!
//! Requests start in program order, and one that misses steps aside. A step here takes the [`L1`]'s
//! step of the same name, if the order allows it too.

use super::{
    Cells, Class, Heap, L1, LineAddr, Outcome, Protocol, Refusal, Request, Response, Rule,
    Snapshot, Storage, SyncOp, Table, WordAccess, require, step,
};

/// What a core asks of its L1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Operation {
    pub kind: OperationKind,
    pub access: WordAccess,
    pub operand: u64,
    /// Release before it.
    pub rel: bool,
    /// Acquire after it.
    pub acq: bool,
    pub class: Class,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OperationKind {
    /// The flags alone.
    #[default]
    Fence,
    Load,
    Store,
    /// Performed at the LLC, or at a peripheral if the line is uncached.
    Sync(SyncOp),
}

impl Operation {
    /// Whether the two must be performed in program order.
    fn conflicts_with(&self, other: &Self) -> bool {
        use OperationKind::*;
        let only_reads = |kind| matches!(kind, Load | Sync(SyncOp::Load));
        self.kind != Fence
            && self.access.line == other.access.line
            && self.access.mask() & other.access.mask() != 0
            && !(only_reads(self.kind) && only_reads(other.kind))
    }
}

/// What the core is told: a value, or `None` for an error.
pub type Answer = Option<u64>;

/// A request that has started and is not yet answered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Started {
    pub operation: Operation,
    pub progress: Progress,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Progress {
    /// Its GetLine or sync request is in flight.
    #[default]
    Sent,
    /// Its Data has come.
    Filled,
    Performed(Answer),
}

/// The acquire that an answered request has left to do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Acquire {
    #[default]
    NotOwed,
    Owed,
    UnderWay,
}

/// The fields are open so that the checker can pack them. All else changes them by steps only.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sequencer<S: Storage = Heap> {
    /// The latest request, unless it missed. The next starts once it is answered.
    pub current: Option<Started>,
    /// The requests that missed.
    pub misses: S::Table<Started>,
    /// A release has ended since the last request started.
    pub released: bool,
    pub acquire: Acquire,
    pub snapshot: Snapshot,
}

/// The steps that start a request.
impl<S: Storage> Sequencer<S> {
    pub fn fence(&mut self, protocol: &Protocol, operation: &Operation) -> Outcome {
        self.may_start(protocol, operation)?;
        require(operation.kind == OperationKind::Fence, Refusal::WrongKind)?;
        self.may_pass_misses(protocol)?;
        self.current = Some(self.start(operation, Progress::Performed(Some(0))));
        step(Cells::default(), ())
    }

    /// Performs a load or a store, and returns what a load read.
    #[inline]
    pub fn hit(
        &mut self,
        l1: &mut L1<S>,
        protocol: &Protocol,
        operation: &Operation,
    ) -> Outcome<u64> {
        self.may_start(protocol, operation)?;
        let step = perform(l1, operation)?;
        l1.set_class(protocol, operation.access.line, operation.class);
        self.current = Some(self.start(operation, Progress::Performed(Some(step.out))));
        Ok(step)
    }

    /// Prepares a store, which starts when it then hits.
    pub fn allocate(&self, l1: &mut L1<S>, protocol: &Protocol, operation: &Operation) -> Outcome {
        self.may_start(protocol, operation)?;
        require(operation.kind == OperationKind::Store, Refusal::WrongKind)?;
        l1.allocate(protocol, operation.access.line)
    }

    /// Sends GetLine for a load or a store, and lets later requests pass it.
    pub fn miss(
        &mut self,
        l1: &mut L1<S>,
        protocol: &Protocol,
        operation: &Operation,
    ) -> Outcome<Request<S>> {
        self.may_start(protocol, operation)?;
        let line = operation.access.line;
        require(self.misses.get(line).is_none(), Refusal::FillInFlight)?;
        let step = match operation.kind {
            OperationKind::Load => l1.load_miss(protocol, operation.access),
            OperationKind::Store => l1.store_miss(protocol, line),
            _ => Err(Refusal::WrongKind),
        }?;
        l1.set_class(protocol, line, operation.class);
        let started = self.start(operation, Progress::Sent);
        self.misses.get_or_insert(line, || started);
        Ok(step)
    }

    /// Sends a sync or uncached request.
    pub fn issue(
        &mut self,
        l1: &mut L1<S>,
        protocol: &Protocol,
        operation: &Operation,
    ) -> Outcome<Request<S>> {
        self.may_start(protocol, operation)?;
        let OperationKind::Sync(op) = operation.kind else {
            return Err(Refusal::WrongKind);
        };
        let step = match protocol.is_uncached(operation.access.line) {
            true => l1.issue_uncached(protocol, operation.access, op, operation.operand),
            false => l1.issue_sync(protocol, operation.access, op, operation.operand),
        }?;
        self.snapshot.note_sync(protocol, operation);
        self.current = Some(self.start(operation, Progress::Sent));
        Ok(step)
    }

    /// Whether the order allows the next request now. A hit in an inner cache asks only this.
    #[inline]
    pub fn may_start(&self, protocol: &Protocol, operation: &Operation) -> Result<(), Refusal> {
        require(self.current.is_none(), Refusal::EarlierUnanswered)?;
        protocol.enforce(Rule::ReleaseFirst, self.released || !operation.rel)?;
        self.snapshot.may_start(protocol)?;
        protocol.enforce(Rule::AcquireNext, !self.owes_acquire())?;
        let overtakes = |(_, miss): (_, &Started)| operation.conflicts_with(&miss.operation);
        protocol.enforce(Rule::SameBytes, !self.misses.iter().any(overtakes))
    }

    fn start(&mut self, operation: &Operation, progress: Progress) -> Started {
        self.released = false;
        Started {
            operation: *operation,
            progress,
        }
    }
}

/// The steps that finish a request.
impl<S: Storage> Sequencer<S> {
    /// Takes a message from the network, and tells the request that waits for it.
    pub fn receive(
        &mut self,
        l1: &mut L1<S>,
        protocol: &Protocol,
        response: &Response<S>,
    ) -> Outcome {
        let (missed, progress) = match *response {
            Response::Data { line, .. } => (Some(line), Progress::Filled),
            Response::FillFailed { line } => (Some(line), Progress::Performed(None)),
            Response::SyncDone { value, .. } => (None, Progress::Performed(Some(value))),
            Response::SyncFailed => (None, Progress::Performed(None)),
            Response::Signature { bank, ref slices } if self.snapshot.awaits_signature(bank) => {
                return self.receive_second_signature(l1, protocol, bank, slices);
            }
            _ => return l1.receive(protocol, response),
        };
        let waiting = self.started(missed).ok_or(Refusal::Unexpected)?;
        let pending = l1.pending;
        let step = l1.receive(protocol, response)?;
        waiting.progress = progress;
        self.snapshot.note_answer(protocol, response, pending);
        Ok(step)
    }

    /// Performs the request that missed on `line`, and returns what a load read.
    pub fn resume(&mut self, l1: &mut L1<S>, line: LineAddr) -> Outcome<u64> {
        let miss = self.misses.get_mut(line);
        let miss = miss.filter(|miss| miss.progress == Progress::Filled);
        let miss = miss.ok_or(Refusal::NotFilled)?;
        let step = perform(l1, &miss.operation)?;
        miss.progress = Progress::Performed(Some(step.out));
        Ok(step)
    }

    /// Answers the request that missed on a line, or else the current one. Only here does an
    /// acquire fall due, so none that began earlier can stand in for it.
    #[inline]
    pub fn answer(&mut self, missed: Option<LineAddr>) -> Result<Answer, Refusal> {
        let Some(&mut Started {
            operation,
            progress: Progress::Performed(answer),
        }) = self.started(missed)
        else {
            return Err(Refusal::NotPerformed);
        };
        match missed {
            Some(line) => self.misses.remove(line),
            None => self.current = None,
        }
        if operation.acq {
            self.acquire = Acquire::Owed;
        }
        Ok(answer)
    }

    /// Whether an acquire must end before the next request starts. It may wait for a miss.
    #[inline]
    pub fn owes_acquire(&self) -> bool {
        self.acquire != Acquire::NotOwed
            || self.snapshot.outdated_by.is_some()
            || self.misses.iter().any(|(_, miss)| miss.operation.acq)
    }

    #[inline]
    fn started(&mut self, missed: Option<LineAddr>) -> Option<&mut Started> {
        match missed {
            Some(line) => self.misses.get_mut(line),
            None => self.current.as_mut(),
        }
    }
}

/// The steps that the L1 may take with no request. An extra release or acquire is always safe.
impl<S: Storage> Sequencer<S> {
    pub fn evict(
        &self,
        l1: &mut L1<S>,
        protocol: &Protocol,
        line: LineAddr,
    ) -> Outcome<Option<Request<S>>> {
        protocol.enforce(Rule::KeepFilledLine, !self.is_filled(line))?;
        l1.evict(protocol, line)
    }

    pub fn demote(
        &self,
        l1: &mut L1<S>,
        protocol: &Protocol,
        line: LineAddr,
    ) -> Outcome<Option<Request<S>>> {
        protocol.enforce(Rule::KeepFilledLine, !self.is_filled(line))?;
        l1.demote(protocol, line)
    }

    pub fn begin_release(&self, l1: &mut L1<S>, protocol: &Protocol) -> Outcome {
        self.may_begin_fence(protocol)?;
        l1.begin_release(protocol)
    }

    pub fn end_release(&mut self, l1: &mut L1<S>, protocol: &Protocol) -> Outcome {
        l1.end_release(protocol).inspect(|_| self.released = true)
    }

    pub fn begin_acquire(&mut self, l1: &mut L1<S>, protocol: &Protocol) -> Outcome {
        self.may_begin_fence(protocol)?;
        self.snapshot.may_begin_acquire(protocol)?;
        let step = l1.begin_acquire(protocol)?;
        if self.acquire == Acquire::Owed {
            self.acquire = Acquire::UnderWay;
        }
        Ok(step)
    }

    pub fn end_acquire(&mut self, l1: &mut L1<S>, protocol: &Protocol) -> Outcome {
        let step = l1.end_acquire(protocol)?;
        self.snapshot.end_acquire(protocol);
        if self.acquire == Acquire::UnderWay {
            self.acquire = Acquire::NotOwed;
        }
        Ok(step)
    }

    /// The L1 itself waits for the misses whose Data has not come.
    fn may_begin_fence(&self, protocol: &Protocol) -> Result<(), Refusal> {
        let is_filled = self.misses.iter().any(|(line, _)| self.is_filled(line));
        protocol.enforce(Rule::FinishMisses, !is_filled)
    }

    /// Whether the line's Data has come, and its miss is yet to be performed.
    pub fn is_filled(&self, line: LineAddr) -> bool {
        let miss = self.misses.get(line);
        miss.is_some_and(|miss| miss.progress == Progress::Filled)
    }
}

#[inline]
fn perform<S: Storage>(l1: &mut L1<S>, operation: &Operation) -> Outcome<u64> {
    match operation.kind {
        OperationKind::Load => l1.load(operation.access),
        OperationKind::Store => step(l1.store(operation.access, operation.operand)?.cells, 0),
        _ => Err(Refusal::WrongKind),
    }
}
