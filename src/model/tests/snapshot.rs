//! Each guard of `rvwmo` refuses what it should, and names its rule. The checker shows why it must.

use super::sequencer::{Core, breaks, flagged, plain};
use super::*;
use LineState::{PartiallyInvalid, Valid};
use OperationKind::{Fence, Load, Store, Sync};

impl Core {
    /// Line 0 is V.
    fn under_rvwmo() -> Self {
        let mut core = Self::of(Variant::Full);
        core.rig.protocol.memory_model = MemoryModel::Rvwmo;
        core
    }

    fn hit(&mut self) -> Result<Option<u64>, Refusal> {
        self.serve(plain(Load, 0, 0))
    }

    fn write_from_afar(&mut self, line: LineAddr) {
        self.rig.write(1, word(line, 0), 7);
        self.rig.release(1);
    }

    /// Returns the GetLine of a miss that may acquire.
    fn lead(&mut self, line: LineAddr) -> Request {
        let request = self.attempt(|s, l1, p| s.miss(l1, p, &plain(Load, line, 0), true));
        request.unwrap()
    }

    fn issue(&mut self, operation: Operation) -> Result<Request, Refusal> {
        self.attempt(|s, l1, p| s.issue(l1, p, &operation))
    }

    /// Returns the answer and the Signature that are then in flight.
    fn perform(&mut self, request: &Request) -> (Response, Option<Response>) {
        let answer = self.rig.serve(0, request).unwrap();
        let Rig { llc, protocol, .. } = &mut self.rig;
        let signature = llc.signature_beside(protocol, 0, request, &answer);
        (answer, signature)
    }

    /// Writes line 2 and releases it, with no Close yet.
    fn post(&mut self) {
        self.rig.write(0, word(2, 0), 7);
        self.attempt(|s, l1, p| s.begin_release(l1, p)).unwrap();
        self.rig.send_lines(0);
        self.attempt(Sequencer::end_release).unwrap();
    }
}

#[test]
fn a_newer_fill_brings_the_signature_of_every_bank_and_stays_valid() {
    let mut core = Core::under_rvwmo();
    core.write_from_afar(0);
    core.write_from_afar(1);
    let request = core.lead(1);
    let (data, signature) = core.perform(&request);
    assert!(!core.rig.llc.is_signed(0));
    core.receive(&data);
    assert_eq!(core.finish(1), Ok(Some(7)));
    assert_eq!(core.hit(), breaks(Rule::FillAhead));
    core.receive(&signature.unwrap());
    assert_eq!(
        [0, 1].map(|line| core.rig.state(0, line)),
        [PartiallyInvalid, Valid]
    );
}

#[test]
fn a_fill_that_is_not_newer_acquires_nothing_unless_it_is_a_refresh() {
    for (line, acquires) in [(1, false), (0, true)] {
        let mut core = Core::under_rvwmo();
        core.write_from_afar(2);
        let request = core.lead(line);
        assert_eq!(core.perform(&request).1.is_some(), acquires);
        assert_eq!(core.rig.llc.is_signed(0), !acquires);
    }
}

#[test]
fn a_fill_from_before_the_moment_is_used_once() {
    let mut core = Core::under_rvwmo();
    core.write_from_afar(1);
    let (leader, follower) = (core.lead(1), core.miss(plain(Load, 2, 0)));
    core.write_from_afar(2);
    let (data, signature) = core.perform(&leader);
    for response in [signature.unwrap(), data, follower] {
        core.receive(&response);
    }
    assert_eq!(
        [1, 2].map(|line| core.finish(line)),
        [7, 0].map(Some).map(Ok)
    );
    assert_eq!(
        [1, 2].map(|line| core.rig.state(0, line)),
        [Valid, PartiallyInvalid]
    );
}

#[test]
fn a_newer_fill_that_does_not_lead_stops_later_requests_until_an_acquire() {
    let mut core = Core::under_rvwmo();
    core.write_from_afar(1);
    let [older, newer] = [2, 1].map(|line| core.miss(plain(Load, line, 0)));
    core.receive(&older);
    assert_eq!(core.hit(), Ok(Some(0)));
    core.receive(&newer);
    assert_eq!(
        [1, 2].map(|line| core.finish(line)),
        [7, 0].map(Some).map(Ok)
    );
    assert_eq!(core.hit(), breaks(Rule::NewerAnswerAcquires));
    core.attempt(Sequencer::begin_acquire).unwrap();
    let request = core.rig.run(0, |l1, p| l1.request_signature(p, 0));
    let (signature, _) = core.perform(&request);
    core.receive(&signature);
    core.attempt(Sequencer::end_acquire).unwrap();
    assert_eq!(core.hit(), Ok(Some(0)));
}

