//! `neat sim`

use std::{io::Write, process::Stdio};

use crate::support::{Run, Sandbox, repository, shape};

const PAPER: &str = "sim --preset paper --set cores=2";

/// Two cores take turns at their own bytes of one line.
const TRACE: &str = "\
0 w 7fff00001040 8 11
0 rel 1
1 acq 1
1 r 7fff00001040 8 11
1 w 7fff00001048 8 22
1 rel 2
0 acq 2
0 r 7fff00001048 8 22
";

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("a.trace", TRACE);
    sandbox
}

#[test]
fn the_table_and_the_json_keep_their_form() {
    let command = format!("{PAPER} --trace a.trace --verify");
    insta::assert_snapshot!("table", sandbox().neat(&command).passes().stdout);
    let json = sandbox().neat(&format!("{command} --json")).passes().json();
    insta::assert_snapshot!("json", shape(&json));
    assert_eq!(json["schema"], "neat.sim/1");
    for count in ["reads", "writes", "acquires", "releases"] {
        assert_eq!(json[count], 2, "{count}");
    }
}

#[test]
fn the_csv_holds_what_the_json_holds() {
    let sandbox = sandbox();
    let command = format!("{PAPER} --trace a.trace --workload locks --ops 500 --csv a.csv --json");
    let json = sandbox.neat(&command).passes().json();
    let mut table = csv::Reader::from_path(sandbox.path("a.csv")).unwrap();
    let headings = table.headers().unwrap().clone();
    let rows: Vec<_> = table.records().map(Result::unwrap).collect();
    assert_eq!(rows.len(), 16);
    for (row, run) in rows.iter().zip(json["runs"].as_array().unwrap()) {
        assert_eq!(row.len(), run.as_object().unwrap().len());
        for (heading, cell) in headings.iter().zip(row) {
            match (
                &run[heading],
                serde_json::from_str::<serde_json::Value>(cell),
            ) {
                (value, Ok(number)) => assert_eq!(*value, number, "{heading}"),
                (value, Err(_)) => assert_eq!(value.as_str().unwrap_or(""), cell, "{heading}"),
            }
        }
    }
}

#[test]
fn the_page_is_self_contained_and_keeps_names_as_text() {
    let sandbox = Sandbox::new();
    sandbox.write("<script>&.trace", TRACE);
    sandbox
        .neat(&format!("{PAPER} --trace '<script>&.trace' --html r.html"))
        .passes();
    let page = sandbox.read("r.html");
    for expected in [
        "&lt;script&gt;&amp;.trace",
        "0x7fff00001040",
        "not McPAT",
        "Dynamic energy",
        "neat-cla",
    ] {
        assert!(page.contains(expected), "{expected}");
    }
    for unwanted in ["<script", "src=", "http", "url(", "NaN", "inf%"] {
        assert!(!page.contains(unwanted), "{unwanted}");
    }
}

#[test]
fn a_sweep_equals_separate_runs_however_many_go_together() {
    let sandbox = Sandbox::new();
    let reads: String = (0..2000)
        .map(|line| format!("0 r {:x}\n", 64 * line))
        .collect();
    let writes: String = (2000..2050)
        .map(|line| format!("1 w {:x}\n", 64 * line))
        .collect();
    sandbox.write("a.trace", format!("{reads}{writes}1 rel 1\n0 acq 1\n"));
    let runs = |flags: &str| {
        let command = format!("{PAPER} --trace a.trace --protocol neat --json {flags}");
        sandbox.neat(&command).passes().json()["runs"].take()
    };
    let sweep = runs("--sweep signature.bits=8,4096");
    assert_eq!(sweep, runs("--sweep signature.bits=8,4096 --jobs 1"));
    let alone = runs("--set signature.bits=4096");
    assert_eq!(sweep[1]["sweep_value"], "4096");
    assert_eq!(
        sweep[1]["self_invalidated_lines"],
        alone[0]["self_invalidated_lines"]
    );
    assert_eq!(
        sweep[0]["self_invalidated_lines"], 2000,
        "eight bits saturate"
    );
    assert!(sweep[1]["self_invalidated_lines"].as_u64().unwrap() < 100);
}

