//! Each guard of the request order refuses what it should. The checker shows why it must.

use super::*;
use crate::model::sequencer::Answer;
use OperationKind::{Fence, Load, Store};

/// Core 0 of a rig, behind a sequencer.
pub(super) struct Core {
    pub rig: Rig,
    pub sequencer: Sequencer,
}

pub fn plain(kind: OperationKind, line: LineAddr, offset: u8) -> Operation {
    Operation {
        kind,
        access: word(line, offset),
        operand: 7,
        ..Operation::default()
    }
}

pub fn flagged(kind: OperationKind, rel: bool, acq: bool) -> Operation {
    Operation {
        rel,
        acq,
        ..plain(kind, 1, 0)
    }
}

pub fn breaks<T>(rule: Rule) -> Result<T, Refusal> {
    Err(Refusal::Rule(rule))
}

impl Core {
    /// Line 0 is V.
    pub fn of(variant: Variant) -> Self {
        let mut rig = Rig::new(variant, None);
        rig.read(0, word(0, 0));
        Self {
            rig,
            sequencer: Sequencer::default(),
        }
    }

    pub fn attempt<T>(
        &mut self,
        step: impl FnOnce(&mut Sequencer, &mut L1, &Protocol) -> Outcome<T>,
    ) -> Result<T, Refusal> {
        let before = self.sequencer.clone();
        let outcome = self
            .rig
            .attempt(0, |l1, p| step(&mut self.sequencer, l1, p));
        assert!(outcome.is_ok() || self.sequencer == before);
        outcome
    }

    /// Serves a fence, or an access that hits.
    pub fn serve(&mut self, operation: Operation) -> Result<Answer, Refusal> {
        match operation.kind {
            Fence => self.attempt(|s, l1, p| s.fence(l1, p, &operation))?,
            _ => _ = self.attempt(|s, l1, p| s.hit(l1, p, &operation))?,
        }
        self.sequencer.answer(None)
    }

    /// Returns the Data that is then in flight.
    pub fn miss(&mut self, operation: Operation) -> Response {
        let request = self.attempt(|s, l1, p| s.miss(l1, p, &operation, false));
        self.rig.serve(0, &request.unwrap()).unwrap()
    }

    pub fn receive(&mut self, response: &Response) {
        self.attempt(|s, l1, p| s.receive(l1, p, response)).unwrap();
    }

    pub fn finish(&mut self, line: LineAddr) -> Result<Answer, Refusal> {
        self.attempt(|s, l1, _| s.resume(l1, line))?;
        self.sequencer.answer(Some(line))
    }

    pub fn release(&mut self) {
        self.attempt(|s, l1, p| s.begin_release(l1, p)).unwrap();
        self.rig.commit(0);
        self.attempt(Sequencer::end_release).unwrap();
    }
}

#[test]
fn a_release_serves_only_the_next_request() {
    let (mut core, fence) = (Core::of(Variant::PiOnly), flagged(Fence, true, false));
    assert_eq!(core.serve(fence), breaks(Rule::ReleaseFirst));
    core.release();
    core.serve(plain(Store, 0, 0)).unwrap();
    assert_eq!(core.serve(fence), breaks(Rule::ReleaseFirst));
    core.release();
    assert_eq!(core.serve(fence), Ok(Some(0)));
}

#[test]
fn only_an_acquire_that_begins_after_the_answer_counts() {
    let (mut core, next) = (Core::of(Variant::PiOnly), flagged(Fence, false, false));
    core.attempt(Sequencer::begin_acquire).unwrap();
    core.serve(flagged(Fence, false, true)).unwrap();
    for step in [
        Sequencer::end_acquire,
        Sequencer::begin_acquire,
        Sequencer::end_acquire,
    ] {
        assert_eq!(core.serve(next), breaks(Rule::AcquireNext));
        core.attempt(step).unwrap();
    }
    assert_eq!(core.serve(next), Ok(Some(0)));
}

#[test]
fn nothing_passes_a_miss_that_acquires() {
    let mut core = Core::of(Variant::PiOnly);
    let data = core.miss(flagged(Load, false, true));
    assert_eq!(core.serve(plain(Load, 0, 0)), breaks(Rule::AcquireNext));
    core.receive(&data);
    core.finish(1).unwrap();
    assert_eq!(core.serve(plain(Load, 0, 0)), breaks(Rule::AcquireNext));
}

#[test]
fn only_other_bytes_or_a_second_load_pass_a_miss() {
    for (first, second) in [(Load, Load), (Load, Store), (Store, Load), (Store, Store)] {
        let mut core = Core::of(Variant::PiOnly);
        let data = core.miss(plain(first, 1, 0));
        core.receive(&data);
        core.serve(plain(second, 0, 0)).unwrap();
        core.serve(plain(second, 1, 4)).unwrap();
        let expected = match (first, second) {
            (Load, Load) => Ok(Some(0)),
            _ => breaks(Rule::SameBytes),
        };
        assert_eq!(core.serve(plain(second, 1, 0)), expected);
    }
}

#[test]
fn a_miss_is_performed_after_its_fill_and_before_the_line_or_a_fence_moves_on() {
    let mut core = Core::of(Variant::PiOnly);
    let data = core.miss(plain(Store, 1, 0));
    assert_eq!(core.finish(1), Err(Refusal::NotFilled));
    core.receive(&data);
    assert_eq!(core.sequencer.answer(Some(1)), Err(Refusal::NotPerformed));
    for step in [Sequencer::evict, Sequencer::demote] {
        let outcome = core.attempt(|s, l1, p| step(s, l1, p, 1));
        assert_eq!(outcome, breaks(Rule::KeepFilledLine));
    }
    let release = core.attempt(|s, l1, p| s.begin_release(l1, p));
    let acquire = core.attempt(Sequencer::begin_acquire);
    assert_eq!([release, acquire], [breaks(Rule::FinishMisses); 2]);
    core.finish(1).unwrap();
    assert_eq!(core.sequencer.answer(Some(1)), Err(Refusal::NotPerformed));
    assert_eq!(core.serve(plain(Load, 1, 0)), Ok(Some(7)));
}

#[test]
fn a_sync_request_holds_up_the_next_until_it_is_answered() {
    let (mut core, next) = (Core::of(Variant::PiOnly), plain(Load, 0, 0));
    let swap = plain(OperationKind::Sync(SyncOp::Swap), 1, 0);
    assert_eq!(core.serve(swap), Err(Refusal::WrongKind));
    core.attempt(|s, l1, p| s.issue(l1, p, &swap)).unwrap();
    assert_eq!(core.sequencer.answer(None), Err(Refusal::NotPerformed));
    core.receive(&Response::SyncFailed);
    assert_eq!(core.serve(next), Err(Refusal::EarlierUnanswered));
    assert_eq!(core.sequencer.answer(None), Ok(None));
    assert_eq!(core.serve(next), Ok(Some(0)));
}
