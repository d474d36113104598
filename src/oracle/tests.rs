use super::flat_memory::{design, run};
use super::*;
use crate::trace::from_text;

/// The racy bytes of a trace, which must not depend on the interleaving.
fn racy_bytes(trace: &str) -> u64 {
    let design = design("fpga", &[]);
    let count = |seed| run(from_text(trace), &design, seed).unwrap().racy_bytes();
    let first = count(0);
    (1..30).for_each(|seed| assert_eq!(count(seed), first, "seed {seed}: {trace}"));
    first
}

fn byte(addr: u64, value: Option<u64>) -> Access {
    Access {
        addr,
        size: 1,
        value,
    }
}

fn promise(oracle: &mut Oracle, agent: usize, access: Access, actual: u64) -> Option<Promise> {
    let read = oracle.read(agent, access);
    oracle
        .check(read, actual)
        .err()
        .map(|violation| violation.promise)
}

#[test]
fn races_are_counted_in_distinct_bytes() {
    assert_eq!(racy_bytes("0 w 0 4\n1 w 4 4\n2 r 8 8\n3 r 8 8"), 0);
    assert_eq!(racy_bytes("0 w 0 4\n1 r 2 4\n2 r 3 1"), 2);
    assert_eq!(racy_bytes("0 r 6 4\n1 w 0 64"), 4);
    assert_eq!(
        racy_bytes("0 w 0 4\n0 rel 1\n1 acq 1\n1 rel 2\n2 acq 2\n2 r 0 4"),
        0
    );
    assert_eq!(racy_bytes("0 rel 1\n0 w 0 4\n1 acq 1\n1 r 0 4"), 4);
}

#[test]
fn a_write_races_with_each_reader_that_it_does_not_follow() {
    assert_eq!(racy_bytes("0 r 0 2\n1 r 0 4\n1 rel 1\n2 acq 1\n2 w 0 4"), 2);
}

#[test]
fn an_acquire_takes_in_only_the_releases_before_it_in_the_trace() {
    assert_eq!(
        racy_bytes("1 work 1\n1 work 1\n1 acq 7\n1 r 0 1\n0 w 0 1\n0 rel 7"),
        1
    );
}

#[test]
fn atomics_order_agents_only_through_flags_or_fences() {
    let passing =
        |send: &str, receive: &str| racy_bytes(&format!("0 w 0 4\n{send}\n{receive}\n1 r 0 4"));
    assert_eq!(passing("0 store.rel 40 4 1", "1 load.acq 40 4"), 0);
    assert_eq!(
        passing("0 fence.rel\n0 store 40 4 1", "1 load 40 4\n1 fence.acq"),
        0
    );
    assert_eq!(
        passing("0 store.rel 40 4 1\n2 add 40 4 1", "1 load.acq 40 4"),
        0
    );
    assert_eq!(passing("0 store 40 4 1", "1 load.acq 40 4"), 4);
    assert_eq!(passing("0 store.rel 40 4 1", "1 load 40 4"), 4);
    assert_eq!(passing("0 store.rel 40 4 1", "1 load.acq 44 4"), 4);
    assert_eq!(passing("0 fence", "1 fence"), 4);
    assert_eq!(racy_bytes("0 add 0 4 1\n1 r 0 1"), 1);
}

#[test]
fn a_stale_read_and_a_wrong_expectation_are_told_apart() {
    let mut oracle = Oracle::new(2, |_| 0);
    oracle.write(0, 8, 1, 5);
    oracle.release(0, 1, 0);
    oracle.acquire(1, 1, 1);
    assert_eq!(promise(&mut oracle, 1, byte(8, Some(5)), 5), None);
    assert_eq!(
        promise(&mut oracle, 1, byte(8, None), 0),
        Some(Promise::LastWrite)
    );
    assert_eq!(
        promise(&mut oracle, 1, byte(8, Some(6)), 5),
        Some(Promise::TraceValue)
    );
    assert_eq!(
        promise(&mut oracle, 1, byte(9, Some(6)), 0),
        Some(Promise::Unwritten)
    );
    assert_eq!(oracle.check_memory(|_| 5), Ok(()));
    assert!(oracle.check_memory(|_| 0x105).is_err());
}

#[test]
fn a_read_may_return_a_racing_write_that_was_issued_after_it() {
    let mut oracle = Oracle::new(2, |_| 0);
    let read = oracle.read(
        0,
        Access {
            addr: 0,
            size: 2,
            value: None,
        },
    );
    oracle.write(1, 0, 1, 7);
    assert_eq!(oracle.check(read, 0), Ok(()));
    assert_eq!(oracle.check(read, 7), Ok(()));
    assert_eq!(
        oracle.check(read, 6).unwrap_err().promise,
        Promise::RacyByte
    );
    assert_eq!(
        oracle.check(read, 0x0707).unwrap_err().promise,
        Promise::LastWrite
    );
}

#[test]
fn a_read_never_returns_its_own_cores_later_write() {
    let mut oracle = Oracle::new(1, |_| 0);
    let read = oracle.read(0, byte(0, None));
    oracle.write(0, 0, 1, 7);
    assert!(oracle.check(read, 7).is_err());
}

#[test]
fn a_lost_update_and_a_stolen_reservation_are_caught() {
    let request = |kind| Atomic::new(kind, 4, 4, 1);
    let mut oracle = Oracle::new(2, |_| 0);
    oracle.atomic(0, &request(AtomicKind::Lr), 0).unwrap();
    oracle.atomic(1, &request(AtomicKind::Add), 0).unwrap();
    assert_eq!(
        oracle
            .atomic(0, &request(AtomicKind::Sc), 0)
            .unwrap_err()
            .promise,
        Promise::Reservation
    );
    assert_eq!(
        oracle
            .atomic(0, &request(AtomicKind::Add), 0)
            .unwrap_err()
            .promise,
        Promise::LastWrite
    );
    oracle.atomic(0, &request(AtomicKind::Lr), 1).unwrap();
    oracle
        .atomic(1, &Atomic::new(AtomicKind::Store, 0, 4, 9), 0)
        .unwrap();
    assert_eq!(oracle.atomic(0, &request(AtomicKind::Sc), 0), Ok(()));
}
