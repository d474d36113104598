//! Whatever stops a command, it loses nothing and leaves nothing half-written.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::Stdio;
use std::{thread, time::Duration};

use crate::support::{Run, Sandbox};

const TRACE: &str = "0 w 40 4\n0 rel 1\n1 acq 1\n1 r 40 4\n";

/// Runs `neat` where no file can grow past a kibibyte, which it meets as it would a full disk.
fn without_room(sandbox: &Sandbox, arguments: &str) -> Run {
    let script = format!("trap \"\" XFSZ; ulimit -f 1; exec neat {arguments}");
    sandbox.tool("bash", &format!("-c '{script}'"))
}

#[test]
fn a_closed_pipe_is_quiet_and_a_full_stream_is_an_error() {
    let sandbox = Sandbox::new();
    sandbox.write("a.trace", TRACE);
    let full = || File::create("/dev/full").unwrap();
    for command in [
        "--help",
        "schema",
        "completions bash",
        "init --force --json",
        "check",
        "sim --trace a.trace",
        "convert --trace a.trace --out /dev/stdout",
    ] {
        let (reader, writer) = io::pipe().unwrap();
        drop(reader);
        let run = Run::of(sandbox.command(command).stdout(writer));
        assert_eq!(run.passes().stderr, "");
        Run::of(sandbox.command(command).stdout(full()))
            .exits(3)
            .says("free some space");
    }
    Run::of(sandbox.command("gen --set cores=0").stderr(full())).exits(2);
}

#[test]
fn a_trace_on_standard_output_is_all_that_is_added_there() {
    let sandbox = Sandbox::new();
    sandbox.write("a.trace", TRACE);
    sandbox.write("log", "# mine\n");
    let convert = "convert --trace a.trace --out /dev/stdout";
    assert_eq!(sandbox.neat(convert).passes().stdout, TRACE);
    let log = File::options()
        .append(true)
        .open(sandbox.path("log"))
        .unwrap();
    Run::of(sandbox.command(convert).stdout(log)).passes();
    assert_eq!(sandbox.read("log"), format!("# mine\n{TRACE}"));
}

#[test]
fn a_full_disk_keeps_the_old_file() {
    let sandbox = Sandbox::new();
    sandbox.write("a.trace", TRACE.repeat(1000));
    sandbox.write("old", "mine");
    let before = sandbox.contents(".");
    for command in [
        "init --force --out old",
        "convert --trace a.trace --out old",
        "sim --trace a.trace --html old",
        "sim --trace a.trace --csv old",
    ] {
        without_room(&sandbox, command)
            .exits(3)
            .says("cannot write old");
        assert_eq!(sandbox.contents("."), before, "{command}");
    }
}

#[test]
fn a_full_disk_is_named_before_a_program_is_recorded() {
    without_room(&Sandbox::new(), "record true")
        .exits(3)
        .says("cannot create a spool");
}

#[test]
fn neither_a_kill_nor_a_full_disk_spoils_a_generated_folder() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command("gen --preset tiny");
    let mut child = command.stdout(Stdio::null()).spawn().unwrap();
    while !sandbox.path("rtl").exists() && child.try_wait().unwrap().is_none() {
        thread::sleep(Duration::from_millis(5));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    sandbox.neat("gen --preset tiny").passes();
    for file in sandbox.render("tiny", "", "expected").split_whitespace() {
        assert_eq!(
            sandbox.read(file),
            sandbox.read(&file.replace("expected", "rtl"))
        );
    }

    let before = sandbox.contents("rtl");
    let change = "gen --preset tiny --set core.id_bits=2";
    without_room(&sandbox, change)
        .exits(3)
        .says("cannot write rtl/");
    assert_eq!(sandbox.contents("rtl"), before);
    sandbox.neat(change).passes();
    assert_ne!(sandbox.contents("rtl"), before);
}

#[test]
fn a_killed_conversion_leaves_no_file() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command("convert --trace /dev/stdin --out a.trace");
    let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
    // This is more than a pipe holds, so it returns only once the output is being written.
    let input = TRACE.repeat(100_000);
    child
        .stdin
        .as_mut()
        .unwrap()
        .write_all(input.as_bytes())
        .unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(sandbox.contents("."), [].into());
}

#[test]
fn no_output_replaces_an_input_or_another_output() {
    let sandbox = Sandbox::new();
    sandbox.write("neat.toml", "cores = 2");
    sandbox.write("a.trace", TRACE);
    symlink("a.trace", sandbox.path("link.vcd")).unwrap();
    let before = sandbox.contents(".");
    for command in [
        "convert --trace a.trace --out ./a.trace",
        "cosim --trace a.trace --waves link.vcd",
        "cosim --axe neat.toml",
        "record --out a.trace ./a.trace",
        "regress --html neat.toml",
        "regress --html new --junit ./new",
        "sim --trace a.trace --csv a.trace",
        "sim --trace a.trace --html neat.toml",
        "synth --verilog neat.toml",
        "synth --netlist new --log new",
    ] {
        sandbox.neat(command).exits(2).says("would replace");
        assert_eq!(sandbox.contents("."), before, "{command}");
    }
}

#[test]
fn a_replaced_file_keeps_its_link_and_its_mode() {
    let sandbox = Sandbox::new();
    sandbox.write("real.toml", "");
    fs::set_permissions(sandbox.path("real.toml"), PermissionsExt::from_mode(0o640)).unwrap();
    symlink("real.toml", sandbox.path("neat.toml")).unwrap();
    sandbox.neat("init --force").passes();
    assert!(sandbox.path("neat.toml").is_symlink() && sandbox.read("real.toml").contains("cores"));
    let mode = fs::metadata(sandbox.path("real.toml"))
        .unwrap()
        .permissions()
        .mode();
    assert_eq!(mode & 0o777, 0o640);
}

#[test]
fn odd_names() {
    let sandbox = Sandbox::with(&["tests/formats/regress-v1.jsonl"]);
    sandbox
        .neat("init --out folder/")
        .exits(2)
        .says("is a directory");
    assert!(!sandbox.path("folder").exists());
    let mut merge = sandbox.command("regress merge regress-v1.jsonl --json --out");
    let json = Run::of(merge.arg(OsStr::from_bytes(b"caf\xe9")))
        .exits(1)
        .json();
    assert!(
        json["failures"][0]["trace_file"]
            .as_str()
            .unwrap()
            .starts_with("caf\u{fffd}/")
    );
}
