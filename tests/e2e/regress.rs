//! `neat regress`: reports, shards, resuming, shrinking and mutants.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;

use serde_json::Value;

use crate::support::{Run, Sandbox, repository, shape};

const SMALL: &str = "regress --preset tiny --fabric reordering --ops 300";
const STORED: &str = "tests/formats/regress-v1.jsonl";

fn results_in(sandbox: &Sandbox, folder: &str) -> Vec<PathBuf> {
    let files = fs::read_dir(sandbox.path(folder)).unwrap();
    let files = files.map(|entry| entry.unwrap().path());
    files
        .filter(|file| file.extension().is_some_and(|e| e == "jsonl"))
        .collect()
}

fn reports(sandbox: &Sandbox, folder: &str) -> [String; 2] {
    ["report.html", "junit.xml"].map(|name| sandbox.read(&format!("{folder}/{name}")))
}

fn stored() -> String {
    fs::read_to_string(repository(STORED)).unwrap()
}

#[test]
fn merged_shards_and_a_resumed_run_equal_a_whole_run() {
    let sandbox = Sandbox::new();
    let whole = sandbox.neat(&format!("{SMALL} --json")).passes().json();
    assert_eq!(whole["tests"]["passed"], 60);
    let expected = reports(&sandbox, "regress");
    assert_eq!(expected[1].matches("<testcase ").count(), 60);

    for shard in ["3/3", "1/3"] {
        sandbox
            .neat(&format!("{SMALL} --shard {shard} --out farm"))
            .passes();
    }
    let merge = "regress merge farm --out merged";
    sandbox
        .neat(merge)
        .exits(1)
        .says("20 of 60 tests have no result");
    assert!(sandbox.read("merged/junit.xml").contains("errors=\"20\""));
    sandbox
        .neat(&format!("{SMALL} --shard 2/3 --out farm --jobs 1"))
        .passes();
    assert_eq!(
        sandbox.neat(&format!("{merge} --json")).passes().json(),
        whole
    );
    assert_eq!(reports(&sandbox, "merged"), expected);

    // The plan, the points, ten tests and part of an eleventh.
    let file = &results_in(&sandbox, "regress")[0];
    let text = fs::read_to_string(file).unwrap();
    let kept: String = text.split_inclusive('\n').take(12).collect();
    fs::write(file, &text[..kept.len() + 30]).unwrap();
    sandbox.neat(SMALL).passes().says("keeping 10 results");
    assert!(fs::read_to_string(file).unwrap().starts_with(&kept));
    assert_eq!(reports(&sandbox, "regress"), expected);
    assert_eq!(
        sandbox.neat(&format!("{SMALL} --restart")).passes().stderr,
        ""
    );

    // Another plan neither resumes from these results nor merges with them.
    let other = sandbox.neat(&format!("{SMALL} --seeds 1")).passes();
    assert_eq!(other.stderr, "");
    sandbox
        .neat("regress merge regress")
        .exits(2)
        .says("different regressions");
}

#[test]
fn coverage_counts_what_ran_and_can_be_demanded() {
    let sandbox = Sandbox::new();
    let demand = "--min-protocol-coverage 100 --min-line-coverage 95";
    sandbox.neat(&format!("{SMALL} {demand}")).passes();
    let narrow = format!("{SMALL} {demand} --workload locks --seeds 1 --json");
    let json = sandbox.neat(&narrow).exits(1).json();
    assert_eq!(
        json["problems"].as_array().unwrap().len(),
        2,
        "{}",
        json["problems"]
    );
    assert_eq!(json["coverage"]["cells"]["llc-amo"], 0);
    assert_eq!(json["coverage"]["cells"]["llc-dma-read"], Value::Null);
    let missed = json["configurations"][0]["lines"]["missed"].to_string();
    assert!(
        missed.contains("OpLr") && !missed.contains("assert"),
        "{missed}"
    );
}

