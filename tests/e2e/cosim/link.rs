//! `link.enabled`, on wires that fail.

use super::broken::Broken;
use super::workloads::WORKLOADS;
use super::{count, passing_run};
use crate::support::Sandbox;

const LINKED: &str = "--preset tiny --set link.enabled=true --set link.dead_cycles=1000 \
    --set dma.enabled=true --set uncached=[{base=0xf000,size=256}]";

#[test]
fn every_workload_survives_a_fault_in_one_frame_of_100() {
    for workload in WORKLOADS.split(' ') {
        let json = passing_run(
            LINKED,
            &format!("--workload {workload} --ops 300 --link-fault-one-in 100"),
        );
        for fault in ["dropped", "duplicated", "corrupted"] {
            assert!(count(&json, &format!("link/{fault}")) > 0, "{workload}");
        }
    }
}

#[test]
fn only_a_long_outage_is_reported_and_none_loses_data() {
    let reports = |cycles| {
        let json = passing_run(
            LINKED,
            &format!("--ops 500 --memory-latency 10 --link-outage {cycles}"),
        );
        count(&json, "link/dead_reports")
    };
    assert_eq!(reports(900), 0);
    assert!(reports(1500) > 0);
}

/// The watchdog excuses only the core whose link is down.
#[test]
fn a_dead_link_stalls_no_other_core() {
    let flags = "--workload racy-ordering --ops 3000 --outstanding 8 --memory-latency 10 \
                 --link-outage 20000 --watchdog 3000";
    assert!(count(&passing_run(LINKED, flags), "link/dead_reports") > 0);
}

#[test]
fn a_design_without_links_has_no_wires_to_break() {
    for flag in ["--link-fault-one-in", "--link-outage"] {
        let run = Sandbox::new().neat(&format!("cosim --preset tiny {flag} 100"));
        run.exits(2).says("--set link.enabled=true");
    }
}

#[test]
#[ignore = "slow: make test-slow"]
fn an_end_that_trusts_its_wire_is_caught() {
    let checksum = "arrived_checksum_q == due_checksum";
    for (module, head, from, to, problem) in [
        (
            "link_receiver",
            "assign accepts = ",
            "",
            "arrives_i",
            "FAILED",
        ),
        ("link_end", "good_q <= ", checksum, "1'b1", "FAILED"),
        ("link_sender", "assign retries = ", "", "1'b0", "watchdog"),
        ("link_checksum", "assign checksum_o[b] = ", "&", "|", "CRC"),
        ("link_end", "assign dead_o = ", "", "1'b0", "dead"),
    ] {
        Broken::of(LINKED, module, head, from, to)
            .fails_with("--link-fault-one-in 100 --link-outage 1500 --watchdog 20000")
            .says(problem);
    }
}
