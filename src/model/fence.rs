//! An L1's releases and acquires.

use super::rules;
use super::{
    BankProgress, Cell, Cells, L1, Line, LineAddr, LineState, Outcome, Phase, Protocol, Refusal,
    Request, Rule, Stage, Storage, Table, Variant, require, step,
};

impl<S: Storage> L1<S> {
    pub fn begin_release(&mut self, protocol: &Protocol) -> Outcome {
        self.begin(protocol, Phase::Commit, Rule::ReleaseAwaitsFills)?;
        let mut cells = Cells::from(Cell::BeginRelease);
        for (_, held) in self.lines.iter() {
            if held.state != LineState::Invalid && held.dirty == 0 {
                cells |= held.pick(Cell::CommitCleanV, Cell::CommitCleanPi);
            } else if held.exempt && held.dirty != 0 {
                cells |= Cell::CommitExempt;
            }
        }
        step(cells, ())
    }

    /// Sends a dirty line in bulk, in a release or a `base` acquire. The line keeps its state.
    pub fn commit_line(&mut self, protocol: &Protocol, line: LineAddr) -> Outcome<Request<S>> {
        self.is_committing(protocol)?;
        let held = self.line(line);
        require(held.dirty != 0, Refusal::LineClean)?;
        require(!held.exempt, Refusal::LineExempt)?;
        protocol.enforce(Rule::OneWriteBackPerLine, held.evictions == 0)?;
        require(!self.is_posting, Refusal::Rule(Rule::WritesAwaitPosted))?;
        let cell = match self.phase {
            Phase::Commit => held.pick(Cell::CommitDirtyV, Cell::CommitDirtyPi),
            _ => Cell::SelfInvalidateDirtyV,
        };
        self.banks[protocol.bank_of(line)].sent += 1;
        let held = self.line_mut(line);
        held.posted = protocol.posts_releases();
        step(cell, Request::Bulk(held.take_dirty(line)))
    }

    /// Tells a bank how many bulk write-backs it was sent. With none, this is optional.
    pub fn close_bank(&mut self, protocol: &Protocol, bank: usize) -> Outcome<Request<S>> {
        let progress = *self.banks.get(bank).ok_or(Refusal::NoSuchBank)?;
        if self.is_posting {
            require(progress.sent != 0, Refusal::BankAlreadyAsked)?;
        } else {
            self.is_committing(protocol)?;
            let dirty = |(line, held): (_, &Line<S>)| {
                held.awaits_commit() && protocol.bank_of(line) == bank
            };
            require(!self.lines.iter().any(dirty), Refusal::DirtyLinesRemain)?;
        }
        require(progress.stage == Stage::Unasked, Refusal::BankAlreadyAsked)?;
        self.banks[bank] = BankProgress {
            sent: 0,
            stage: Stage::Asked,
        };
        let count = progress.sent;
        let cell = match self.phase {
            _ if count == 0 => Cell::CloseEmpty,
            Phase::SelfInvalidate if !self.is_posting => Cell::CloseAcquire,
            _ => Cell::CloseRelease,
        };
        step(cell, Request::Close { bank, count })
    }

    pub fn end_release(&mut self, protocol: &Protocol) -> Outcome {
        self.in_phase(Phase::Commit)?;
        if protocol.posts_releases() {
            self.has_sent_every_line()?;
            self.phase = Phase::Normal;
            return step(self.post_release(protocol) | Cell::EndRelease, ());
        }
        self.is_committed()?;
        let acknowledged = self.lines.iter().all(|(_, held)| held.evictions == 0);
        protocol.enforce(Rule::ReleaseAwaitsEvictions, acknowledged)?;
        self.resume();
        step(Cell::EndRelease, ())
    }

    /// In `pi-only`, this is where every V line becomes PI.
    pub fn begin_acquire(&mut self, protocol: &Protocol) -> Outcome {
        self.begin(protocol, Phase::SelfInvalidate, Rule::AcquireAwaitsFills)?;
        let mut cells = Cells::from(Cell::BeginAcquire);
        if protocol.variant == Variant::PiOnly {
            cells |= self.self_invalidate(protocol, |_| true);
        }
        step(cells, ())
    }

    pub fn request_signature(&mut self, protocol: &Protocol, bank: usize) -> Outcome<Request<S>> {
        self.may_ask_for_signature(protocol)?;
        require(bank < protocol.banks, Refusal::NoSuchBank)?;
        self.signature = Stage::Asked;
        step(Cell::RequestSignature, Request::GetSignature { bank })
    }

