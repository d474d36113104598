//! A signal ends a command and its tools, and leaves no scratch folder.

use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{fs, thread};

use nix::sys::signal::{Signal, kill, killpg};
use nix::unistd::Pid;

use crate::support::Sandbox;

/// Stands for any tool: it makes a scratch folder of its own, as Yosys does, and waits for a child.
const TOOL: &str = r#"case "$1" in --version | --getenv) exit ;; esac
[ -n "$LITTERS" ] && mktemp -d
sh -c 'echo $$ >"$HOME/child.new"; mv "$HOME/child.new" "$HOME/child"; exec sleep 600'
true"#;

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write_program("bin/verilator_bin", TOOL);
    sandbox.write("app.c", "int main(void) { return 0; }");
    fs::create_dir(sandbox.path("tmp")).unwrap();
    sandbox
}

fn start(sandbox: &Sandbox, mut command: Command) -> Child {
    command
        .env("HOME", sandbox.path(""))
        .env("TMPDIR", sandbox.path("tmp"))
        .env("NEAT_CACHE_DIR", sandbox.path("tmp"))
        .env("VERILATOR_ROOT", sandbox.path(""))
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command.process_group(0).spawn().unwrap()
}

fn wait_until(neat: &mut Child, holds: impl Fn() -> bool) {
    while !holds() {
        assert_eq!(neat.try_wait().unwrap(), None, "it ended unseen");
        thread::sleep(Duration::from_millis(10));
    }
}

fn pid(child: &Child) -> Pid {
    Pid::from_raw(child.id() as i32)
}

/// The cache's finished builds stay, and so do its locks, which are empty.
fn leftovers(sandbox: &Sandbox) -> Vec<String> {
    let entries = fs::read_dir(sandbox.path("tmp")).unwrap();
    let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let is_built = |name: &str| sandbox.path(&format!("tmp/{name}/about")).exists();
    names
        .filter(|name| !name.ends_with(".lock") && !is_built(name))
        .collect()
}

/// Ctrl-C reaches the whole group; `kill` reaches only neat.
#[track_caller]
fn stop(sandbox: &Sandbox, neat: Child, signal: Signal) {
    match signal {
        Signal::SIGINT => killpg(pid(&neat), signal).unwrap(),
        _ => kill(pid(&neat), signal).unwrap(),
    }
    let output = neat.wait_with_output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    assert_eq!(output.status.signal(), Some(signal as i32));
    assert_eq!(leftovers(sandbox), [""; 0]);
}

#[test]
fn a_signal_stops_the_tools_and_leaves_no_scratch_folder() {
    for arguments in [
        "synth --preset tiny --no-route --yosys bin/verilator_bin",
        "cosim --preset tiny",
        "regress --preset tiny --jobs 2",
        "record app.c",
        "record cc app.c",
    ] {
        for signal in [Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP] {
            let sandbox = sandbox();
            let mut command = sandbox.interruptible(arguments);
            command.env("NEAT_CC", sandbox.path("bin/verilator_bin"));
            command.envs(arguments.starts_with("synth").then_some(("LITTERS", "1")));
            let mut neat = start(&sandbox, command);
            wait_until(&mut neat, || sandbox.path("child").exists());
            assert_ne!(leftovers(&sandbox), [""; 0], "{arguments}");
            let status = format!("/proc/{}/cmdline", sandbox.read("child").trim());
            stop(&sandbox, neat, signal);
            // A process that has ended has no command line, even before it is reaped.
            let is_running = || fs::read(&status).is_ok_and(|words| !words.is_empty());
            let has_ended = (0..1000).any(|_| {
                thread::sleep(Duration::from_millis(10));
                !is_running()
            });
            assert!(has_ended, "{arguments}, {signal}");
        }
    }
}

#[test]
fn the_recording_of_a_simulated_program_leaves_nothing() {
    let sandbox = sandbox();
    let program = "#include <stdio.h>\n#include <unistd.h>\n\
                   int main(void) { fclose(fopen(\"running\", \"w\")); pause(); }";
    sandbox.write("app.c", program);
    let mut neat = start(&sandbox, sandbox.interruptible("sim -- app.c"));
    wait_until(&mut neat, || sandbox.path("running").exists());
    stop(&sandbox, neat, Signal::SIGTERM);
}

#[test]
fn a_signal_that_is_ignored_stays_so() {
    let sandbox = sandbox();
    let synth = "neat synth --preset tiny --no-route --yosys bin/verilator_bin";
    let command = sandbox.tool_command("sh", &format!("-c 'trap \"\" HUP; exec {synth}'"));
    let mut neat = start(&sandbox, command);
    wait_until(&mut neat, || sandbox.path("child").exists());
    kill(pid(&neat), Signal::SIGHUP).unwrap();
    let tool = Pid::from_raw(sandbox.read("child").trim().parse().unwrap());
    kill(tool, Signal::SIGTERM).unwrap();
    assert_eq!(neat.wait().unwrap().code(), Some(3));
}
