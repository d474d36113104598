//! `cosim` as a place to run programs: images, the console, program counters and idle cores.

use std::io::Read;
use std::process::Stdio;
use std::sync::mpsc;
use std::time::Duration;
use std::{fs, thread};

use serde_json::json;

use super::TINY;
use crate::support::{Run, Sandbox, repository};

const SAMPLES: [&str; 2] = [
    "tests/programs/elf/sample32.elf",
    "tests/programs/elf/sample64.elf",
];

/// The flags that have the test wrapper's cores follow one of its scripts.
fn scripted(sandbox: &Sandbox, script: &str) -> String {
    sandbox.write("script", script);
    let wrapper = repository("tests/programs/wrapper/scripted.sv");
    let wrapper = shlex::try_quote(wrapper.to_str().unwrap()).unwrap();
    format!("cosim {TINY} --quick-build --top soc --source {wrapper} --load script")
}

fn follow(script: &str, flags: &str) -> Run {
    let sandbox = Sandbox::with(&SAMPLES);
    sandbox.neat(&format!("{} {flags}", scripted(&sandbox, script)))
}

#[test]
fn elf_files_go_to_their_physical_addresses_or_where_they_are_moved() {
    let sandbox = Sandbox::with(&SAMPLES);
    sandbox.write("a.bin", [7]);
    // The code, the data, the zeros in two pages, and a raw byte that follows them at once.
    let reads = |page: u64| {
        let next = page + 1;
        format!("0 r {page}00c 4 8067\n0 r {page}ff8 8 504030201\n0 r {next}000 3 0\n")
    };
    sandbox.write("a.trace", reads(1) + &reads(5) + "0 r 2003 1 7");
    let command = format!("cosim {TINY} --quick-build --trace a.trace --load a.bin@2003");
    for (first, second) in [(32, 64), (64, 32)] {
        let loads = format!("--load sample{first}.elf --load sample{second}.elf@0x5000");
        let run = sandbox.neat(&format!("{command} {loads}")).passes();
        assert_eq!(run.stderr, "");
    }
    sandbox
        .neat(&format!("{command} --load sample64.elf"))
        .exits(1)
        .says("a.trace:4");
}

#[test]
fn of_two_raw_files_that_overlap_the_later_wins() {
    let sandbox = Sandbox::new();
    sandbox.write("a.bin", [1, 2, 3]);
    sandbox.write("b.bin", [4, 5]);
    sandbox.write("a.trace", "0 r 100 4 03020504");
    let loads = "--load a.bin@101 --load b.bin@100";
    sandbox
        .neat(&format!(
            "cosim {TINY} --quick-build --trace a.trace {loads}"
        ))
        .passes()
        .says("warning: b.bin (0x100-0x101) overlaps a.bin (0x101-0x103)");
}

#[test]
fn bad_images_are_refused_before_any_build() {
    let sandbox = Sandbox::with(&SAMPLES);
    let sample = fs::read(sandbox.path("sample64.elf")).unwrap();
    let patch = |name, offset: usize, bytes: &[u8]| {
        let mut patched = sample.clone();
        patched[offset..][..bytes.len()].copy_from_slice(bytes);
        sandbox.write(name, patched);
    };
    const SEGMENT_COUNT: usize = 56;
    const FIRST_SEGMENT: usize = 64;
    patch("class.elf", 4, &[9]);
    patch("object.elf", SEGMENT_COUNT, &[0]);
    patch("outside.elf", FIRST_SEGMENT + 8, &[0, 0x10]);
    patch("overfull.elf", FIRST_SEGMENT + 40, &[1]);
    patch("huge.elf", FIRST_SEGMENT + 40, &[0xff; 8]);
    sandbox.write("magic.elf", &sample[..4]);
    sandbox.write("cut.elf", &sample[..sample.len() - 1]);
    sandbox.write("a.bin", [0]);
    let refuse = |loads: &str| {
        let mut command = sandbox.command(&format!("cosim {TINY} --load {loads}"));
        let run = Run::of(command.env("PATH", "").env_remove("VERILATOR_ROOT"));
        format!("$ neat cosim --load {loads}\n{}", run.exits(2).stderr)
    };
    let messages = [
        "magic.elf",
        "cut.elf",
        "outside.elf",
        "class.elf",
        "overfull.elf",
        "object.elf",
        "huge.elf",
        "sample64.elf@f000",
        "sample64.elf@ffffffffffffffff",
        "sample32.elf --load sample64.elf@1010",
        "sample32.elf --load a.bin@2002",
    ];
    insta::assert_snapshot!("bad_images", messages.map(refuse).join("\n"));
}

