//! Each of the seven rules refuses a step, and turning it off does the harm that it prevents.

use super::*;

const X: WordAccess = WordAccess {
    line: 0,
    offset: 0,
    enables: 0xf,
};
const Y: WordAccess = WordAccess { offset: 124, ..X };

/// Runs a scenario with the rule, where it must be refused, and without, where it returns a value.
fn harm_without(rule: Rule, scenario: impl Fn(&mut Rig) -> Result<u64, Refusal>) -> u64 {
    assert_eq!(scenario(&mut Rig::full()), Err(Refusal::Rule(rule)));
    scenario(&mut Rig::new(Variant::Full, Some(rule))).unwrap()
}

#[test]
fn rule_1_answers_a_close_of_nothing() {
    let answer = |without| {
        let mut rig = Rig::new(Variant::Full, without);
        rig.run(0, L1::begin_release);
        let close = rig.run(0, |l1, p| l1.close_bank(p, 0));
        rig.serve(0, &close)
    };
    assert_eq!(answer(None), Some(Response::PutAllAck { bank: 0 }));
    assert_eq!(answer(Some(Rule::ThreeWriteBackKinds)), None);
}

#[test]
fn rule_1_holds_a_close_of_one_until_its_data_has_come() {
    let answers = |without| {
        let mut rig = Rig::new(Variant::Full, without);
        rig.write(0, X, 7);
        rig.run(0, L1::begin_release);
        let bulk = rig.run(0, |l1, p| l1.commit_line(p, 0));
        let close = rig.run(0, |l1, p| l1.close_bank(p, 0));
        [
            rig.serve(0, &close).is_some(),
            rig.serve(0, &bulk).is_some(),
        ]
    };
    assert_eq!(answers(None), [false, true]);
    assert_eq!(answers(Some(Rule::ThreeWriteBackKinds)), [true, false]);
}

#[test]
fn rule_2_keeps_a_release_behind_evictions() {
    let seen = harm_without(Rule::ReleaseAwaitsEvictions, |rig| {
        rig.write(0, X, 7);
        rig.evict_dirty(0, 0);
        rig.run(0, L1::begin_release);
        rig.attempt(0, L1::end_release)?;
        rig.acquire(1);
        Ok(rig.read(1, X))
    });
    assert_eq!(seen, 0);
}

#[test]
fn rule_2_lets_an_acquire_pass_evictions() {
    let mut rig = Rig::new(Variant::Base, None);
    rig.write(0, X, 7);
    rig.evict_dirty(0, 0);
    rig.acquire(0);
    assert_eq!(
        (rig.l1[0].phase, rig.l1[0].line(0).evictions),
        (Phase::Normal, 1)
    );
}

#[test]
fn rule_3_keeps_a_fetch_behind_the_eviction() {
    let seen = harm_without(Rule::FetchAwaitsEviction, |rig| {
        rig.write(0, X, 7);
        rig.evict_dirty(0, 0);
        let get = rig.attempt(0, |l1, p| l1.load_miss(p, X))?;
        rig.round_trip(0, &get);
        Ok(rig.read(0, X))
    });
    assert_eq!(seen, 0);
}

#[test]
fn rule_4_keeps_write_backs_of_a_line_in_order() {
    for in_bulk in [false, true] {
        let seen = harm_without(Rule::OneWriteBackPerLine, |rig| {
            rig.write(0, X, 7);
            let older = rig.evict_dirty(0, 0);
            rig.write(0, X, 8);
            let newer = if in_bulk {
                rig.run(0, L1::begin_release);
                rig.attempt(0, |l1, p| l1.commit_line(p, 0))?
            } else {
                rig.attempt(0, |l1, p| l1.evict(p, 0))?.unwrap()
            };
            rig.round_trip(0, &newer);
            rig.round_trip(0, &older);
            Ok(rig.read(1, X))
        });
        assert_eq!(seen, 7);
    }
}

#[test]
fn rule_5_keeps_old_data_from_passing_the_signature() {
    let seen = harm_without(Rule::AcquireAwaitsFills, |rig| {
        let old = rig.start_fill(1, Y);
        rig.write(0, X, 7);
        rig.release(0);
        rig.attempt(1, |l1, p| l1.clone().begin_acquire(p))?;
        rig.acquire(1);
        rig.deliver(1, &old);
        Ok(rig.read(1, X))
    });
    assert_eq!(seen, 0);
}

#[test]
fn rule_6_keeps_a_fill_off_committed_bytes() {
    let seen = harm_without(Rule::ReleaseAwaitsFills, |rig| {
        rig.write(0, X, 7);
        let old = rig.start_fill(0, Y);
        rig.attempt(0, L1::begin_release)?;
        rig.commit(0);
        rig.run(0, L1::end_release);
        rig.deliver(0, &old);
        Ok(rig.read(0, X))
    });
    assert_eq!(seen, 0);
}

#[test]
fn rule_7_keeps_a_fill_off_evicted_bytes() {
    let seen = harm_without(Rule::FillPinsLine, |rig| {
        rig.write(0, X, 7);
        let old = rig.start_fill(0, Y);
        rig.attempt(0, |l1, p| l1.evict(p, 0))?;
        rig.deliver(0, &old);
        Ok(rig.read(0, X))
    });
    assert_eq!(seen, 0);
}
