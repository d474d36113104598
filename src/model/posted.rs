//! Rule 12: a release that has ended before its write-backs are acknowledged.

use super::{
    BankProgress, Cell, Cells, L1, LineAddr, Outcome, Phase, Protocol, Refusal, Request, Rule,
    Stage, Storage, Table, require, step,
};

impl<S: Storage> L1<S> {
    /// Posts one line by itself, as an Evict. The line keeps its state.
    pub fn write_through(&mut self, protocol: &Protocol, line: LineAddr) -> Outcome<Request<S>> {
        require(protocol.posts_releases(), Refusal::NoSuchStep)?;
        self.in_phase(Phase::Normal)?;
        require(self.pending.is_none(), Refusal::SyncInFlight)?;
        require(!self.is_posting, Refusal::Rule(Rule::WritesAwaitPosted))?;
        let held = self.line(line);
        require(!held.filling, Refusal::FillInFlight)?;
        require(held.dirty != 0, Refusal::LineClean)?;
        let request = self.give_up(protocol, line, held.state)?;
        self.is_posting = true;
        step(Cell::WriteThrough, request.ok_or(Refusal::LineClean)?)
    }

    /// The end of a release whose lines are all sent. Its Closes may follow.
    pub(super) fn post_release(&mut self, protocol: &Protocol) -> Cells {
        self.is_posting = true;
        self.end_posting_if_acknowledged(protocol);
        self.is_posting.then_some(Cell::PostRelease).into()
    }

    /// No write has left since the release, so every eviction in flight is older than it.
    pub(super) fn end_posting_if_acknowledged(&mut self, protocol: &Protocol) {
        let is_done = |bank: &BankProgress| bank.sent == 0 && bank.stage != Stage::Asked;
        let awaits_eviction = protocol.keeps(Rule::ReleaseAwaitsEvictions)
            && self.lines.iter().any(|(_, held)| held.evictions != 0);
        if self.is_posting && self.banks.iter().all(is_done) && !awaits_eviction {
            self.is_posting = false;
            self.banks.fill(BankProgress::default());
            self.lines.retain(|_, held| {
                held.posted = false;
                held.in_use()
            });
        }
    }
}
