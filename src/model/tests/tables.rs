//! Plain accesses and fences, in each variant.

use super::*;
use LineState::{Invalid, PartiallyInvalid, Valid};

#[test]
fn an_acquire_treats_written_and_unwritten_lines_by_variant() {
    for (variant, written, unwritten) in [
        (Variant::Base, Invalid, Invalid),
        (Variant::PiOnly, PartiallyInvalid, PartiallyInvalid),
        (Variant::Full, PartiallyInvalid, Valid),
    ] {
        let mut rig = Rig::new(variant, None);
        for line in [3, 7, 11] {
            rig.read(1, word(line, 0));
        }
        rig.write(0, word(3, 0), 7);
        rig.release(0);
        assert_eq!(
            rig.read(1, word(3, 0)),
            0,
            "nothing invalidates a reader but its acquire"
        );
        rig.acquire(1);
        // Line 11 aliases with line 3.
        assert_eq!(
            [3, 7, 11].map(|line| rig.state(1, line)),
            [written, unwritten, written]
        );
        assert_eq!(rig.read(1, word(3, 0)), 7);
    }
}

#[test]
fn a_signature_is_cleared_by_its_fetch_and_omits_the_writer() {
    let mut rig = Rig::full();
    rig.write(0, word(7, 0), 7);
    rig.release(0);
    let mut fetch = |core, bank| match rig.serve(core, &Request::GetSignature { bank }) {
        Some(Response::Signature { slices, .. }) => slices,
        other => panic!("{other:?}"),
    };
    assert_eq!(
        [fetch(0, 1), fetch(1, 0), fetch(1, 1)],
        [[0; 4], [0, 0, 0, 2], [0; 4]]
    );
}

#[test]
fn a_pi_load_hits_only_if_every_byte_is_dirty() {
    let mut rig = Rig::full();
    *rig.llc.line_mut(0) = [0x11; 128];
    let low_half = WordAccess {
        enables: 0b0011,
        ..word(0, 124)
    };
    rig.write(0, low_half, 0xaaaa_bbbb);
    assert_eq!(rig.l1[0].load(low_half), step(Cell::ReadHitPi, 0xbbbb));
    assert_eq!(rig.l1[0].load(word(0, 124)), Err(Refusal::Misses));
    assert_eq!(rig.read(0, word(0, 124)), 0x1111_bbbb);
    assert_eq!(
        (rig.state(0, 0), rig.l1[0].line(0).dirty),
        (Valid, 0b11 << 124)
    );
}

#[test]
fn false_sharing_merges_at_the_llc() {
    for variant in [Variant::Base, Variant::PiOnly, Variant::Full] {
        let mut rig = Rig::new(variant, None);
        rig.write(0, word(5, 0), 1);
        rig.write(1, word(5, 4), 2);
        rig.release(0);
        rig.release(1);
        assert_eq!(rig.llc.line(5)[..8], [1, 0, 0, 0, 2, 0, 0, 0]);
    }
}

#[test]
fn a_release_counts_and_closes_each_bank() {
    let mut rig = Rig::full();
    for line in [0, 2] {
        rig.write(0, word(line, 0), 1);
    }
    rig.run(0, L1::begin_release);
    let first = rig.run(0, |l1, p| l1.commit_line(p, 0));
    assert_eq!(
        rig.refusal(0, |l1, p| l1.close_bank(p, 0)),
        Some(Refusal::DirtyLinesRemain)
    );
    assert_eq!(
        rig.refusal(0, L1::end_release),
        Some(Refusal::DirtyLinesRemain)
    );
    let second = rig.run(0, |l1, p| l1.commit_line(p, 2));
    assert_eq!(
        rig.refusal(0, L1::end_release),
        Some(Refusal::BankNotClosed)
    );
    let close = rig.run(0, |l1, p| l1.close_bank(p, 0));
    assert_eq!(close, Request::Close { bank: 0, count: 2 });
    assert_eq!(
        [rig.round_trip(0, &first), rig.round_trip(0, &close)],
        [None, None]
    );
    assert_eq!(
        rig.refusal(0, L1::end_release),
        Some(Refusal::AwaitsPutAllAck)
    );
    assert_eq!(
        rig.round_trip(0, &second),
        Some(Response::PutAllAck { bank: 0 })
    );
    rig.run(0, L1::end_release);
}

#[test]
fn an_acquire_stops_the_core_until_its_signature_has_come() {
    let mut rig = Rig::full();
    rig.read(0, word(0, 0));
    rig.run(0, L1::begin_acquire);
    let request = rig.run(0, |l1, p| l1.request_signature(p, 0));
    let signature = rig.serve(0, &request).unwrap();
    assert_eq!(
        rig.refusal(0, L1::end_acquire),
        Some(Refusal::AwaitsSignature)
    );
    assert_eq!(
        rig.l1[0].load(word(0, 0)),
        Err(Refusal::WrongPhase(Phase::SelfInvalidate))
    );
    rig.deliver(0, &signature);
    rig.run(0, L1::end_acquire);
}

#[test]
fn a_failed_fill_caches_nothing_and_loses_nothing() {
    let mut rig = Rig::full();
    rig.write(0, word(1, 0), 7);
    for line in [0, 1] {
        let get = rig.run(0, |l1, p| l1.load_miss(p, word(line, 4)));
        let error = rig.llc.fail(&rig.protocol, 0, &get).unwrap().out;
        rig.deliver(0, &error);
    }
    assert_eq!(
        [rig.state(0, 0), rig.state(0, 1)],
        [Invalid, PartiallyInvalid]
    );
    assert_eq!((rig.l1[0].lines.len(), rig.read(0, word(1, 0))), (1, 7));
}

#[test]
fn a_message_that_nobody_waits_for_is_refused() {
    let mut rig = Rig::full();
    for response in [
        Response::Data {
            line: 0,
            data: Heap::ZEROS,
            newer: false,
            epoch: false,
        },
        Response::PutAck { line: 0 },
        Response::PutAllAck { bank: 0 },
        Response::Signature { slices: vec![0; 4] },
        Response::SyncFailed,
    ] {
        assert_eq!(
            rig.refusal(0, |l1, p| l1.receive(p, &response)),
            Some(Refusal::Unexpected)
        );
    }
}
