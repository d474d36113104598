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
        let cell = match self.phase {
            Phase::Commit => held.pick(Cell::CommitDirtyV, Cell::CommitDirtyPi),
            _ => Cell::SelfInvalidateDirtyV,
        };
        self.banks[protocol.bank_of(line)].sent += 1;
        step(cell, Request::Bulk(self.line_mut(line).take_dirty(line)))
    }

    /// Tells a bank how many bulk write-backs it was sent. With none, this is optional.
    pub fn close_bank(&mut self, protocol: &Protocol, bank: usize) -> Outcome<Request<S>> {
        self.is_committing(protocol)?;
        let dirty =
            |(line, held): (_, &Line<S>)| held.awaits_commit() && protocol.bank_of(line) == bank;
        require(!self.lines.iter().any(dirty), Refusal::DirtyLinesRemain)?;
        let count = self.ask(bank)?;
        let cell = match self.phase {
            _ if count == 0 => Cell::CloseEmpty,
            Phase::Commit => Cell::CloseRelease,
            _ => Cell::CloseAcquire,
        };
        step(cell, Request::Close { bank, count })
    }

    pub fn end_release(&mut self, protocol: &Protocol) -> Outcome {
        self.in_phase(Phase::Commit)?;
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
            cells |= self.self_invalidate(protocol, |_| Some(true));
        }
        step(cells, ())
    }

    pub fn request_signature(&mut self, protocol: &Protocol, bank: usize) -> Outcome<Request<S>> {
        self.is_fetching_signatures(protocol)?;
        self.ask(bank)?;
        step(Cell::RequestSignature, Request::GetSignature { bank })
    }

    /// In `base`, this is where every line becomes I.
    pub fn end_acquire(&mut self, protocol: &Protocol) -> Outcome {
        self.in_phase(Phase::SelfInvalidate)?;
        let mut cells = Cells::from(Cell::EndAcquire);
        if rules::acquire_fetches_signature(protocol.variant) {
            let answered = self.banks.iter().all(|bank| bank.stage == Stage::Answered);
            require(answered, Refusal::AwaitsSignature)?;
        }
        if rules::acquire_commits(protocol.variant) {
            self.is_committed()?;
            cells |= self.self_invalidate(protocol, |_| Some(true));
        }
        self.resume();
        step(cells, ())
    }

    pub(super) fn receive_put_all_ack(&mut self, protocol: &Protocol, bank: usize) -> Outcome {
        self.is_committing(protocol)
            .map_err(|_| Refusal::Unexpected)?;
        self.take_answer(bank)?;
        step(Cell::PutAllAck, ())
    }

    pub(super) fn receive_signature(
        &mut self,
        protocol: &Protocol,
        bank: usize,
        slices: &[u32],
    ) -> Outcome {
        self.is_fetching_signatures(protocol)
            .map_err(|_| Refusal::Unexpected)?;
        self.take_answer(bank)?;
        step(
            self.apply_signature(protocol, bank, slices, |_| false) | Cell::Signature,
            (),
        )
    }

    pub(super) fn apply_signature(
        &mut self,
        protocol: &Protocol,
        bank: usize,
        slices: &[u32],
        is_spared: impl Fn(LineAddr) -> bool,
    ) -> Cells {
        self.self_invalidate(protocol, |line| {
            let is_tested = protocol.bank_of(line) == bank && !is_spared(line);
            is_tested.then(|| protocol.in_signature(slices, line))
        })
    }

    /// Applies the Self-inv column to the lines for which `in_signature` has an answer.
    fn self_invalidate(
        &mut self,
        protocol: &Protocol,
        in_signature: impl Fn(LineAddr) -> Option<bool>,
    ) -> Cells {
        let mut cells = Cells::default();
        self.lines.retain(|line, held| {
            if let Some(in_signature) = in_signature(line) {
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
        self.banks.fill(BankProgress::default());
    }

    /// Marks a bank as asked, and returns its count of bulk write-backs.
    fn ask(&mut self, bank: usize) -> Result<u32, Refusal> {
        let progress = self.banks.get_mut(bank).ok_or(Refusal::NoSuchBank)?;
        require(progress.stage == Stage::Unasked, Refusal::BankAlreadyAsked)?;
        progress.stage = Stage::Asked;
        Ok(std::mem::take(&mut progress.sent))
    }

    fn take_answer(&mut self, bank: usize) -> Result<(), Refusal> {
        let progress = self.banks.get_mut(bank).ok_or(Refusal::NoSuchBank)?;
        require(progress.stage == Stage::Asked, Refusal::Unexpected)?;
        progress.stage = Stage::Answered;
        Ok(())
    }

    fn is_committing(&self, protocol: &Protocol) -> Result<(), Refusal> {
        if self.phase == Phase::SelfInvalidate && rules::acquire_commits(protocol.variant) {
            return Ok(());
        }
        self.in_phase(Phase::Commit)
    }

    fn is_fetching_signatures(&self, protocol: &Protocol) -> Result<(), Refusal> {
        require(
            rules::acquire_fetches_signature(protocol.variant),
            Refusal::NoSuchStep,
        )?;
        self.in_phase(Phase::SelfInvalidate)
    }

    fn is_committed(&self) -> Result<(), Refusal> {
        require(
            self.lines.iter().all(|(_, held)| !held.awaits_commit()),
            Refusal::DirtyLinesRemain,
        )?;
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
