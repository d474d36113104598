//! The limits of docs/limits.md. With no tool on `PATH`, a refusal cannot have waited for a build.

use std::fs::File;

use crate::support::{Run, Sandbox};

#[track_caller]
fn refused(sandbox: &Sandbox, command: &str, limit: &str) {
    let mut command = sandbox.command(command);
    command.env("PATH", "").env_remove("VERILATOR_ROOT");
    Run::of(&mut command).exits(2).says(limit);
}

#[test]
fn files_that_are_huge_or_endless() {
    let sandbox = Sandbox::new();
    // It is sparse, and takes no space.
    File::create(sandbox.path("huge"))
        .unwrap()
        .set_len(1 << 40)
        .unwrap();
    for (command, limit) in [
        ("gen --config", "65536 bytes"),
        ("cosim --trace", "262144 bytes"),
        ("sim --trace", "262144 bytes"),
        ("litmus", "262144 bytes"),
        ("cosim --load", "64 MiB"),
        ("cosim --top a --source", "67108864 bytes"),
        ("regress --equivalent", "1048576 bytes"),
        ("regress merge", "64 MiB"),
    ] {
        for file in ["huge", "/dev/zero"] {
            refused(&sandbox, &format!("{command} {file}"), limit);
        }
    }
    sandbox.write("deep.toml", format!("cores = {}", "[".repeat(60_000)));
    refused(&sandbox, "gen --config deep.toml", "deep.toml:1");
}

#[test]
fn events() {
    let sandbox = Sandbox::new();
    for (event, limit) in [
        ("64 r 0", "from 0 to 63"),
        ("4 r 0", "`cores = 4`"),
        ("0 w 0 65537", "1 to 65536 bytes"),
        ("0 w 0 18446744073709551615 0", "1 to 65536 bytes"),
        ("0 r 10000000000000000", "64 bits"),
        ("0 work 4294967296", "4294967295"),
    ] {
        sandbox.write("a.trace", event);
        refused(&sandbox, "cosim --trace a.trace", limit);
        refused(&sandbox, "sim --trace a.trace", limit);
    }
}

#[test]
fn a_litmus_test_with_too_many_interleavings() {
    let sandbox = Sandbox::new();
    let row = |cell: fn(usize) -> String| (0..8).map(cell).collect::<Vec<_>>().join("|") + ";\n";
    let registers: String = (0..8).map(|thread| format!("{thread}:x6=x; ")).collect();
    let (threads, stores) = (
        row(|thread| format!("P{thread}")),
        row(|_| "sw x0,0(x6)".into()),
    );
    sandbox.write(
        "a.litmus",
        format!("RISCV A\n{{ {registers} }}\n{threads}{}", stores.repeat(9)),
    );
    refused(&sandbox, "litmus a.litmus", "more than 200000 states");
}

#[test]
fn keys_and_flags() {
    let sandbox = Sandbox::new();
    let sweep = format!("sim --workload locks --sweep cores=1{}", ",1".repeat(64));
    for (command, limit) in [
        ("gen --set llc.size=1TiB", "to 1GiB"),
        ("gen --set cores=65", "from 1 to 64"),
        ("regress --seeds 1000000", "at most 1000000"),
        ("regress --random 1001", "1..=1000"),
        ("regress --mutants 10001", "1..=10000"),
        ("cosim --axe a --ops 8388608", "below 8388608"),
        (&sweep, "at most 64"),
    ] {
        refused(&sandbox, command, limit);
    }
    for command in ["cosim", "litmus a", "regress", "check", "sim --trace a"] {
        refused(&sandbox, &format!("{command} --jobs 1025"), "1..=1024");
    }
    for command in ["cosim", "regress", "sim --trace a"] {
        refused(&sandbox, &format!("{command} --ops 0"), "--ops");
    }
}