#[test]
fn one_command_goes_from_c_to_the_report() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command(&format!("{PAPER} --verify --html r.html --json --"));
    command
        .arg(repository("examples/programs/histogram.c"))
        .args(["2", "4000"]);
    let json = Run::of(&mut command)
        .passes()
        .says("4000 samples counted")
        .json();
    let worst = &json["inputs"][0]["false_sharing"][0];
    assert!(
        worst["false_invalidations"].as_u64().unwrap() > 100,
        "{worst}"
    );
    assert!(
        sandbox
            .read("r.html")
            .contains(worst["address"].as_str().unwrap())
    );
    assert_eq!(json["runs"][6]["protocol"], "neat");
    assert!(json["runs"][6]["normalized_cycles"].as_f64().unwrap() < 0.5);
}

/// Each protocol's time over MESI's, for a kind of waiting in `waits.c`.
fn ratios(sandbox: &Sandbox, kind: &str) -> Vec<f64> {
    let protocols =
        "mesi,sarc,vips-unopt,vips-cla,neat-base,neat-pi-only,neat,neat-cla,neat-rvwmo,denovo";
    let machine = "--preset paper --set cores=3 --set llc.size=1MiB";
    let command = format!("sim {machine} --json --protocol {protocols} -- ./waits {kind} 3 3 400");
    let json = sandbox.neat(&command).passes().json();
    let runs = json["runs"].as_array().unwrap().iter();
    runs.map(|run| run["normalized_cycles"].as_f64().unwrap())
        .collect()
}

fn assert_spinning_is_like_blocking(blocking: &str, spinning: &[&str]) {
    let sandbox = Sandbox::new();
    let mut compile = sandbox.command("record cc -O2 -pthread -o waits");
    Run::of(compile.arg(repository("tests/programs/waits.c"))).passes();
    let expected = ratios(&sandbox, blocking);
    for kind in spinning {
        let actual = ratios(&sandbox, kind);
        let is_near = |(a, b): (&f64, &f64)| (a / b - 1.0).abs() <= 0.1;
        assert!(
            actual.iter().zip(&expected).all(is_near),
            "{kind}: {actual:?} against {expected:?}"
        );
    }
}

#[test]
fn spinning_gives_the_ratios_of_blocking() {
    assert_spinning_is_like_blocking("blocking", &["sense", "under-mutex"]);
}

#[test]
#[ignore = "slow: make test-slow"]
fn every_kind_of_spinning_gives_the_ratios_of_blocking() {
    assert_spinning_is_like_blocking("blocking", &["counter", "yield", "back-off", "volatile"]);
    assert_spinning_is_like_blocking("mutex", &["tas", "ttas", "cas"]);
}

#[test]
#[ignore = "slow: make test-slow"]
fn sixteen_cores_on_one_bank_take_as_long_as_on_the_rtl() {
    let sandbox = Sandbox::new();
    let script = repository("scripts/sim_against_rtl.py");
    Run::of(&mut sandbox.tool_command(script, "neat --crowded 1")).passes();
}

#[test]
fn dropped_polls_still_count_and_doubtful_waits_are_warned_of() {
    let sandbox = Sandbox::new();
    let sim = |poll: &str, end: &str| {
        sandbox.write("a.trace", poll.repeat(2000) + end);
        sandbox
            .neat(&format!("{PAPER} --trace a.trace --protocol neat --json"))
            .passes()
    };
    let atomic = sim("1 load 0 4\n", "0 work 9000\n0 store 0 4 1\n1 load 0 4\n");
    assert_eq!(atomic.stderr, "");
    let json = atomic.json();
    assert_eq!([&json["atomics"], &json["inputs"][0]["waits"]], [2002, 1]);
    sim("1 r 0 4\n", "0 w 0 4\n1 r 0 4\n").says("make the flags atomic");
    let counting = "1 load 0 4\n1 r 40 4\n1 w 40 4\n";
    sim(counting, "0 store 0 4 1\n1 load 0 4\n").says("replayed as work");
}

/// `make bench-sim` measures against this.
#[test]
fn a_trace_can_be_merely_decoded() {
    let sandbox = sandbox();
    let json = sandbox
        .neat("convert --trace a.trace --json")
        .passes()
        .json();
    assert!(json["events"] == 8 && json["out"].is_null(), "{json}");
    sandbox.write("a.trace", format!("{TRACE}0 x 0\n"));
    sandbox
        .neat("convert --trace a.trace")
        .exits(2)
        .says("a.trace:9");
}

