//! What the command prints, and how it refuses bad input.

use std::fs;

use super::{TINY, count, passing, play};
use crate::support::{Run, Sandbox, repository, shape};

const HANDOFF: &str =
    "0 w 7fff00001040 8 1122334455667788; 0 rel 1; 1 acq 1; 1 r 7fff00001044 4 11223344";

/// Cycle counts belong to other tests.
fn without_numbers(text: &str) -> String {
    let is_count = |word: &str| {
        word.chars().any(|c| c.is_ascii_digit()) && !word.contains('x') && !word.contains("L1")
    };
    let line = |line: &str| {
        line.split_whitespace()
            .map(|word| if is_count(word) { "N" } else { word })
            .collect::<Vec<_>>()
            .join(" ")
    };
    text.lines().map(line).collect::<Vec<_>>().join("\n")
}

#[test]
fn a_pass_keeps_its_form() {
    insta::assert_snapshot!(
        "text",
        without_numbers(&play(TINY, HANDOFF).passes().stdout)
    );
    let json = passing(TINY, HANDOFF);
    insta::assert_snapshot!("json", shape(&json));
    assert_eq!(json["schema"], "neat.cosim/1");
    for events in ["reads", "writes", "acquires", "releases"] {
        assert_eq!(json[events], 1, "{events}");
    }
}

#[test]
fn the_bundled_traces_pass() {
    let trace = fs::read_to_string(repository("examples/traces/handoff.trace")).unwrap();
    assert_eq!(count(&passing(TINY, &trace), "racy_bytes"), 0);
}

#[test]
fn a_wrong_expected_value_names_its_line_and_can_be_reproduced() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "my trace",
        HANDOFF
            .replace("4 11223344", "4 11223345")
            .replace("; ", "\n"),
    );
    let command = format!("cosim {TINY} --quick-build --trace 'my trace'");
    let text = sandbox.neat(&command).exits(1).says("my trace:4").stdout;
    insta::assert_snapshot!("mismatch", without_numbers(&text));

    let json = sandbox.neat(&format!("{command} --json")).exits(1).json();
    insta::assert_snapshot!("failure_json", shape(&json["failure"]));
    assert_eq!(
        [&json["failure"]["expected"], &json["failure"]["actual"]],
        ["0x11223345", "0x11223344"]
    );
    let again = json["command"]
        .as_str()
        .unwrap()
        .strip_prefix("neat ")
        .unwrap();
    assert_eq!(sandbox.neat(again).exits(1).stdout, text);
}

#[test]
fn only_lines_that_nobody_wrote_are_false_positives() {
    // With one bit in each bank's signature, a write names every line of its bank.
    let trace = "1 r 100; 1 r 180; 1 rel 1; 0 acq 1; 0 w 100; 0 rel 2; 1 acq 2";
    let json = passing(
        &format!("{TINY} --set llc.banks=8 --set llc.size=256"),
        trace,
    );
    assert_eq!(count(&json, "l1/self_invalidated_lines"), 2);
    assert_eq!(count(&json, "l1/signature_false_positives"), 1);
}

#[test]
fn races_are_a_warning() {
    play(TINY, "0 w 100 4; 1 r 102 4")
        .passes()
        .says("warning: 2 bytes are in data races, the first at 0x102");
}

#[test]
fn a_loaded_file_is_what_memory_holds() {
    let sandbox = Sandbox::new();
    sandbox.write("a.bin", [1, 2, 3]);
    sandbox.write("a.trace", "0 r 107 3 030201");
    let command = format!("cosim {TINY} --quick-build --trace a.trace");
    sandbox
        .neat(&format!("{command} --load a.bin@0x107"))
        .passes();
    sandbox
        .neat(&command)
        .exits(1)
        .says("memory starts arbitrary");
}

#[test]
fn waves_are_written_even_when_the_run_fails() {
    let sandbox = Sandbox::new();
    let command = format!("cosim {TINY} --quick-build --ops 1000");
    sandbox
        .neat(&format!("{command} --max-cycles 100 --waves 'a b.vcd'"))
        .exits(1)
        .says("did not end within 100 cycles");
    let waves = sandbox.read("a b.vcd");
    assert!(waves.contains(" core_req_valid_i ") && waves.contains("\n#200\n"));
    std::os::unix::fs::symlink("/dev/full", sandbox.path("full.vcd")).unwrap();
    sandbox
        .neat(&format!("{command} --waves full.vcd"))
        .exits(3)
        .says("cannot write the waves");
}

#[test]
fn bad_input_is_refused_before_any_build() {
    let sandbox = Sandbox::new();
    sandbox.write("typo.trace", "0 r 100\n0 x 100\n");
    sandbox.write("wide.trace", "0 r 100\n2 r 100\n");
    let refuse = |flags: &str| {
        let run = Run::of(
            sandbox
                .command(&format!("cosim {TINY} {flags}"))
                .env("NEAT_CACHE_DIR", "cache"),
        );
        format!("$ neat cosim {flags}\n{}", run.exits(2).stderr)
    };
    let messages = [
        "--trace typo.trace",
        "--trace wide.trace",
        "--trace absent.trace",
        "--workload dma",
        "--waves run.txt",
        "--waves /dev/null/run.vcd",
        "--rtl absent",
        "--fault-range 100",
        "--load typo.trace@fffe",
        "--top soc.sv --source soc.sv",
    ];
    insta::assert_snapshot!("bad_input", messages.map(refuse).join("\n"));
    assert!(!sandbox.path("cache").exists());
}

#[test]
fn a_missing_tool_says_how_to_get_it() {
    let run = |variable, value| {
        let sandbox = Sandbox::new();
        Run::of(
            sandbox
                .command("cosim")
                .env_remove("VERILATOR_ROOT")
                .env(variable, value),
        )
        .exits(3)
    };
    run("PATH", "/absent")
        .says("verilator was not found")
        .says("apt-get install verilator");
    run("VERILATOR_ROOT", "/absent").says("unset it");
    run("CXX", "/absent").says("apt-get install g++");
}

#[test]
fn a_wrapper_that_does_not_fit_is_refused() {
    let sandbox = Sandbox::new();
    let command = format!("cosim {TINY} --quick-build --top soc --source soc.sv");
    sandbox.write(
        "soc.sv",
        "module soc(input clk_i, input rst_ni);\nendmodule\n",
    );
    sandbox.neat(&command).exits(2).says("holds 0 instances");
    sandbox.write("soc.sv", "module soc;\n  wire = ;\nendmodule\n");
    sandbox.neat(&command).exits(2).says("soc.sv:2");
}
