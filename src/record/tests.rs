//! A synchronization that the recorder misses shows as a race in the trace.

use std::path::Path;

use super::*;
use crate::oracle::flat_memory::{design, run};
use crate::trace::{Event, Op, read_all};

struct Program {
    folder: tempfile::TempDir,
    command: Command,
}

impl Program {
    fn build(source: &str) -> Self {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join(source);
        let (folder, command) =
            build_program(Language::of_source(&source).unwrap(), &source).unwrap();
        Self { folder, command }
    }

    /// The events and the racy bytes of one run.
    fn record(&self, arguments: &str, paced: bool) -> (Vec<Event>, u64) {
        let out = self.folder.path().join("test.ntr");
        let words: Vec<_> = arguments.split_whitespace().map(OsString::from).collect();
        let options = Options {
            paced,
            processors: None,
            stdout_to_stderr: true,
        };
        let file = AtomicFile::create(&out).unwrap();
        let recording = record(self.command.get_program().as_ref(), &words, file, options).unwrap();
        assert!(
            recording.status.success() && !recording.summary.incomplete,
            "{arguments}"
        );
        assert_eq!(recording.summary.warnings, [""; 0], "{arguments}");
        let oracle = run(trace::open(&out).unwrap(), &design("paper", &[]), 1).unwrap();
        (
            read_all(trace::open(&out).unwrap()).unwrap(),
            oracle.racy_bytes(),
        )
    }
}

#[test]
fn every_kind_of_synchronization_orders_the_data_that_it_guards() {
    let program = Program::build("tests/programs/handoffs.c");
    let kinds = "mutex spin rwlock condition semaphore barrier once atomic fence join heap stack \
                 futex mapping";
    for paced in [true, false] {
        for kind in kinds.split(' ') {
            assert_eq!(program.record(kind, paced).1, 0, "{kind}, paced: {paced}");
        }
        // Both leave the 100 bytes that memset writes and memcpy reads unordered.
        assert_eq!(program.record("relaxed", paced).1, 100);
        assert_eq!(program.record("pipe", paced).1, 100);
    }
    let (events, _) = program.record("heap", true);
    assert!(
        events
            .iter()
            .any(|event| matches!(event.op, Op::Acquire(0x100..0x140))),
        "no block was reused"
    );
    let (events, _) = program.record("join", true);
    assert_eq!(
        events.iter().map(|event| event.agent).max(),
        Some(1),
        "joined threads share a core"
    );
}

#[test]
fn the_cxx_library_is_followed() {
    let (events, racy_bytes) = Program::build("tests/programs/library.cpp").record("", true);
    assert_eq!(racy_bytes, 0);
    assert_eq!(events.iter().map(|event| event.agent).max(), Some(3));
}

#[test]
fn c11_threads_are_followed() {
    let (events, racy_bytes) = Program::build("tests/programs/c11_threads.c").record("", true);
    assert_eq!(racy_bytes, 0);
    assert_eq!(events.iter().map(|event| event.agent).max(), Some(3));
}

#[test]
fn every_openmp_construct_orders_the_data_that_it_guards() {
    let program = Program::build("tests/programs/openmp.cpp");
    for paced in [true, false] {
        for kind in "regions barriers nested exclusion ordered single tasks".split(' ') {
            assert_eq!(program.record(kind, paced).1, 0, "{kind}, paced: {paced}");
        }
        assert_eq!(program.record("nowait", paced).1, 4 * 64, "paced: {paced}");
    }
    // It fails if one thread takes half of the iterations.
    assert_eq!(program.record("dynamic", true).1, 0);
}

#[test]
fn the_examples_are_race_free_and_use_a_core_for_each_thread() {
    for (name, size) in [
        ("stencil", "20 3"),
        ("server", "100"),
        ("histogram", "2000"),
    ] {
        let program = Program::build(&format!("examples/programs/{name}.c"));
        let (events, racy_bytes) = program.record(&format!("5 {size}"), true);
        assert_eq!(racy_bytes, 0, "{name}");
        assert_eq!(
            events.iter().map(|event| event.agent).max(),
            Some(4),
            "{name}"
        );
        let regions: Vec<_> = events
            .iter()
            .map(|event| event.op)
            .filter(|op| matches!(op, Op::Region(_)))
            .collect();
        assert_eq!(regions, [Op::Region(true), Op::Region(false)], "{name}");
    }
}

#[test]
fn paced_threads_take_locks_in_turn_whatever_the_host() {
    let (events, _) = Program::build("examples/programs/server.c").record("16 100", true);
    let takers: Vec<_> = events
        .iter()
        .filter(|event| matches!(event.op, Op::Acquire(_)))
        .map(|event| event.agent)
        .collect();
    let runs = takers.chunk_by(|one, next| one == next).count();
    assert!(
        runs > takers.len() * 3 / 4,
        "{runs} runs of one core in {} acquires",
        takers.len()
    );
}

#[test]
fn a_thread_that_keeps_a_lock_is_paced_too() {
    let (events, _) = Program::build("tests/programs/background.c").record("", true);
    let instructions = |core| -> u64 {
        let own = events.iter().filter(|event| event.agent == core);
        own.map(|event| match event.op {
            Op::Work(count) => count,
            _ => 1,
        })
        .sum()
    };
    let (main, background) = (instructions(0), instructions(1));
    assert!(2 * background < 3 * main, "{background} against {main}");
}

#[test]
fn a_spool_that_was_written_over_is_merged_or_refused() {
    let merges = |words: &[u64]| {
        let bytes: Vec<_> = words.iter().flat_map(|word| word.to_ne_bytes()).collect();
        fuzz::spool(&bytes)
    };
    let last_ticket = [spool::RELEASE.into(), 1, u64::MAX, 0];
    assert!(merges(&last_ticket));
    let load_with_an_operand = [u64::from(spool::ATOMIC) | 4 << 24, 0x40, 0, 7];
    assert!(merges(&load_with_an_operand));
    let fence_without_flags = [spool::FENCE.into(), 0];
    assert!(!merges(&fence_without_flags));
}