    /// Does without a GetSignature, because the LLC's wire says that the answer would be empty.
    pub fn skip_signature(&mut self, protocol: &Protocol, is_signed: bool) -> Outcome {
        self.may_ask_for_signature(protocol)?;
        require(!protocol.has_links, Refusal::NoSuchStep)?;
        require(!is_signed, Refusal::Signed)?;
        self.signature = Stage::Answered;
        step(Cell::SkipSignature, ())
    }

    /// In `base`, this is where every line becomes I.
    pub fn end_acquire(&mut self, protocol: &Protocol) -> Outcome {
        self.in_phase(Phase::SelfInvalidate)?;
        let mut cells = Cells::from(Cell::EndAcquire);
        if rules::acquire_fetches_signature(protocol.variant) {
            require(self.signature == Stage::Answered, Refusal::AwaitsSignature)?;
        }
        if rules::acquire_commits(protocol.variant) {
            self.is_committed()?;
            cells |= self.self_invalidate(protocol, |_| true);
        }
        self.resume();
        step(cells, ())
    }

    pub(super) fn receive_put_all_ack(&mut self, protocol: &Protocol, bank: usize) -> Outcome {
        require(
            self.is_posting || self.is_committing(protocol).is_ok(),
            Refusal::Unexpected,
        )?;
        let progress = self.banks.get_mut(bank).ok_or(Refusal::NoSuchBank)?;
        require(progress.stage == Stage::Asked, Refusal::Unexpected)?;
        progress.stage = Stage::Answered;
        self.end_posting_if_acknowledged(protocol);
        step(Cell::PutAllAck, ())
    }

    pub(super) fn receive_signature(&mut self, protocol: &Protocol, slices: &[u32]) -> Outcome {
        require(self.signature == Stage::Asked, Refusal::Unexpected)?;
        self.signature = Stage::Answered;
        let cells = self.self_invalidate(protocol, |line| protocol.in_signature(slices, line));
        step(cells | Cell::Signature, ())
    }

    /// Applies the Self-inv column to every line. That is safe at any time.
    pub fn self_invalidate(
        &mut self,
        protocol: &Protocol,
        in_signature: impl Fn(LineAddr) -> bool,
    ) -> Cells {
        let mut cells = Cells::default();
        self.lines.retain(|line, held| {
            let in_signature = in_signature(line);
            if held.exempt {
                let is_spared = in_signature && held.state == LineState::Valid;
                cells |= is_spared.then_some(Cell::SelfInvalidateExempt);
                return true;
            }
            let before = held.state;
            held.state = rules::after_acquire(protocol.variant, before, in_signature);
            match before {
                LineState::Invalid => {}
                LineState::Valid => {
                    cells |= held.pick(Cell::SelfInvalidateKeptV, Cell::SelfInvalidateV)
                }
                LineState::PartiallyInvalid => cells |= Cell::SelfInvalidatePi,
            }
            held.in_use()
        });
        cells
    }

    fn begin(
        &mut self,
        protocol: &Protocol,
        phase: Phase,
        awaits_fills: Rule,
    ) -> Result<(), Refusal> {
        self.in_phase(Phase::Normal)?;
        require(self.pending.is_none(), Refusal::SyncInFlight)?;
        protocol.enforce(
            awaits_fills,
            self.lines.iter().all(|(_, held)| !held.filling),
        )?;
        self.phase = phase;
        Ok(())
    }

    fn resume(&mut self) {
        self.phase = Phase::Normal;
        self.signature = Stage::Unasked;
        if !self.is_posting {
            self.banks.fill(BankProgress::default());
        }
    }

    fn is_committing(&self, protocol: &Protocol) -> Result<(), Refusal> {
        if self.phase == Phase::SelfInvalidate && rules::acquire_commits(protocol.variant) {
            return Ok(());
        }
        self.in_phase(Phase::Commit)
    }

    fn may_ask_for_signature(&self, protocol: &Protocol) -> Result<(), Refusal> {
        require(
            rules::acquire_fetches_signature(protocol.variant),
            Refusal::NoSuchStep,
        )?;
        self.in_phase(Phase::SelfInvalidate)?;
        require(self.signature == Stage::Unasked, Refusal::BankAlreadyAsked)
    }

    fn has_sent_every_line(&self) -> Result<(), Refusal> {
        require(
            self.lines.iter().all(|(_, held)| !held.awaits_commit()),
            Refusal::DirtyLinesRemain,
        )
    }

    fn is_committed(&self) -> Result<(), Refusal> {
        self.has_sent_every_line()?;
        require(
            self.banks.iter().all(|bank| bank.sent == 0),
            Refusal::BankNotClosed,
        )?;
        require(
            self.banks.iter().all(|bank| bank.stage != Stage::Asked),
            Refusal::AwaitsPutAllAck,
        )
    }
}
