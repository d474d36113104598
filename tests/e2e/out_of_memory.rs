//! Running out of memory is an error with status 3, and leaves nothing behind.

use std::fs;

use crate::support::{Run, Sandbox};

fn with_limit(sandbox: &Sandbox, mebibytes: u64, command: &str) -> Run {
    let limited = format!("--core=0 --as={} neat {command}", mebibytes << 20);
    Run::of(
        sandbox
            .tool_command("prlimit", &limited)
            .env("TMPDIR", sandbox.path("tmp")),
    )
}

/// The least memory with which the binary loads.
fn least_limit(sandbox: &Sandbox) -> u64 {
    let limits = Vec::from_iter(1..256);
    limits
        [limits.partition_point(|&limit| with_limit(sandbox, limit, "--version").status != Some(0))]
}

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::with(&["examples/litmus/MP.litmus"]);
    fs::create_dir(sandbox.path("tmp")).unwrap();
    let writes = (0..100_000).map(|line| format!("{} w {:x} 8\n", line % 2, 64 * line));
    sandbox.write("wide.trace", String::from_iter(writes));
    sandbox
}

#[track_caller]
fn assert_reported(sandbox: &Sandbox, run: Run) -> Run {
    let run = run.exits(3);
    let json = run.json();
    assert_eq!(json["schema"], "neat.error/1");
    assert_eq!(json["status"], 3);
    assert!(!run.stderr.contains("panicked"), "{}", run.stderr);
    assert_eq!(fs::read_dir(sandbox.path("tmp")).unwrap().count(), 0);
    run
}

#[test]
fn a_failed_allocation_is_reported_and_keeps_the_old_output() {
    let sandbox = sandbox();
    sandbox.write("runs.csv", "old");
    let limit = least_limit(&sandbox) + 32;
    let sim = "sim --verify --protocol neat --trace wide.trace --csv runs.csv --html new.html";
    let run = with_limit(&sandbox, limit, &format!("{sim} --json"));
    assert_reported(&sandbox, run).says("out of memory");
    let run = with_limit(&sandbox, limit, sim)
        .exits(3)
        .says("out of memory");
    assert_eq!(run.stdout, "");
    assert_eq!(sandbox.read("runs.csv"), "old");
    assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 4);
}

#[test]
fn so_is_a_thread_that_cannot_start() {
    let sandbox = sandbox();
    sandbox.write("app.c", "int main(void) { return 0; }");
    let limit = least_limit(&sandbox);
    for command in [
        "check --jobs 64",
        "gen --preset tiny",
        "synth --preset tiny",
        "record --out app.ntr app.c",
        "cosim --preset fpga --trace wide.trace",
        "litmus MP.litmus",
        "regress --preset tiny --out results",
    ] {
        assert_reported(
            &sandbox,
            with_limit(&sandbox, limit, &format!("--json {command}")),
        );
    }
}

#[test]
fn so_is_a_compiler_that_runs_out() {
    let sandbox = sandbox();
    sandbox.write("app.c", "int main(void) { return 0; }");
    sandbox.neat("record app.c").passes();
    sandbox.write_program("small-gcc", "ulimit -c 0; ulimit -v 40000; exec gcc \"$@\"");
    let mut command = sandbox.command("record --json app.c");
    let run = Run::of(command.env("NEAT_CC", "./small-gcc"));
    assert_reported(&sandbox, run).says("ran out of memory");
    sandbox.write("app.c", "int main(void) { return \"out of memory\" }");
    sandbox.neat("record app.c").exits(2);
}
