//! Atomics, reservations, DMA and uncached regions.

use super::*;
use SyncOp::*;

#[test]
fn atomics_work_on_the_enabled_bytes() {
    // The enabled half holds -2; the operand's is 3.
    let apply = |op: SyncOp| op.apply(0xfffe_1234, 0x0003_ffff, 0b1100, false);
    for (op, new) in [
        (Swap, 3),
        (Add, 1),
        (And, 2),
        (Or, 0xffff),
        (Xor, 0xfffd),
        (Min, 0xfffe),
        (Max, 3),
        (MinUnsigned, 3),
        (MaxUnsigned, 0xfffe),
        (
            CompareAndSwap {
                expected: 0xfffe_0000,
            },
            3,
        ),
    ] {
        assert_eq!(apply(op), (0xfffe_0000, Some(new << 16)), "{op:?}");
    }
    assert_eq!(apply(CompareAndSwap { expected: 0 }), (0xfffe_0000, None));
    assert_eq!(apply(StoreConditional), (0x1_0000, None));
    assert_eq!(Max.apply(u64::MAX, 1, 0xff, false), (u64::MAX, Some(1)));
    assert_eq!(Add.apply(u64::MAX, 1, 0xff, false), (u64::MAX, Some(0)));
}

#[test]
fn a_sync_request_sees_the_cores_own_bytes_and_reaches_other_signatures() {
    let (mut rig, x) = (Rig::full(), word(1, 8));
    rig.read(1, x);
    rig.read(0, x);
    rig.write(0, x, 5);
    assert_eq!(
        rig.refusal(0, |l1, p| l1.issue_sync(p, x, Add, 1)),
        Some(Refusal::NotDemoted)
    );
    assert_eq!(rig.sync(0, x, Add, 1), 5);
    assert_eq!(
        (rig.state(0, 1), rig.read(0, x)),
        (LineState::PartiallyInvalid, 6)
    );
    for expected in [6, 7] {
        rig.acquire(1);
        assert_eq!(rig.read(1, x), expected);
        rig.sync(0, x, Add, 1);
    }
}

#[test]
fn a_sync_request_holds_back_its_line_fences_and_the_next_one() {
    let (mut rig, x) = (Rig::full(), word(1, 8));
    rig.run(0, |l1, p| l1.issue_sync(p, x, Store, 1));
    let refusals = [
        rig.refusal(0, |l1, p| l1.load_miss(p, word(1, 0))),
        rig.refusal(0, |l1, p| l1.allocate(p, 1)),
        rig.refusal(0, |l1, p| l1.issue_sync(p, word(2, 0), Load, 0)),
        rig.refusal(0, L1::begin_acquire),
    ];
    assert_eq!(refusals, [Some(Refusal::SyncInFlight); 4]);
    rig.read(0, word(2, 0));
}

#[test]
fn only_another_agents_write_to_the_word_breaks_a_reservation() {
    let x = word(1, 8);
    let survives = |meanwhile: &dyn Fn(&mut Rig)| {
        let mut rig = Rig::full();
        rig.sync(0, x, LoadReserved, 0);
        meanwhile(&mut rig);
        let stored = rig.sync(0, x, StoreConditional, 0x77) == 0;
        assert_eq!(rig.llc.line(1)[8] == 0x77, stored);
        stored
    };
    let plain_write = |core, access| {
        move |rig: &mut Rig| {
            rig.write(core, access, 1);
            rig.release(core);
        }
    };
    let dma = Request::Evict(WriteBack {
        is_private: false,
        line: 1,
        mask: 1 << 11,
        data: Heap::ZEROS,
    });
    assert!(survives(&plain_write(0, x)));
    assert!(survives(&plain_write(1, word(1, 4))));
    assert!(survives(&plain_write(1, word(1, 12))));
    assert!(survives(&|rig| _ = rig.sync(1, x, StoreConditional, 1)));
    assert!(survives(
        &|rig| _ = rig.sync(1, x, CompareAndSwap { expected: 9 }, 1)
    ));
    assert!(!survives(&plain_write(
        1,
        WordAccess {
            enables: 0b1000,
            ..x
        }
    )));
    assert!(!survives(&|rig| _ = rig.sync(1, x, Or, 0)));
    assert!(!survives(&|rig| _ = rig.serve(DMA, &dma)));
    assert!(!survives(
        &|rig| _ = rig.sync(0, word(2, 8), LoadReserved, 0)
    ));
    assert!(!survives(
        &|rig| _ = rig.sync(0, word(2, 8), StoreConditional, 0)
    ));
}

