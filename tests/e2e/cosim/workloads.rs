//! Random workloads on the presets, variants and corners.

use std::collections::BTreeMap;

use serde_json::Value;

use super::{SYSTEM, TINY, count};
use crate::support::{CORNERS, Sandbox, tiny_with};

pub const WORKLOADS: &str = "random locks barriers producer-consumer false-sharing eviction-storm \
    racy atomics contention-amo contention-lrsc dma uncached racy-ordering";

fn run(flags: &str, workload: &str, ops: u64) -> Value {
    let command = format!("cosim --json {flags} --workload {workload} --ops {ops}");
    let json = Sandbox::new().neat(&command).passes().json();
    assert!(count(&json, "cache_comparisons") > 0 && count(&json, "traffic/request_flits") > 0);
    assert_eq!(
        count(&json, "traffic/fetch_beats") > 0,
        flags.contains("core.fetch")
    );
    assert_eq!(
        count(&json, "racy_bytes") > 0,
        workload.starts_with("racy"),
        "{command}"
    );
    json
}

/// Every workload passes, and together they reach every cell and hazard but `unreached`.
fn covers_the_protocol(variant: &str, unreached: &[&str]) {
    let flags = format!("{SYSTEM} --set variant={variant}");
    let sound = WORKLOADS
        .split(' ')
        .map(|workload| run(&flags, workload, 5000));
    let faulty = ["atomics", "dma", "random"].map(|workload| {
        let json = run(&format!("{flags} --fault-one-in 4"), workload, 5000);
        assert!(count(&json, "l1/errors") > 0);
        json
    });
    let mut seen = BTreeMap::new();
    for json in sound.chain(faulty) {
        for kind in ["cells", "hazards"] {
            for (name, times) in json["coverage"][kind].as_object().unwrap() {
                *seen.entry(name.clone()).or_insert(0) += times.as_u64().unwrap();
            }
        }
    }
    seen.retain(|_, times| *times == 0);
    assert_eq!(seen.keys().collect::<Vec<_>>(), unreached);
}

// The L1 never closes a bank that it sent nothing to, and with PI no store fetches its line.

#[test]
fn base_covers_the_protocol() {
    covers_the_protocol("base", &["close-empty"]);
}

#[test]
fn pi_only_covers_the_protocol() {
    covers_the_protocol("pi-only", &["close-empty", "i-write-miss"]);
}

#[test]
fn full_covers_the_protocol() {
    covers_the_protocol("full", &["close-empty", "i-write-miss"]);
}

fn passes_briefly(flags: &str) {
    for workload in ["random", "atomics"] {
        run(&format!("{flags} --quick-build"), workload, 1500);
    }
}

#[test]
fn the_small_presets_pass() {
    passes_briefly(TINY);
    passes_briefly("--preset fpga");
}

#[test]
fn the_corners_pass() {
    for (_, overrides) in CORNERS {
        passes_briefly(&tiny_with(overrides));
    }
}

#[test]
fn stores_can_fetch_their_lines() {
    let flags =
        tiny_with("l1.write_without_fetch=false name=other") + " --fabric reordering --quick-build";
    let json = run(&flags, "random", 3000);
    assert_eq!(count(&json, "l1/writes_without_fetch"), 0);
    assert!(count(&json, "coverage/cells/i-write-miss") > 0);
}

#[test]
fn a_seed_repeats_its_run_and_no_other() {
    let [first, again, other] =
        [7, 7, 8].map(|seed| run(&format!("{SYSTEM} --seed {seed}"), "racy", 1000));
    assert_eq!(first, again);
    assert_ne!(first["cycles"], other["cycles"]);
}
