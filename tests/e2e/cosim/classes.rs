//! `classes.enabled`, with regions and with `--classify`.

use super::broken::Broken;
use super::{count, passing, passing_run, play};
use crate::support::Sandbox;

const CLASSES: &str = "--preset tiny --set dma.enabled=true --set classes.enabled=true \
    --set classes.page_bytes=256 --set classes.private=[{base=0xa000,size=256}] \
    --set classes.read_only=[{base=0xb000,size=256}]";

#[test]
fn a_release_leaves_a_private_line_dirty() {
    let committed = |address| {
        let trace = format!("0 w {address} 4 cafe; 0 rel 1; 0 acq 1; 0 r {address} 4 cafe");
        count(&passing(CLASSES, &trace), "l1/committed_lines")
    };
    assert_eq!(["1000", "a000"].map(committed), [1, 0]);
}

#[test]
fn an_acquire_spares_private_and_read_only_lines_though_the_signature_is_full() {
    let writes: String = (0..64)
        .map(|line| format!("1 w {:x}; ", 0x2000 + 16 * line))
        .collect();
    let misses = |address| {
        let read = format!("0 r {address}");
        let trace = format!("{read}; 0 rel 1; 1 acq 1; {writes}1 rel 2; 0 acq 2; {read}");
        count(&passing(CLASSES, &trace), "l1/misses")
    };
    assert_eq!(["1000", "a000", "b000"].map(misses), [2, 1, 1]);
}

#[test]
fn a_false_claim_is_reported_with_its_cores_and_address() {
    let report = |trace| {
        let json = play(&format!("{CLASSES} --json"), trace).exits(1).json();
        format!("{trace}\n  {}\n", json["failure"]["message"])
    };
    let traces = [
        "0 w a004 4; 0 rel 1; 1 acq 1; 1 r a008 4",
        "1 w b010 4",
        "0 r b000; 1 r b000; 0 rel 1; dma acq 1; dma w b004 4",
    ];
    insta::assert_snapshot!(traces.map(report).concat());
}

#[test]
fn a_page_that_a_second_core_uses_is_reclassified_first() {
    let trace = "0 w 1000 4 cafe; 0 rel 1; 1 acq 1; 1 r 1000 4 cafe";
    let json = passing(&format!("{CLASSES} --classify"), trace);
    assert_eq!(count(&json, "classes/private_accesses"), 1);
    assert_eq!(count(&json, "classes/reclassifications"), 1);
    assert_eq!(count(&json, "l1/committed_lines"), 0);
}

#[test]
fn pages_change_class_all_the_time_under_noise() {
    for workload in ["random", "atomics", "dma", "regions"] {
        let flags = format!("--workload {workload} --ops 1000 --classify --noise --strict");
        let json = passing_run(CLASSES, &flags);
        assert!(count(&json, "classes/reclassifications") > 0, "{workload}");
    }
}

#[test]
fn a_design_without_classes_cannot_classify() {
    let run = Sandbox::new().neat("cosim --preset tiny --classify");
    run.exits(2).says("--set classes.enabled=true");
}

#[test]
#[ignore = "slow: make test-slow"]
fn a_cache_that_mistreats_a_class_is_caught() {
    for (module, head, to, problem) in [
        (
            "l1_exemptions",
            "next_state_o.valid = ",
            "next_state_i.valid",
            "FAILED",
        ),
        ("l1_exemptions", "next_state_o.exempt = ", "'1", "FAILED"),
        ("l1_reclassify", "s2_o.evicting = ", "1'b0", "reclassify"),
    ] {
        Broken::of(CLASSES, module, head, "", to)
            .fails_with("--classify --noise --ops 5000")
            .says(problem);
    }
}
