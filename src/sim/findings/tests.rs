use super::*;
use crate::oracle::flat_memory::{design, run};
use crate::trace::{from_text, read_all};
use crate::workload::Workload;

fn survey(source: Box<dyn Source>, exhaustive: bool) -> ProgramFindings {
    let survey = Survey::new(4, exhaustive);
    read_all(survey.watch(source)).unwrap();
    survey.finish()
}

fn of_text(text: &str) -> ProgramFindings {
    survey(from_text(text), false)
}

#[test]
fn races_are_grouped_by_variable_with_their_cores() {
    let found = of_text(
        "symbol 100 4 flag\nsymbol 104 200 table\n\
         0 w 100 4\n0 w 108 8\n0 w 180 4\n0 w 300 2\n\
         1 r 100 4\n2 r 10a 4\n2 r 10c 4\n3 w 182 4\n3 r 301 1\n\
         0 w 400 8\n0 rel 1\n1 acq 1\n1 r 400 8",
    );
    let race = |address: &str, symbol: Option<&str>, bytes, accesses, cores: &[usize]| Race {
        address: address.into(),
        symbol: symbol.map(String::from),
        bytes,
        accesses,
        cores: cores.into(),
    };
    let expected = [
        race("0x10a", Some("table+0x6"), 8, 3, &[0, 2, 3]),
        race("0x100", Some("flag"), 4, 1, &[0, 1]),
        race("0x301", None, 1, 1, &[0, 3]),
    ];
    assert_eq!(found.races.races, expected);
    assert!(!found.races.races_heavily && !found.races.races_sampled);
}

#[test]
fn it_finds_the_racy_bytes_that_the_oracle_finds() {
    let design = design("fpga", &[]);
    for workload in [Workload::Racy, Workload::Locks, Workload::Atomics] {
        let source = || workload.source(&design, 1, 3000).unwrap();
        let expected = run(source(), &design, 1).unwrap().racy_bytes();
        assert_eq!(expected > 0, matches!(workload, Workload::Racy));
        assert_eq!(
            survey(source(), false).races.bytes_found,
            expected,
            "{workload}"
        );
    }
}

#[test]
fn a_large_program_is_sampled_and_still_found_to_race_heavily() {
    let both_write = |n: u64| format!("0 w {0:x}\n1 w {0:x}\n", 64 * n);
    let text: String = (0..40_000).map(both_write).collect();
    let sampled = of_text(&text).races;
    assert!(sampled.races_sampled && sampled.races_heavily);
    assert!(
        (10_000..40_000).contains(&sampled.bytes_found),
        "{sampled:?}"
    );
    let whole = survey(from_text(&text), true).races;
    assert_eq!((whole.races_sampled, whole.bytes_found), (false, 40_000));
}

#[test]
fn one_flag_races_heavily_if_the_program_spins_on_it() {
    let spins = |count| format!("0 w 40 4\n{}", "1 r 40 4\n".repeat(count));
    assert!(!of_text(&spins(99)).races.races_heavily);
    assert!(of_text(&spins(100)).races.races_heavily);
}

#[test]
fn locks_and_atomics_are_contended_only_where_a_core_waits() {
    let found = of_text(
        "symbol 40 40 queue\n\
         0 acq 48\n0 work 50\n0 rel 48\n1 acq 48\n1 rel 48\n1 acq 48\n1 rel 48\n\
         2 work 900\n2 acq 48\n2 rel 48\n\
         0 acq 99\n0 rel 99\n2 acq 99\n2 rel 99\n\
         2 add 200 4 1\n3 add 200 4 1\n\
         0 rel 7\n2 rel 7\n0 acq 7\n2 acq 7",
    );
    let rows: Vec<_> = (found.contended_locks.iter())
        .map(|lock| {
            (
                &*lock.address,
                lock.symbol.as_deref(),
                [lock.acquires, lock.handoffs, lock.waits],
                &*lock.cores,
            )
        })
        .collect();
    let expected = [
        ("0x48", Some("queue+0x8"), [4, 2, 1], &[0, 1, 2][..]),
        ("0x200", None, [2, 1, 1], &[2, 3]),
    ];
    assert_eq!(rows, expected);
}

#[test]
fn locks_count_only_in_the_region_of_interest() {
    let wait = "0 acq 8\n0 work 50\n0 rel 8\n1 acq 8\n1 rel 8\n";
    let found = of_text(&format!("{wait}0 roi begin\n{wait}0 roi end\n{wait}"));
    assert_eq!(found.contended_locks[0].acquires, 2);
}