#[test]
fn the_console_shows_before_the_run_ends() {
    let sandbox = Sandbox::new();
    let endless = format!("{} --watchdog {}", scripted(&sandbox, "wait"), u64::MAX);
    let mut command = sandbox.command(&endless);
    let mut run = command.stdout(Stdio::piped()).spawn().unwrap();
    let mut stdout = run.stdout.take().unwrap();
    let (sender, shown) = mpsc::channel();
    thread::spawn(move || {
        let mut first = [0; 7];
        sender.send(stdout.read_exact(&mut first).map(|()| first).ok())
    });
    // The time is for the build, on a busy machine.
    let shown = shown.recv_timeout(Duration::from_secs(600));
    run.kill().unwrap();
    assert_eq!(run.wait().unwrap().code(), None);
    assert_eq!(shown, Ok(Some(*b"one\ntwo")));
}

#[test]
fn the_console_ends_its_line_and_keeps_out_of_the_json() {
    let text = follow("wait", "--watchdog 2000").exits(1);
    assert!(text.stdout.starts_with("one\ntwo\nFAILED watchdog"));
    assert_eq!(text.stderr, "");

    let run = follow("wait", "--watchdog 2000 --json").exits(1);
    assert_eq!(run.json()["output"], "one\r\ntwo");
    assert_eq!(run.stderr, "one\ntwo\n");
}

#[test]
fn the_console_goes_on_past_the_mebibyte_that_the_json_keeps() {
    let run = follow("talk", "--json").passes();
    let printed: String = (1000..13_000).map(|it| format!("{it:99}\n")).collect();
    assert!(run.stderr == printed, "{} bytes", run.stderr.len());
    assert!(run.json()["output"] == printed[..1_048_600]);
}

#[test]
fn a_failure_names_each_program_counter_and_its_symbol() {
    let flags = "--watchdog 1000 --load sample64.elf";
    follow("spin", flags).exits(1).says(
        "  pc        core 0 at 0xc000100c <work+0x4>\n  \
           pc        core 1 at 0x1004 <start+0x4> (asleep)\n",
    );
    // Moved, the file keeps its virtual addresses, and 0x1004 is past the end of `work`.
    let moved = follow("spin", &format!("{flags}@ff4 --json")).exits(1);
    assert_eq!(
        moved.json()["failure"]["program_counters"],
        json!([
            {"core": 0, "pc": "0xc000100c", "symbol": "work+0x4", "idle": false},
            {"core": 1, "pc": "0x1004", "symbol": null, "idle": true},
        ])
    );
}

#[test]
fn a_failure_of_one_core_names_its_program_counter_alone() {
    let slow_memory = "--memory-latency 500 --watchdog 100 --json";
    let json = follow("none", slow_memory).exits(1).json();
    assert_eq!(json["failure"]["core"], 0);
    assert_eq!(
        json["failure"]["program_counters"],
        json!([{"core": 0, "pc": "0xc000100c", "symbol": null, "idle": false}])
    );
}

/// Each script lasts 20,000 cycles.
#[test]
fn the_watchdog_lets_all_cores_sleep_a_hundred_times_as_long() {
    follow("nap ", "--memory-latency 1 --watchdog 210").passes();
    follow("nap ", "--memory-latency 1 --watchdog 190")
        .exits(1)
        .says("all cores sleep, and nothing has woken one for 19000 cycles");
    follow("spin", "--memory-latency 1 --watchdog 19000")
        .exits(1)
        .says("the program hangs");
}

#[test]
fn reading_new_lines_is_progress_and_reading_old_ones_is_not() {
    follow("scan", "--watchdog 2000").passes();
    let json = follow("poll", "--watchdog 2000 --json").exits(1).json();
    let message = json["failure"]["message"].as_str().unwrap();
    assert!(message.starts_with("the program hangs"), "{message}");
    assert!(json["l1"]["misses"].as_u64().unwrap() > 50);
}