#[test]
fn a_broken_rule_shrinks_to_a_short_trace_that_replays() {
    let sandbox = Sandbox::new();
    let files = sandbox.render("tiny", "", "my rtl");
    sandbox.write("my rtl/neat.f", files.replace("my rtl/", "\n"));
    // Rule 2: a release no longer waits for its evictions.
    let text = sandbox.read("my rtl/neat_l1.sv");
    let broken = text.replace(".evictions_done_i(", ".evictions_done_i(1'b1 || ");
    assert_ne!(broken, text);
    sandbox.write("my rtl/neat_l1.sv", broken);

    // Only some seeds delay a PutAck for long enough, and one of them is enough to shrink.
    let regress = |more: &str| {
        let flags = "--rtl 'my rtl' --workload eviction-storm --out 'a <b>' --json";
        let run = sandbox.neat(&format!("{SMALL} {flags} {more}"));
        run.exits(1).json()
    };
    let found = regress("--seeds 20 --no-shrink");
    let test = found["failures"][0]["test"].as_str().unwrap();
    let seed = test.rsplit('.').next().unwrap();
    let json = regress(&format!("--seed {seed} --seeds 1"));
    let failure = &json["failures"][0];
    assert!(failure["events"].as_u64().unwrap() <= 20, "{failure}");
    let command = failure["command"].as_str().unwrap();
    let replay = command.strip_prefix("neat ").unwrap();
    let details = failure["details"].as_str().unwrap();
    sandbox
        .neat(&format!("{replay} --quick-build"))
        .exits(1)
        .says(details);
    for report in reports(&sandbox, "a <b>") {
        assert!(report.contains("a &lt;b&gt;/failures") && !report.contains("a <b>"));
    }
}

#[test]
fn mutants_come_from_many_modules_and_die_of_several_checks() {
    let flags = format!("{SMALL} --mutants 24 --seeds 1 --json");
    let json = Sandbox::new().neat(&flags).passes().json();
    let distinct = |field: &str| {
        let mutants = json["mutants"].as_array().unwrap().iter();
        let values = mutants.filter_map(|mutant| mutant[field].as_str());
        values.collect::<BTreeSet<_>>().len()
    };
    assert_eq!(distinct("file"), 24);
    assert!(distinct("check") > 1);
    assert!(json["mutants_killed"]["reached"].as_u64().unwrap() >= 16);
}

#[test]
fn a_random_configuration_passes() {
    let flags = "regress --random 1 --seeds 1 --ops 100 --quick-build --no-line-coverage --json";
    let json = Sandbox::new().neat(flags).passes().json();
    assert_eq!(json["configurations"][0]["name"], "random-1");
    assert!(json["tests"]["passed"].as_u64().unwrap() >= 11);
}

#[test]
fn stored_results_of_the_first_format_still_read() {
    let sandbox = Sandbox::new();
    sandbox.write("old.jsonl", stored());
    sandbox.write("same.toml", "0000000003 = 'The value is never read.'");
    let merge = "regress merge old.jsonl --equivalent same.toml";
    insta::assert_snapshot!("text", sandbox.neat(merge).exits(1).stdout);
    insta::assert_snapshot!("junit", sandbox.read("regress/junit.xml"));
    let json = sandbox.neat(&format!("{merge} --json")).json();
    insta::assert_snapshot!("json", shape(&json));
    let trace = sandbox.read("regress/failures/small.reordering.locks.2.trace");
    assert_eq!(trace, "0 w 10 1 5a\n0 rel 0\n");
    let html = sandbox.read("regress/report.html");
    assert!(!html.contains("<script") && html.contains("&lt;script&gt;"));

    // Neither a killed mutant nor one that changes timing can be excused.
    sandbox.write("same.toml", "0000000001 = 'No.'\n0000000002 = 'No.'");
    let json = sandbox.neat(&format!("{merge} --json")).json();
    assert_eq!(
        json["problems"]
            .to_string()
            .matches("listed as equivalent")
            .count(),
        2
    );
}

#[test]
fn bad_input_is_refused_before_any_build() {
    let sandbox = Sandbox::new();
    sandbox.write("newer.jsonl", stored().replace("results/1", "results/2"));
    sandbox.write("torn.jsonl", stored().replacen("\"cycles\"", "\"cy", 1));
    sandbox.write(
        "stray.jsonl",
        stored().replace("{\"test\":[1,", "{\"test\":[9,"),
    );
    sandbox.write(
        "escape.jsonl",
        stored().replace("\"small\"", "\"../small\""),
    );
    sandbox.write("blank.toml", "0000000003 = ''");
    sandbox.write("empty/notes.txt", "");
    sandbox.write("empty/neat.f", "");
    let refuse = |flags: &str| {
        let mut command = sandbox.command(&format!("regress {flags}"));
        let run = Run::of(command.env("NEAT_CACHE_DIR", sandbox.path("cache"))).exits(2);
        format!("$ neat regress {flags}\n{}", run.stderr)
    };
    let messages = [
        "--shard 0/4",
        "--min-line-coverage 101",
        "--seeds 1000000",
        "--workload dma",
        "absent.toml",
        "--random 2 --rtl empty",
        "--random 1 --set l1.size=17",
        "--equivalent blank.toml",
        "--html empty",
        "merge empty",
        "merge newer.jsonl",
        "merge torn.jsonl",
        "merge stray.jsonl",
        "merge escape.jsonl",
    ];
    insta::assert_snapshot!("bad_input", messages.map(refuse).join("\n"));
    assert!(!sandbox.path("cache").exists());
}
