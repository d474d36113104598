//! The instruction ports, under a wrapper and under the harness's own bursts.

use super::broken::Broken;
use super::count;
use crate::support::{Sandbox, tiny_with};

/// Lockstep watches, and the wrapper checks the code and counts cycles.
#[test]
fn code_that_was_stored_is_fetched_once_it_is_released() {
    let sandbox = Sandbox::with(&["tests/programs/wrapper/fence_i.sv"]);
    let design = "--preset fpga --set cores=2 --set core.fetch=true --set core.fetch_bits=128";
    sandbox.neat(&format!("gen {design}")).passes();
    let top = sandbox.read("rtl/neat_top.sv");
    let ports = top.split_inclusive('\n').filter(|l| l.contains(" m_axi_"));
    sandbox.write("memory_ports.svh", ports.collect::<String>());

    let command = format!("cosim {design} --quick-build --json --top soc --source fence_i.sv");
    let json = sandbox.neat(&command).passes().json();
    assert_eq!(count(&json, "traffic/fetch_beats"), 8);
    let output = json["output"].as_str().unwrap();
    let cycles: Vec<_> = output.lines().filter(|l| l.starts_with("Fetch")).collect();
    assert_eq!(cycles, ["FetchNew 11", "FetchLastFlit 13", "FetchLine 13"]);
}

#[test]
#[ignore = "slow: make test-slow"]
fn cores_that_share_a_tag_take_turns() {
    let design = tiny_with("cores=19 core.fetch=true") + " --fabric reordering --quick-build";
    let command = format!("cosim {design} --workload locks --ops 1500 --noise --json");
    let json = Sandbox::new().neat(&command).passes().json();
    assert!(count(&json, "traffic/fetch_beats") > 1000);
}

#[test]
#[ignore = "slow: make test-slow"]
fn planted_bugs_are_found() {
    const DESIGN: &str = "--preset tiny --set core.fetch=true --set uncached=[{base=0,size=64}]";
    let bugs = [
        // A burst gets what the last one left in the buffer.
        (
            ["instruction_port", "arrived_q <= ", "", "arrived_q"],
            "the LLC has not read the line for this burst",
        ),
        (
            ["instruction_port", "assign lane = ", "", "'0"],
            "an instruction fetch gets the wrong bytes",
        ),
        (
            ["instruction_port", "assign refused = ", "", "illegal"],
            "an instruction port sends the wrong message",
        ),
        // A tag is never free again.
        (
            ["instruction_ports", "(in_flight_q & ~(", "", "2'b0"],
            "an instruction fetch has had no answer",
        ),
    ];
    for ([module, head, from, to], message) in bugs {
        let broken = Broken::of(DESIGN, module, head, from, to);
        let run = broken.fails_on(
            "--watchdog 2000",
            "0 w 100 4; 0 rel 1; 0 work 5000; 0 r 100",
        );
        run.says(message);
    }
}