#[test]
fn a_sync_request_acquires_unless_it_only_reads_cached_bytes_with_no_rel() {
    for (op, line, rel, acquires) in [
        (SyncOp::Load, 1, false, Acquires::IfNewer),
        (SyncOp::LoadReserved, 1, false, Acquires::IfNewer),
        (SyncOp::LoadReserved, 1, true, Acquires::Always),
        (SyncOp::Store, 1, false, Acquires::Always),
        (SyncOp::StoreConditional, 1, false, Acquires::Always),
        (SyncOp::Store, UNCACHED, true, Acquires::Never),
    ] {
        let mut core = Core::under_rvwmo();
        let operation = Operation {
            rel,
            ..plain(Sync(op), line, 0)
        };
        core.release();
        let request = core.issue(operation).unwrap();
        assert_eq!(request.acquires(), acquires, "{operation:?}");
    }
}

#[test]
fn no_request_starts_between_a_sync_answer_and_its_signature() {
    let mut core = Core::under_rvwmo();
    core.write_from_afar(0);
    let request = core.issue(plain(Sync(SyncOp::Swap), 1, 0)).unwrap();
    let (answer, signature) = core.perform(&request);
    core.receive(&answer);
    core.sequencer.answer(None).unwrap();
    assert_eq!(core.hit(), Err(Refusal::AwaitsSignature));
    core.receive(&signature.unwrap());
    assert_eq!(core.hit(), Err(Refusal::Misses));
}

#[test]
fn a_posted_release_lets_hits_and_other_misses_go_on() {
    let mut core = Core::under_rvwmo();
    core.post();
    assert_eq!(core.hit(), Ok(Some(0)));
    assert_eq!(core.serve(plain(Store, 0, 0)), Ok(Some(0)));
    let data = core.miss(plain(Load, 1, 0));
    core.receive(&data);
    assert_eq!(core.finish(1), Ok(Some(0)));
}

#[test]
fn writes_fetches_of_its_lines_and_acquires_wait_for_a_posted_release() {
    type Step = fn(&mut Core) -> Result<(), Refusal>;
    let steps: [(Rule, Step); 5] = [
        (Rule::WritesAwaitPosted, |core| {
            core.issue(plain(Sync(SyncOp::Store), 1, 0)).map(drop)
        }),
        (Rule::WritesAwaitPosted, |core| {
            core.issue(plain(Sync(SyncOp::Store), UNCACHED, 0))
                .map(drop)
        }),
        (Rule::WritesAwaitPosted, |core| {
            core.serve(plain(Store, 0, 0))?;
            core.attempt(|s, l1, p| s.evict(l1, p, 0)).map(drop)
        }),
        (Rule::FetchAwaitsPosted, |core| {
            let load = plain(Load, 2, 4);
            core.attempt(|s, l1, p| s.miss(l1, p, &load, true))
                .map(drop)
        }),
        (Rule::AcquireAwaitsPosted, |core| {
            core.serve(flagged(Fence, true, true)).map(drop)
        }),
    ];
    for (rule, step) in steps {
        let mut core = Core::under_rvwmo();
        core.post();
        assert_eq!(step(&mut core), breaks(rule));
        core.rig.close_banks(0);
        assert_eq!(step(&mut core), Ok(()), "{rule}");
    }
}

#[test]
fn only_under_rvwmo_does_a_fence_with_no_flag_wait_for_a_miss() {
    for (mut core, expected) in [
        (Core::of(Variant::Full), Ok(Some(0))),
        (Core::under_rvwmo(), breaks(Rule::FenceAwaitsMisses)),
    ] {
        core.miss(plain(Load, 1, 0));
        assert_eq!(core.serve(flagged(Fence, false, false)), expected);
    }
}

#[test]
fn an_sc_fails_in_the_l1_only_with_no_reservation() {
    let sc = plain(Sync(SyncOp::StoreConditional), 1, 0);
    for (has_reservation, expected) in [(false, Ok(1)), (true, Err(Refusal::Reserved))] {
        let mut core = Core::under_rvwmo();
        let outcome = core.attempt(|s, l1, p| s.fail_sc(l1, p, &sc, has_reservation));
        assert_eq!(outcome, expected);
    }
}