#[test]
fn a_dma_write_enters_every_signature() {
    let mut rig = Rig::full();
    assert_eq!([0, 1].map(|core| rig.read(core, word(1, 0))), [0, 0]);
    rig.serve(
        DMA,
        &Request::Evict(WriteBack {
            is_private: false,
            line: 1,
            mask: 1,
            data: [9; 128],
        }),
    );
    for core in [0, 1] {
        rig.acquire(core);
        assert_eq!(rig.read(core, word(1, 0)), 9);
    }
    let close = Request::Close { bank: 0, count: 0 };
    assert_eq!(
        rig.llc.handle(&rig.protocol, DMA, &close),
        Err(Refusal::NoSuchStep)
    );
}

#[test]
fn uncached_lines_stay_out_of_the_caches() {
    let (mut rig, port) = (Rig::full(), word(UNCACHED, 0));
    assert_eq!(
        rig.refusal(0, |l1, p| l1.load_miss(p, port)),
        Some(Refusal::Uncached)
    );
    assert_eq!(
        rig.refusal(0, |l1, p| l1.allocate(p, UNCACHED)),
        Some(Refusal::Uncached)
    );
    let request = rig.run(0, |l1, p| l1.issue_uncached(p, port, Store, 1));
    assert_eq!(request.target(&rig.protocol), 2);
    assert_eq!(
        rig.refusal(0, |l1, p| l1.issue_uncached(p, port, Load, 0)),
        Some(Refusal::SyncInFlight)
    );
    rig.deliver(
        0,
        &Response::SyncDone {
            value: 0,
            has_signature: false,
        },
    );
    assert_eq!(rig.l1[0].pending, None);
}

#[test]
fn a_wait_is_held_until_another_agent_writes_the_reserved_word() {
    let (mut rig, x) = (Rig::full(), word(1, 8));
    assert_eq!(rig.sync(0, x, Wait, 0), 0, "with no reservation");
    rig.sync(0, x, LoadReserved, 0);
    assert_eq!(rig.sync(0, word(2, 8), Wait, 0), 0, "in another bank");

    let wait = rig.run(0, |l1, p| l1.issue_sync(p, x, Wait, 0));
    rig.sync(1, word(1, 4), Store, 6);
    let refusal = rig.llc.handle(&rig.protocol, 0, &wait).err();
    assert_eq!(refusal, Some(Refusal::ReservationStands));
    rig.sync(1, x, Store, 7);
    let answer = rig.serve(0, &wait);
    assert!(matches!(answer, Some(Response::SyncDone { value: 7, .. })));
}

#[test]
fn a_wait_that_times_out_leaves_the_reservation() {
    let (mut rig, x) = (Rig::full(), word(1, 8));
    rig.sync(0, x, LoadReserved, 0);
    let wait = rig.run(0, |l1, p| l1.issue_sync(p, x, Wait, 0));
    let step = rig.llc.handle_in_the_end(&rig.protocol, 0, &wait).unwrap();
    assert_eq!(step.cells, Cell::LlcWaitTimesOut.into());
    rig.deliver(0, &step.out.unwrap());
    assert_eq!(rig.sync(0, x, StoreConditional, 1), 0);
}
