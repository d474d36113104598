//! What `memory_model = "rvwmo"` adds to an L1: rules 8 to 10.
//!
//! An L1's clean bytes are a snapshot of the LLC at one moment. An answer that is newer than the
//! snapshot may be used, but the next request must see a snapshot that is at least as new.

use super::{
    Cell, Cells, L1, Operation, OperationKind, Outcome, Pending, Progress, Protocol, Refusal,
    Request, Response, Rule, Sequencer, Storage, Table, require, step,
};

/// Under `drf` it stays as it begins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Snapshot {
    /// The rule, 8 or 9, by which an acquire must come before the next request.
    pub outdated_by: Option<Rule>,
    /// One bit for each bank that the second round has yet to ask.
    pub unasked: u32,
    /// One bit for each bank whose second Signature it has yet to apply, asked or not.
    pub unanswered: u32,
    /// A fill or a sync request has been answered during the second round.
    pub is_overtaken: bool,
}

impl Snapshot {
    #[inline]
    pub(super) fn may_start(&self, protocol: &Protocol) -> Result<(), Refusal> {
        if let Some(rule) = self.outdated_by {
            return Err(Refusal::Rule(rule));
        }
        protocol.enforce(Rule::SecondRound, !self.is_overtaken)
    }

    /// Rule 9. Whether an SC or a compare-and-swap succeeds makes no difference.
    pub(super) fn note_sync(&mut self, protocol: &Protocol, operation: &Operation) {
        let only_reads = matches!(operation.kind, OperationKind::Sync(op) if op.only_reads());
        if (operation.rel || !only_reads) && !protocol.is_uncached(operation.access.line) {
            self.outdate(protocol, Rule::SyncWriteAcquires);
        }
    }

    /// Rules 8 and 10, for a message that the L1 has taken. `pending` is what it waited for before.
    pub(super) fn note_answer<S: Storage>(
        &mut self,
        protocol: &Protocol,
        response: &Response<S>,
        pending: Option<Pending>,
    ) {
        let newer = match *response {
            Response::Data { newer, .. } => newer,
            Response::SyncDone { newer, .. } if pending != Some(Pending::Uncached) => newer,
            _ => return,
        };
        self.is_overtaken |= self.unanswered != 0;
        if newer {
            self.outdate(protocol, Rule::NewerAnswerAcquires);
        }
    }

    pub(super) fn may_begin_acquire(&self, protocol: &Protocol) -> Result<(), Refusal> {
        protocol.enforce(Rule::SecondRound, self.unanswered == 0)
    }

    /// No answer comes during an acquire, so this one began after whatever outdated the snapshot.
    pub(super) fn end_acquire(&mut self, protocol: &Protocol) {
        self.outdated_by = None;
        if protocol.has_second_round() && protocol.keeps(Rule::SecondRound) {
            self.unasked = (1 << protocol.banks) - 1;
            self.unanswered = self.unasked;
        }
    }

    pub(super) fn awaits_signature(&self, bank: usize) -> bool {
        (self.unanswered & !self.unasked) >> bank & 1 != 0
    }

    fn outdate(&mut self, protocol: &Protocol, rule: Rule) {
        if protocol.is_rvwmo() && protocol.keeps(rule) {
            self.outdated_by.get_or_insert(rule);
        }
    }
}

impl<S: Storage> Sequencer<S> {
    /// Asks a bank in the second round, which runs beside requests and releases.
    pub fn peek_signature(&mut self, protocol: &Protocol, bank: usize) -> Outcome<Request<S>> {
        require(bank < protocol.banks, Refusal::NoSuchBank)?;
        let is_due = self.snapshot.unasked >> bank & 1 != 0;
        require(is_due, Refusal::BankAlreadyAsked)?;
        self.snapshot.unasked &= !(1 << bank);
        step(Cells::default(), Request::PeekSignature { bank })
    }

    pub(super) fn receive_second_signature(
        &mut self,
        l1: &mut L1<S>,
        protocol: &Protocol,
        bank: usize,
        slices: &[u32],
    ) -> Outcome {
        self.snapshot.unanswered &= !(1 << bank);
        self.snapshot.is_overtaken &= self.snapshot.unanswered != 0;
        // No request has started since such a fill, so it is as if this had overtaken its Data.
        let is_spared = |line| self.is_filled(line) && protocol.keeps(Rule::KeepFilledLine);
        let cells = l1.apply_signature(protocol, bank, slices, is_spared);
        step(cells | Cell::SecondSignature, ())
    }

    /// Even with no flag, a fence orders the loads before it.
    pub(super) fn may_pass_misses(&self, protocol: &Protocol) -> Result<(), Refusal> {
        let mut progress = self.misses.iter().map(|(_, miss)| miss.progress);
        let may_pass =
            !protocol.is_rvwmo() || progress.all(|p| matches!(p, Progress::Performed(_)));
        protocol.enforce(Rule::FenceAwaitsMisses, may_pass)
    }
}
