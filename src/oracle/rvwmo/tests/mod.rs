mod machine;

use super::*;
use machine::{Bug, Machine};

/// Plays `threads` such as `w x 1; fence rel & w y 1` side by side, in rounds that `;` separates.
/// All requests of a round are issued, and then all are answered.
fn judge(threads: &[&str]) -> Result<(), Violation> {
    let mut checker = Checker::new(threads.len(), |_| 0);
    let mut threads: Vec<_> = threads.iter().map(|thread| thread.split(';')).collect();
    for cycle in 0..20 {
        let mut answers = Vec::new();
        for (agent, thread) in threads.iter_mut().enumerate() {
            for text in thread.next().into_iter().flat_map(|group| group.split('&')) {
                let (request, value) = parse(agent, cycle, text);
                answers.push((checker.issue(request), value));
            }
        }
        for (ticket, value) in answers {
            checker.answer(ticket, Some(value))?;
        }
    }
    checker.finish()
}

/// `r x 1`, `w x 1`, `lr x 1`, `sc x 1`, `swap x OLD NEW`, `fence` or nothing, and then flags.
/// `x` and `y` are two bytes each, and `lo` and `hi` are those of `x`.
fn parse(agent: usize, cycle: u64, text: &str) -> (Request, u64) {
    let words: Vec<_> = text.split_whitespace().collect();
    let has = |flag| words.contains(&flag);
    let (word, lanes) = match words.get(1).copied() {
        Some("y") => (8, 3),
        Some("lo") => (0, 1),
        Some("hi") => (0, 2),
        _ => (0, 3u8),
    };
    let number =
        |at: usize| u64::from_str_radix(words[at], 16).unwrap() << (8 * lanes.trailing_zeros());
    let access = |kind, data| {
        let sync = has("sync") || !matches!(kind, AtomicKind::Load | AtomicKind::Store);
        Target::Memory(Access {
            kind,
            sync,
            word,
            lanes,
            data,
            compare: 0,
        })
    };
    let (target, value) = match words.first().copied() {
        None => (Target::Device, 0),
        Some("fence") => (Target::Fence, 0),
        Some("r") => (access(AtomicKind::Load, 0), number(2)),
        Some("lr") => (access(AtomicKind::Lr, 0), number(2)),
        Some("w") => (access(AtomicKind::Store, number(2)), 0),
        Some("sc") => (access(AtomicKind::Sc, number(2)), 0),
        Some("swap") => (access(AtomicKind::Swap, number(3)), number(2)),
        Some(other) => panic!("{other}"),
    };
    let (acq, rel) = (has("acq"), has("rel"));
    (
        Request {
            agent,
            cycle,
            acq,
            rel,
            target,
        },
        value,
    )
}

/// `@` in `threads` stands for each text in turn.
fn assert_shape(threads: &[&str], forbidden: &[&str], allowed: &[&str]) {
    for (texts, is_allowed) in [(forbidden, false), (allowed, true)] {
        for text in texts {
            let threads: Vec<_> = threads
                .iter()
                .map(|thread| thread.replace('@', text))
                .collect();
            let verdict = judge(&threads.iter().map(String::as_str).collect::<Vec<_>>());
            assert_eq!(verdict.is_ok(), is_allowed, "{threads:?}: {verdict:?}");
        }
    }
}

#[test]
fn message_passing_needs_order_on_both_sides() {
    let reader = [
        "; r x 0",
        "& fence & r x 0",
        "acq & r x 0",
        "& r x 0 sync rel",
    ];
    let unordered = ["& r x 0", "& r x 0 acq", "& r x 0 rel", "; r x 1"];
    assert_shape(
        &["w x 1 & fence rel & w y 1", "r y 1 @"],
        &reader,
        &unordered,
    );
    assert_shape(
        &["w x 1 @", "r y 1; r x 0"],
        &["& fence rel & w y 1", "& w y 1 rel", "sync acq & w y 1"],
        &[
            "& w y 1",
            "& fence acq & w y 1",
            "rel & w y 1",
            "acq & w y 1",
        ],
    );
}

#[test]
fn store_buffering_needs_a_full_fence() {
    assert_shape(
        &["w x 1 & fence rel acq & r y 0", "@"],
        &[
            "w y 1 & fence rel acq & r x 0",
            "swap y 0 1 rel & lr x 0 acq",
            "swap y 0 1; r x 0",
        ],
        &[
            "w y 1 & fence rel & r x 0",
            "w y 1 & fence acq & r x 0",
            "w y 1; r y 1; r x 0",
        ],
    );
}

