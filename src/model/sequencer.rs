//! The order in which an L1 serves its core's requests: release, wait for the line, perform, acquire.
//!
//! Requests start in program order, and one that misses steps aside. A step here takes the [`L1`]'s
//! step of the same name, if the order allows it too.

use super::atomic::failed_sc;
use super::snapshot::{always_acquires, leader_acquires};
use super::{
    Acquires, Carried, Cell, Cells, Class, Heap, L1, LineAddr, LineState, Outcome, Pending, Phase,
    Protocol, Refusal, Request, Response, Rule, Snapshot, Storage, SyncOp, Table, WordAccess,
    require, rules, step,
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
    /// A fence has been answered ahead of its release.
    pub owes_release: bool,
    pub acquire: Acquire,
    pub snapshot: Snapshot,
}

/// The steps that start a request.
impl<S: Storage> Sequencer<S> {
    pub fn fence(&mut self, l1: &L1<S>, protocol: &Protocol, operation: &Operation) -> Outcome {
        require(operation.kind == OperationKind::Fence, Refusal::WrongKind)?;
        self.keep_flags(l1, protocol, operation, 0)?;
        step(Cells::default(), ())
    }

    /// Fails an SC in the L1, if the core has no reservation. It is then a fence with its flags.
    pub fn fail_sc(
        &mut self,
        l1: &L1<S>,
        protocol: &Protocol,
        operation: &Operation,
        has_reservation: bool,
    ) -> Outcome<u64> {
        let is_sc = operation.kind == OperationKind::Sync(SyncOp::StoreConditional);
        require(is_sc, Refusal::WrongKind)?;
        require(
            !protocol.is_uncached(operation.access.line),
            Refusal::Uncached,
        )?;
        require(!has_reservation, Refusal::Reserved)?;
        let result = failed_sc(operation.access.enables);
        self.keep_flags(l1, protocol, operation, result)?;
        step(Cell::FailSc, result)
    }

    /// Performs a request that is nothing but its flags.
    ///
    /// A posted release promises nothing at its end, so its fence may as well be answered ahead of
    /// it. One with both flags is answered only when the LLC has all that the core has written.
    fn keep_flags(
        &mut self,
        l1: &L1<S>,
        protocol: &Protocol,
        operation: &Operation,
        answer: u64,
    ) -> Result<(), Refusal> {
        let Operation { rel, acq, .. } = *operation;
        let posts = protocol.posts_releases() && rel && !acq && !self.released;
        let flags = Operation {
            rel: rel && !posts,
            acq,
            ..Operation::default()
        };
        self.may_start(protocol, &flags)?;
        self.may_pass_misses(protocol)?;
        protocol.enforce(Rule::AcquireAwaitsPosted, !(rel && acq && l1.is_posting))?;
        self.current = Some(self.start(&flags, Progress::Performed(Some(answer))));
        self.owes_release = posts;
        Ok(())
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

    /// Sends GetLine for a load or a store, and lets later requests pass it. If it `leads`, it may
    /// acquire; a load that refreshes a line in V then always does.
    pub fn miss(
        &mut self,
        l1: &mut L1<S>,
        protocol: &Protocol,
        operation: &Operation,
        leads: bool,
    ) -> Outcome<Request<S>> {
        self.may_start(protocol, operation)?;
        let line = operation.access.line;
        require(self.misses.get(line).is_none(), Refusal::FillInFlight)?;
        require(!leads || self.may_lead(), Refusal::NotLeading)?;
        let refreshes = leads && protocol.is_rvwmo() && l1.line(line).state == LineState::Valid;
        let mut step = match operation.kind {
            OperationKind::Load if refreshes => l1.refresh(protocol, operation.access),
            OperationKind::Load => l1.load_miss(protocol, operation.access),
            OperationKind::Store => l1.store_miss(protocol, line),
            _ => Err(Refusal::WrongKind),
        }?;
        if leads {
            step.out.set_acquires(leader_acquires(protocol, refreshes));
            self.snapshot.signature = Carried::Unknown;
        }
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
        if protocol.is_uncached(operation.access.line) {
            let step = l1.issue_uncached(protocol, operation.access, op, operation.operand)?;
            self.current = Some(self.start(operation, Progress::Sent));
            return Ok(step);
        }
        let acq = always_acquires(protocol, operation);
        let acquires = leader_acquires(protocol, acq);
        if acquires != Acquires::Never {
            protocol.enforce(Rule::AcquireAwaitsFills, self.may_lead())?;
        }
        let mut step = l1.issue_sync(protocol, operation.access, op, operation.operand)?;
        step.out.set_acquires(acquires);
        if acquires != Acquires::Never {
            self.snapshot.signature = Carried::Unknown;
        }
        self.current = Some(self.start(&Operation { acq, ..*operation }, Progress::Sent));
        Ok(step)
    }

    /// Whether a request that is sent now may acquire.
    pub fn may_lead(&self) -> bool {
        self.misses.iter().next().is_none() && self.snapshot.is_caught_up().is_ok()
    }

    /// Whether the order allows the next request now. A hit in an inner cache asks only this.
    #[inline]
    pub fn may_start(&self, protocol: &Protocol, operation: &Operation) -> Result<(), Refusal> {
        require(self.current.is_none(), Refusal::EarlierUnanswered)?;
        protocol.enforce(
            Rule::ReleaseFirst,
            (self.released || !operation.rel) && !self.owes_release,
        )?;
        self.snapshot.may_start(protocol)?;
        self.keeps_loads_in_order(protocol)?;
        protocol.enforce(Rule::AcquireNext, !self.is_asked_to_acquire())?;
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
            Response::Signature { ref slices } => {
                let step = match l1.phase {
                    Phase::SelfInvalidate => l1.receive(protocol, response),
                    _ => self.receive_carried(l1, protocol, slices),
                }?;
                self.snapshot.epoch ^= protocol.is_rvwmo();
                return Ok(step);
            }
            _ => return l1.receive(protocol, response),
        };
        let waiting = self.started(missed).ok_or(Refusal::Unexpected)?;
        let has_acquired = matches!(response, Response::SyncDone { .. })
            && matches!(l1.pending, Some(Pending::Sync(_)))
            && rules::acquire_fetches_signature(protocol.variant);
        let mut step = l1.receive(protocol, response)?;
        waiting.progress = progress;
        waiting.operation.acq &= !has_acquired;
        if self
            .snapshot
            .note_answer(protocol, response, &mut step.cells)
        {
            self.outdate(l1, protocol, |line| missed == Some(line));
        }
        Ok(step)
    }

