//! An L1's requests that are performed elsewhere: at the LLC, or at a peripheral.

use super::atomic::lanes;
use super::rules;
use super::{
    Acquires, Cell, L1, LineAddr, Outcome, Pending, Phase, Protocol, Refusal, Request, Rule,
    Storage, SyncOp, WordAccess, require, step,
};

impl<S: Storage> L1<S> {
    /// Readies a line for a sync request: it becomes PI (I in `base`) and its dirty bytes leave.
    pub fn demote(&mut self, protocol: &Protocol, line: LineAddr) -> Outcome<Option<Request<S>>> {
        self.may_issue()?;
        let held = self.line(line);
        require(!held.filling, Refusal::FillInFlight)?;
        let cell = if held.dirty == 0 {
            Cell::DemoteClean
        } else {
            Cell::DemoteDirty
        };
        let state = rules::demoted(protocol.variant, held.state);
        step(cell, self.give_up(protocol, line, state)?)
    }

    /// Sends a request to the LLC. The message's operand is 0 in disabled bytes.
    pub fn issue_sync(
        &mut self,
        protocol: &Protocol,
        access: WordAccess,
        op: SyncOp,
        operand: u64,
    ) -> Outcome<Request<S>> {
        self.may_issue()?;
        require(op != SyncOp::Wait || protocol.has_wait, Refusal::NoSuchStep)?;
        require(!protocol.is_uncached(access.line), Refusal::Uncached)?;
        let held = self.line(access.line);
        require(!held.filling, Refusal::FillInFlight)?;
        require(
            held.readable() == 0 && held.evictions == 0,
            Refusal::NotDemoted,
        )?;
        protocol.enforce(Rule::WritesAwaitPosted, !self.is_posting)?;
        self.pending = Some(Pending::Sync(access.line));
        step(
            Cell::IssueSync,
            Request::Sync {
                access,
                op,
                acquires: Acquires::Never,
                operand: operand & lanes(access.enables),
            },
        )
    }

    /// Sends a request past both caches. The peripheral port answers an atomic with an error.
    pub fn issue_uncached(
        &mut self,
        protocol: &Protocol,
        access: WordAccess,
        op: SyncOp,
        operand: u64,
    ) -> Outcome<Request<S>> {
        self.may_issue()?;
        require(protocol.is_uncached(access.line), Refusal::Cached)?;
        protocol.enforce(Rule::WritesAwaitPosted, !self.is_posting)?;
        self.pending = Some(Pending::Uncached);
        step(
            Cell::IssueUncached,
            Request::Uncached {
                access,
                op,
                operand: operand & lanes(access.enables),
            },
        )
    }

    pub(super) fn end_sync(&mut self) -> Outcome {
        match self.pending.take().ok_or(Refusal::Unexpected)? {
            Pending::Sync(_) => step(Cell::SyncDone, ()),
            Pending::Uncached => step(Cell::UncachedDone, ()),
        }
    }

    fn may_issue(&self) -> Result<(), Refusal> {
        self.in_phase(Phase::Normal)?;
        require(self.pending.is_none(), Refusal::SyncInFlight)
    }
}
