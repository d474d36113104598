//! Rules 8, 9 and 11 in an L1: the acquires that come with answers.
//!
//! An L1's clean bytes are a snapshot of the LLC at one moment. An answer that is newer than the
//! snapshot may be used, but the next request must see a snapshot that is at least as new.
//!
//! One request in flight at most may acquire, the *leader*: a sync request, or a miss with none
//! before it. Its answer and its Signature may arrive in either order, and the misses that follow
//! it may be read on either side of its moment.

use super::{
    Acquires, Cell, Cells, L1, LineAddr, Operation, OperationKind, Outcome, Progress, Protocol,
    Refusal, Response, Rule, Sequencer, Storage, Table, require, rules, step,
};

/// The Signature of the latest leader.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Carried {
    /// There may be none.
    #[default]
    Unknown,
    /// An answer has shown that it is on its way.
    Awaited,
    Applied,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Snapshot {
    pub signature: Carried,
    /// The latest line that was filled ahead of that Signature, and so need not obey it.
    pub spared: Option<LineAddr>,
    /// Under `rvwmo`, the parity of the Signatures that have been applied.
    pub epoch: bool,
    /// A miss that did not acquire was newer, so an acquire must come before the next request.
    pub is_outdated: bool,
}

impl Snapshot {
    #[inline]
    pub(super) fn may_start(&self, protocol: &Protocol) -> Result<(), Refusal> {
        require(!self.is_outdated, Refusal::Rule(Rule::NewerAnswerAcquires))?;
        match self.spared {
            Some(_) => protocol.enforce(Rule::FillAhead, false),
            None => self.is_caught_up(),
        }
    }

    #[inline]
    pub(super) fn is_caught_up(&self) -> Result<(), Refusal> {
        require(self.signature != Carried::Awaited, Refusal::AwaitsSignature)
    }

    /// Notes an answer that the L1 has taken. Says whether it is a fill from before the snapshot.
    pub(super) fn note_answer<S: Storage>(
        &mut self,
        protocol: &Protocol,
        response: &Response<S>,
        cells: &mut Cells,
    ) -> bool {
        let is_applied = self.signature == Carried::Applied;
        match *response {
            Response::Data {
                line, newer, epoch, ..
            } => {
                self.is_outdated |= newer;
                if epoch != self.epoch && is_applied {
                    *cells |= Cell::FillBehind;
                    return protocol.keeps(Rule::FillBehind);
                }
                if epoch != self.epoch {
                    *cells |= Cell::FillAhead;
                    (self.signature, self.spared) = (Carried::Awaited, Some(line));
                }
            }
            Response::SyncDone { has_signature, .. } if has_signature && !is_applied => {
                self.signature = Carried::Awaited;
            }
            _ => {}
        }
        false
    }
}

/// Whether a sync request to cached memory acquires whatever it finds: by its flag, or by rule 9,
/// for which it makes no difference whether an SC or a compare-and-swap succeeds.
pub(super) fn always_acquires(protocol: &Protocol, operation: &Operation) -> bool {
    let only_reads = matches!(operation.kind, OperationKind::Sync(op) if op.only_reads());
    let by_rule_9 = protocol.is_rvwmo() && protocol.keeps(Rule::SyncWriteAcquires);
    operation.acq || (by_rule_9 && rules::sync_acquires(only_reads, operation.rel))
}

/// What a leader asks of the LLC.
pub(super) fn leader_acquires(protocol: &Protocol, always: bool) -> Acquires {
    match always {
        true if rules::acquire_fetches_signature(protocol.variant) => Acquires::Always,
        false if protocol.is_rvwmo() => Acquires::IfNewer,
        _ => Acquires::Never,
    }
}

impl<S: Storage> Sequencer<S> {
    /// Applies a Signature that a leader has caused.
    pub(super) fn receive_carried(
        &mut self,
        l1: &mut L1<S>,
        protocol: &Protocol,
        slices: &[u32],
    ) -> Outcome {
        let is_sent = |started: &super::Started| started.progress == Progress::Sent;
        let mut started = self
            .misses
            .iter()
            .map(|(_, miss)| miss)
            .chain(&self.current);
        let is_expected = match self.snapshot.signature {
            Carried::Unknown => started.any(is_sent),
            signature => signature == Carried::Awaited,
        };
        drop(started);
        require(is_expected, Refusal::Unexpected)?;
        self.snapshot.signature = Carried::Applied;
        let spared = self.snapshot.spared.take();
        let is_named = |line| spared != Some(line) && protocol.in_signature(slices, line);
        step(
            self.outdate(l1, protocol, is_named) | Cell::CarriedSignature,
            (),
        )
    }

    /// Takes lines out of V. A load that missed on one, and has its Data, is performed first.
    pub(super) fn outdate(
        &mut self,
        l1: &mut L1<S>,
        protocol: &Protocol,
        is_named: impl Fn(LineAddr) -> bool,
    ) -> Cells {
        self.misses.retain(|line, miss| {
            if miss.progress == Progress::Filled
                && miss.operation.kind == OperationKind::Load
                && is_named(line)
                && let Ok(load) = l1.load(miss.operation.access)
            {
                miss.progress = Progress::Performed(Some(load.out));
            }
            true
        });
        l1.self_invalidate(protocol, is_named)
    }

    /// Even with no flag, a fence orders the loads before it.
    pub(super) fn may_pass_misses(&self, protocol: &Protocol) -> Result<(), Refusal> {
        let mut progress = self.misses.iter().map(|(_, miss)| miss.progress);
        let may_pass =
            !protocol.is_rvwmo() || progress.all(|p| matches!(p, Progress::Performed(_)));
        protocol.enforce(Rule::FenceAwaitsMisses, may_pass)
    }
}