#[test]
fn a_load_may_not_overtake_the_atomic_that_it_reads() {
    let other = "w x 1 & fence rel acq & r y 0";
    assert_shape(
        &[other, "@ & r y 1 & fence & r x 0"],
        &["lr y 0 & sc y 1"],
        &["w y 1"],
    );
}

#[test]
fn all_agents_see_stores_in_one_order() {
    assert_shape(
        &["w x 1", "w y 1", "r x 1; r y 0", "r y 1 @ r x 0"],
        &[";"],
        &["&"],
    );
    assert_shape(
        &["w x 1", "w x 2", "r x 1 & r x 2", "@"],
        &["r x 2 & r x 1"],
        &["r x 1 & r x 2"],
    );
}

#[test]
fn each_byte_is_coherent() {
    assert_shape(
        &["w x 1 & w x 2", "@"],
        &["r x 2 & r x 1", "r x 1 & r x 0", "r x 3"],
        &["r x 1 & r x 2"],
    );
    assert_shape(
        &["@"],
        &["w x 1 & r x 0", "r x 1 & w x 1"],
        &["r x 0 & w x 1 & r x 1"],
    );
}

#[test]
fn accesses_of_mixed_sizes_do_not_tear() {
    assert_shape(
        &["w x 0101", "@"],
        &["r x 0100", "r lo 1; r hi 0", "w lo 2 & r x 0101 & r lo 2"],
        &["r lo 1 & r hi 0", "w lo 2 & r x 0102", "w lo 2 & r x 0002"],
    );
}

#[test]
fn no_store_comes_within_an_atomic() {
    assert_shape(
        &["swap x 0 1", "@"],
        &["swap x 0 2", "lr x 0 & sc x 2"],
        &[
            "swap x 1 2",
            "lr x 1 & sc x 2",
            "lr x 0 & w x 2",
            "lr x 1 & w x 3 & sc x 2",
        ],
    );
}

#[test]
fn a_store_before_a_full_fence_is_seen_after_a_later_acquire() {
    assert_shape(
        &["w x 1; fence rel acq", "@; r x 0"],
        &[";; fence acq"],
        &["; fence acq", ";; fence"],
    );
    let posted = ["w x 1; fence rel", ";; fence acq; r x 0"];
    assert!(judge(&posted).is_ok());
}

#[test]
fn a_violation_shows_its_operations() {
    let show = |threads| {
        let Violation {
            problem, evidence, ..
        } = judge(threads).unwrap_err();
        format!("{problem}\n{}", evidence.join("\n"))
    };
    let cases: [&[&str]; 3] = [
        &["w x 1 & fence rel & w y 1", "r y 1; r x 0"],
        &["w x 1; fence rel acq; w y 1", ";;; r y 1; r x 0"],
        &["w x 0101", "r x 0100"],
    ];
    insta::assert_snapshot!(cases.map(show).join("\n\n"));
}

#[test]
fn long_legal_runs_pass_in_bounded_memory() {
    for seed in 0..4 {
        let mut machine = Machine::new(seed, None);
        machine.run(20_000).unwrap();
        let Tally {
            loads,
            ambiguous_loads,
        } = machine.checker.tally();
        assert!(
            loads > 8_000 && ambiguous_loads < loads / 50,
            "{ambiguous_loads} of {loads}"
        );
        assert!(machine.checker.history.operations_kept() < 3 * SPAN);
    }
}

#[test]
fn values_that_repeat_and_agents_that_never_fence_raise_no_alarm() {
    for (value_mask, fence_odds) in [(0x0101_0101_0101_0101, 8), (u64::MAX, 4_000)] {
        let mut machine = Machine::new(1, None);
        (machine.value_mask, machine.fence_odds) = (value_mask, fence_odds);
        machine.run(20_000).unwrap();
        assert!(machine.checker.tally().ambiguous_loads > 0);
        assert!(machine.checker.history.operations_kept() < 3 * SPAN);
    }
}

#[test]
fn each_planted_bug_is_caught() {
    for bug in Bug::ALL {
        for seed in 0..4 {
            assert!(
                Machine::new(seed, Some(bug)).run(20_000).is_err(),
                "{bug:?}, seed {seed}"
            );
        }
    }
}
