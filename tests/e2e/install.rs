//! `scripts/install-tools.sh` on machines that lack things, with stand-ins for apt, curl and rustup.

use std::os::unix::fs::symlink;

use crate::support::{Run, Sandbox, repository};

const RECENT: &str = env!("CARGO_PKG_RUST_VERSION");

/// A machine with the script's own needs and `programs`, each a name and a shell script.
fn machine(programs: &[(&str, &str)]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("log", "");
    sandbox.write_program("bin/sudo", r#"exec "$@""#);
    for name in ["bash", "sh", "env", "dirname", "sed", "sort", "cut", "cp"] {
        symlink(which::which(name).unwrap(), sandbox.path("bin").join(name)).unwrap();
    }
    for (name, script) in programs {
        sandbox.write_program(&format!("bin/{name}"), script);
    }
    sandbox.write_program("new/cargo", "");
    sandbox.write_program("new/rustc", &format!("echo rustc {RECENT}.0"));
    sandbox
}

fn install(sandbox: &Sandbox) -> Run {
    let mut script = sandbox.tool_command(repository("scripts/install-tools.sh"), "run");
    script
        .env("PATH", sandbox.path("bin"))
        .env("CARGO_HOME", sandbox.path("cargo"));
    Run::of(script.env("BOX", sandbox.path("")))
}

const APT: (&str, &str) = ("apt-get", r#"echo "apt-get $*" >>"$BOX/log""#);

#[test]
fn without_apt_the_packages_are_named() {
    install(&machine(&[]))
        .exits(3)
        .says("g++ verilator zlib1g-dev");
}

#[test]
fn a_bare_machine_gets_packages_and_rust_once() {
    let rustup_init = r#"echo 'echo "rustup-init $*" >>"$BOX/log"; cp "$BOX"/new/* "$BOX/bin"'"#;
    let sandbox = machine(&[APT, ("curl", rustup_init)]);
    install(&sandbox).passes();
    let log = sandbox.read("log");
    assert!(
        log.contains("--no-install-recommends g++ verilator zlib1g-dev\n"),
        "{log}"
    );
    assert!(
        log.ends_with(&format!("--default-toolchain {RECENT}\n")),
        "{log}"
    );

    sandbox.write_program("bin/g++", "");
    sandbox.write_program("bin/verilator", "");
    install(&sandbox).passes();
    assert_eq!(sandbox.read("log"), log);
}

#[test]
fn an_old_rust_is_overridden_or_else_named() {
    let old = [
        APT,
        ("cargo", ""),
        ("rustc", "echo rustc 1.63.0"),
        ("curl", "exit 6"),
    ];
    let sandbox = machine(&old);
    install(&sandbox)
        .exits(3)
        .says(&format!("install Rust {RECENT} or later"));
    let rustup = r#"echo "rustup $*" >>"$BOX/log"; cp "$BOX"/new/* "$BOX/bin""#;
    sandbox.write_program("bin/rustup", rustup);
    install(&sandbox).passes();
    assert!(
        sandbox
            .read("log")
            .ends_with(&format!("rustup override set {RECENT}\n"))
    );
}
