//! Files that released versions wrote. Every later version must read them alike.
//!
//! `regress.rs` pins the reports of the stored results, and `neat-gen` reads its own ledger.

use crate::support::Sandbox;

#[test]
fn traces() {
    let stored = [
        "every-event.trace",
        "every-event.trace.gz",
        "every-event-v1.ntr",
    ];
    let paths = stored.map(|name| format!("tests/formats/{name}"));
    let sandbox = Sandbox::with(&paths.each_ref().map(String::as_str));
    let convert = |from: &str, to: &str| {
        let run = sandbox.neat(&format!("convert --trace {from} --out {to} --json"));
        let json = run.passes().json();
        assert_eq!(
            (&json["events"], &json["incomplete"]),
            (&33.into(), &true.into())
        );
    };
    convert("every-event.trace", "new.gz");
    convert("new.gz", "new.ntr");
    for name in stored.into_iter().chain(["new.ntr"]) {
        convert(name, "again.trace");
        assert_eq!(
            sandbox.read("again.trace"),
            sandbox.read("every-event.trace"),
            "{name}"
        );
    }
}

#[test]
fn warnings_and_symbols_stay_with_a_trace() {
    let sandbox = Sandbox::with(&["tests/formats/notes.trace", "tests/formats/notes-v2.ntr"]);
    let convert = |from: &str, to: &str| {
        let run = sandbox.neat(&format!("convert --trace {from} --out {to} --json"));
        let json = run.passes().says("warning: libz.so.1 is not").json();
        assert_eq!(json["warnings"].as_array().unwrap().len(), 2);
    };
    convert("notes.trace", "new.gz");
    convert("new.gz", "new.ntr");
    for name in ["notes-v2.ntr", "new.ntr"] {
        convert(name, "again.trace");
        assert_eq!(sandbox.read("again.trace"), sandbox.read("notes.trace"));
    }
}

fn as_read(sandbox: &Sandbox, file: &str) -> toml::Table {
    sandbox
        .neat(&format!("init --config {file} --out read.toml"))
        .passes();
    sandbox.read("read.toml").parse().unwrap()
}

/// A later version may add keys, so only those of `stored` are compared.
fn assert_holds(read: &toml::Table, stored: &toml::Table) {
    for (key, value) in stored {
        match (&read[key], value) {
            (toml::Value::Table(read), toml::Value::Table(stored)) => assert_holds(read, stored),
            (read, stored) => assert_eq!(read, stored, "{key}"),
        }
    }
}

#[test]
fn a_configuration_keeps_every_value() {
    for name in [
        "defaults.toml",
        "every-key.toml",
        "port-and-ram-keys.toml",
        "fetch-keys.toml",
        "wait-keys.toml",
        "l2-class-and-link-keys.toml",
        "wire-keys.toml",
    ] {
        let sandbox = Sandbox::with(&[&format!("tests/formats/{name}")]);
        let stored = sandbox.read(name).parse().unwrap();
        assert_holds(&as_read(&sandbox, name), &stored);
    }
}

#[test]
fn results_as_an_editor_saves_them_read_alike() {
    let sandbox = Sandbox::with(&["tests/formats/regress-v1.jsonl"]);
    let merged = |file: &str| {
        sandbox
            .neat(&format!("regress merge {file} --json"))
            .exits(1)
            .json()
    };
    let clean = merged("regress-v1.jsonl");
    assert_eq!(clean["mutants"].as_array().unwrap().len(), 3);
    let text = sandbox
        .read("regress-v1.jsonl")
        .trim_end()
        .replace('\n', "\r\n \r\n");
    sandbox.write("saved", format!("\u{feff}{text}"));
    assert_eq!(merged("saved"), clean);
}
