//! The steps of releases and acquires.

use super::Shared;
use super::core::Core;
use super::history::Detail;
use super::messages::Link;
use crate::cosim::failure::Checked;
use crate::cosim::{Check, Hazard};
use crate::model::{L1, LineAddr, LineState, Phase, Response, Stage, Variant};

/// The cycles in which a write must show on the wire that says that a signature is not empty. No
/// response is as quick, so an acquire that is skipped is as good as one that came just before.
const SIGNED_DELAY: u64 = 2;

impl Core {
    pub(super) fn begin_release(&mut self, shared: &mut Shared) -> Checked {
        self.lines_in_release = 0;
        let outcome = self.sequencer.begin_release(&mut self.l1, &shared.protocol);
        shared.accept(self.index, "begin release", None, Detail::None, outcome)
    }

    pub(super) fn commit(
        &mut self,
        line: LineAddr,
        link: &mut Link,
        shared: &mut Shared,
    ) -> Checked {
        let commit = |_: &_, l1: &mut L1, protocol: &_, line| l1.commit_line(protocol, line);
        let request = self.clean_line("commit", line, commit, shared)?;
        link.owe(request, None);
        self.lines_in_release += 1;
        let counts = &mut shared.statistics.l1;
        counts.committed_lines += 1;
        counts.committed_lines_by_acquires += u64::from(self.l1.phase != Phase::Commit);
        Ok(())
    }

    pub(super) fn write_through(
        &mut self,
        line: LineAddr,
        link: &mut Link,
        shared: &mut Shared,
    ) -> Checked {
        let send = |_: &_, l1: &mut L1, protocol: &_, line| l1.write_through(protocol, line);
        link.owe(self.clean_line("write through", line, send, shared)?, None);
        shared.statistics.l1.committed_lines += 1;
        Ok(())
    }

    pub(super) fn close(&mut self, bank: usize, link: &mut Link, shared: &mut Shared) -> Checked {
        let outcome = self.l1.close_bank(&shared.protocol, bank);
        link.owe(
            shared.accept(self.index, "close", None, Detail::Bank(bank), outcome)?,
            None,
        );
        Ok(())
    }

    pub(super) fn end_release(&mut self, shared: &mut Shared) -> Checked {
        shared.statistics.l1.performed_releases += 1;
        let (lines, capacity) = (self.lines_in_release, shared.design.outer().lines());
        shared.coverage.note(Hazard::ReleaseOfNoLine, lines == 0);
        shared.coverage.note(Hazard::ReleaseOfOneLine, lines == 1);
        shared
            .coverage
            .note(Hazard::ReleaseOfEveryLine, lines == capacity);
        let outcome = self.sequencer.end_release(&mut self.l1, &shared.protocol);
        shared.accept(self.index, "end release", None, Detail::None, outcome)
    }

    /// Those that an acquire may invalidate.
    fn valid_lines(&self) -> impl Iterator<Item = LineAddr> {
        self.l1
            .lines
            .iter()
            .filter(|(_, held)| held.state == LineState::Valid && !held.exempt)
            .map(|(line, _)| *line)
    }

    pub(super) fn begin_acquire(&mut self, shared: &mut Shared) -> Checked {
        if shared.protocol.variant != Variant::Full {
            shared.statistics.l1.self_invalidated_lines += self.valid_lines().count() as u64;
        }
        let outcome = self.sequencer.begin_acquire(&mut self.l1, &shared.protocol);
        shared.accept(self.index, "begin acquire", None, Detail::None, outcome)
    }

    pub(super) fn ask_signature(
        &mut self,
        bank: usize,
        link: &mut Link,
        shared: &mut Shared,
    ) -> Checked {
        let outcome = self.l1.request_signature(&shared.protocol, bank);
        let request = shared.accept(
            self.index,
            "ask for the signature at",
            None,
            Detail::Bank(bank),
            outcome,
        )?;
        link.owe(request, None);
        shared.staleness.ask(self.index);
        Ok(())
    }

    pub(super) fn apply_signature(&mut self, link: &mut Link, shared: &mut Shared) -> Checked {
        let response = link.take_arrived(|response| matches!(response, Response::Signature { .. }));
        let Some(response @ Response::Signature { slices }) = &response else {
            return Err(Check::Lockstep.failure("the L1 applies a signature before it has come"));
        };
        let (protocol, spared) = (&shared.protocol, self.sequencer.snapshot.spared);
        let is_named =
            |&line: &LineAddr| protocol.in_signature(slices, line) && spared != Some(line);
        for line in self.valid_lines().filter(is_named) {
            let is_false = !shared.staleness.was_written(self.index, line);
            shared.statistics.l1.self_invalidated_lines += 1;
            shared.statistics.l1.signature_false_positives += u64::from(is_false);
            shared
                .coverage
                .note(Hazard::SignatureFalsePositive, is_false);
            shared.history.add(
                shared.cycle,
                self.index,
                Some(line),
                "self-invalidate",
                Detail::None,
            );
        }
        shared.staleness.applied(self.index);
        self.has_acquired = self.l1.phase == Phase::Normal;
        let outcome = self.sequencer.receive(&mut self.l1, protocol, response);
        shared.accept(
            self.index,
            "apply the signature",
            None,
            Detail::None,
            outcome,
        )
    }

    pub(super) fn end_acquire(&mut self, shared: &mut Shared) -> Checked {
        shared.statistics.l1.performed_acquires += 1;
        if std::mem::take(&mut self.has_acquired) {
            return Ok(());
        }
        if shared.protocol.variant == Variant::Full && self.l1.signature == Stage::Unasked {
            let signed_at = shared.signed_at[self.index];
            let is_signed = signed_at.is_some_and(|at| at + SIGNED_DELAY <= shared.cycle);
            let outcome = self.l1.skip_signature(&shared.protocol, is_signed);
            shared.accept(
                self.index,
                "skip the signature",
                None,
                Detail::None,
                outcome,
            )?;
        }
        let outcome = self.sequencer.end_acquire(&mut self.l1, &shared.protocol);
        shared.accept(self.index, "end acquire", None, Detail::None, outcome)
    }
}