    /// Performs the request that missed on `line`, and returns what a load read.
    pub fn resume(&mut self, l1: &mut L1<S>, line: LineAddr) -> Outcome<u64> {
        let miss = self.misses.get_mut(line);
        let miss = miss.ok_or(Refusal::NotFilled)?;
        match miss.progress {
            Progress::Filled => {}
            // Its line has left V, and the load was performed just before.
            Progress::Performed(Some(value)) => return step(Cells::default(), value),
            _ => return Err(Refusal::NotFilled),
        }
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
        self.is_asked_to_acquire()
            || self.snapshot.is_outdated
            || self.snapshot.is_caught_up().is_err()
    }

    #[inline]
    fn is_asked_to_acquire(&self) -> bool {
        self.acquire != Acquire::NotOwed || self.misses.iter().any(|(_, miss)| miss.operation.acq)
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
        let step = l1.end_release(protocol)?;
        (self.released, self.owes_release) = (true, false);
        Ok(step)
    }

    pub fn begin_acquire(&mut self, l1: &mut L1<S>, protocol: &Protocol) -> Outcome {
        self.may_begin_fence(protocol)?;
        let is_for_fence = self.acquire == Acquire::Owed;
        protocol.enforce(Rule::AcquireAwaitsPosted, !(is_for_fence && l1.is_posting))?;
        let step = l1.begin_acquire(protocol)?;
        if is_for_fence {
            self.acquire = Acquire::UnderWay;
        }
        Ok(step)
    }

    pub fn end_acquire(&mut self, l1: &mut L1<S>, protocol: &Protocol) -> Outcome {
        let step = l1.end_acquire(protocol)?;
        // No answer comes during an acquire, so it began after whatever outdated the snapshot.
        self.snapshot.is_outdated = false;
        if self.acquire == Acquire::UnderWay {
            self.acquire = Acquire::NotOwed;
        }
        Ok(step)
    }

    /// The L1 itself waits for the misses whose Data has not come.
    fn may_begin_fence(&self, protocol: &Protocol) -> Result<(), Refusal> {
        self.snapshot.is_caught_up()?;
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