#[test]
fn a_design_for_rvwmo_is_simulated_as_that_or_else_told() {
    let sim = |flags| Sandbox::new().neat(&format!("sim --workload locks --ops 100 {flags}"));
    assert_eq!(sim("").passes().says("\nneat-rvwmo ").stderr, "");
    sim("--protocol neat")
        .passes()
        .says("add --protocol neat-rvwmo");
    assert!(
        !sim("--set memory_model=drf")
            .passes()
            .stdout
            .contains("rvwmo")
    );
}

#[test]
fn a_wrong_value_fails_and_names_its_line() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.trace",
        TRACE.replace("r 7fff00001048 8 22", "r 7fff00001048 8 23"),
    );
    let run = sandbox.neat("sim --trace a.trace --verify").exits(1);
    run.says("FAILED: neat-cla: a.trace:8: core 0");
}

#[test]
fn a_race_is_placed_and_only_heavy_racing_warns_without_verify() {
    let sandbox = Sandbox::new();
    sandbox.write("light.trace", "1 w 7fff0000abc4 2\n3 r 7fff0000abc0 8\n");
    sandbox.write("heavy.trace", "0 w 1000 512\n2 r 1000 512\n");
    let warnings = |flags: &str| {
        sandbox
            .neat(&format!("sim --trace {flags}"))
            .passes()
            .stderr
    };
    assert_eq!(warnings("light.trace"), "");
    let place = "on 2 bytes, most often at 0x7fff0000abc4, among cores 1, 3";
    assert!(warnings("light.trace --verify").contains(place));
    assert!(warnings("heavy.trace").contains("races heavily, on 512 bytes, most often at 0x1000"));
}

#[test]
fn a_trace_that_takes_no_time_gives_no_ratios() {
    let sandbox = Sandbox::new();
    sandbox.write("a.trace", "0 work 0\n");
    let json = sandbox
        .neat("sim --trace a.trace --html r.html --json")
        .passes()
        .json();
    assert!(json["runs"][0]["normalized_cycles"].is_null());
    assert!(!sandbox.read("r.html").contains("NaN"));
}

#[test]
fn a_pipe_serves_one_pass() {
    let status = |flags: &str| {
        let sandbox = Sandbox::new();
        let mut command = sandbox.command(&format!("sim --trace /dev/stdin {flags}"));
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        // A refusal may close the pipe first.
        child.stdin.take().unwrap().write_all(TRACE.as_bytes()).ok();
        let output = child.wait_with_output().unwrap();
        (
            output.status.code(),
            String::from_utf8(output.stdout)
                .unwrap()
                .contains("2 reads"),
        )
    };
    assert_eq!(status(""), (Some(0), true));
    assert_eq!(status("--jobs 2"), (Some(2), false));
}

#[test]
fn bad_input_is_refused_and_nothing_is_written() {
    let sandbox = sandbox();
    sandbox.write("bad.trace", format!("{TRACE}0 x 0\n"));
    sandbox.write("dma.trace", "dma r 0\n");
    let cases = [
        ("--trace bad.trace", "bad.trace:9"),
        ("--trace a.trace --trace gone.trace", "gone.trace"),
        ("--trace a.trace --set cores=1", "--set cores=2"),
        ("--trace dma.trace", "neat cosim"),
        ("--workload uncached", "neat cosim"),
        ("--trace a.trace --protocol moesi", "neat-pi-only"),
        (
            "--trace a.trace --sweep signature.bit=8,16",
            "did you mean `signature.bits`",
        ),
        ("--trace a.trace --sweep l1.size=4KiB,3000", "`l1.size`"),
        ("--trace a.trace --sweep variant=base,full", "--protocol"),
        ("--trace a.trace --set sim.l2_size=4KiB", "cannot include"),
        (
            "--trace a.trace --set sim.link_bytes_per_cycle=0",
            "0.01 or more",
        ),
        ("--trace a.trace --csv ./a.trace", "would replace"),
    ];
    for (flags, message) in cases {
        sandbox
            .neat(&format!("sim --html r.html {flags}"))
            .exits(2)
            .says(message);
        assert!(!sandbox.path("r.html").exists(), "{flags}");
    }
    assert_eq!(sandbox.read("a.trace"), TRACE);
}
