//! Time: who runs when, and what is measured.

use super::{kind, run, two_cores};
use crate::{
    sim::engine::simulate,
    trace::{Event, Source, TraceError, from_text, read_all},
};

#[test]
fn cores_run_side_by_side_whatever_the_order_in_the_file() {
    let writes = |core: usize| format!("{core} w {core};").repeat(100);
    let trace = format!(
        "0 w 0; 1 w 1; 0 rel 1; 1 rel 1; 0 acq 1; 1 acq 1;{}{}",
        writes(0),
        writes(1)
    );
    let counters = run(&two_cores(&[]), "mesi", &trace).tally.counters;
    // In file order the line would change hands three times.
    assert!(counters.invalidated_lines >= 10, "{counters:?}");
    assert_eq!(
        run(&two_cores(&[]), "mesi", "0 work 70; 1 work 90").cycles,
        90
    );
}

#[test]
fn an_acquire_waits_only_for_earlier_releases() {
    let cycles = |trace| run(&two_cores(&[]), "mesi", trace).cycles;
    assert_eq!(cycles("0 work 100; 0 rel 1; 1 acq 1; 1 work 30"), 130);
    assert_eq!(cycles("1 acq 1; 0 work 100; 0 rel 1; 1 work 30"), 100);
    assert_eq!(cycles("0 work 100; 0 rel 1; 1 acq 2; 1 work 30"), 100);
}

/// Gives one event at a time, with the least look-ahead.
struct Trickle(std::vec::IntoIter<Event>);

impl Source for Trickle {
    fn fill(&mut self, out: &mut Vec<Event>) -> Result<(), TraceError> {
        out.extend(self.0.next());
        Ok(())
    }

    fn locate(&self, position: u64) -> String {
        position.to_string()
    }

    fn lookahead(&self) -> usize {
        1
    }
}

#[test]
fn an_acquire_past_the_look_ahead_still_waits() {
    let trace = "0 work 100\n0 rel 1\n0 work 1\n0 work 1\n1 acq 1\n1 work 30";
    let source = Trickle(read_all(from_text(trace)).unwrap().into_iter());
    let outcome = simulate(&two_cores(&[]), kind("mesi"), Box::new(source), false);
    assert_eq!(outcome.unwrap().cycles, 130);
}

#[test]
fn regions_of_interest_are_measured_with_warm_caches() {
    let trace =
        "0 r 0; 0 roi begin; 0 r 0; 0 roi end; 0 r 40; 0 roi begin; 0 work 7; 0 roi end; 0 r 80";
    let outcome = run(&two_cores(&[]), "neat", trace);
    assert_eq!(outcome.cycles, 4 + 7);
    assert_eq!(outcome.tally.counters.private_misses, 0);
    assert_eq!(outcome.counts.reads, 4);
}

#[test]
fn the_progress_timer_runs_in_neat_alone() {
    let design = two_cores(&["l1.progress_cycles=1000"]);
    let trace = "0 w 0; 0 work 1000; 0 r 0";
    assert_eq!(
        run(&design, "neat-base", trace).cycles,
        170 + 1000 + 51 + 50
    );
    assert_eq!(run(&design, "vips-unopt", trace).cycles, 170 + 1000 + 4);
}

#[test]
fn an_access_pays_for_each_word() {
    let cycles = |word: &str| run(&two_cores(&[word]), "mesi", "0 r 0 16").cycles;
    assert_eq!(cycles("word_bytes=8"), 170 + 4);
    assert_eq!(cycles("word_bytes=4"), 170 + 3 * 4);
}
