//! `neat check`

use serde_json::{Value, json};

use crate::support::{Sandbox, shape};

fn check(arguments: &str, status: i32) -> Value {
    Sandbox::new()
        .neat(&format!("check --json {arguments}"))
        .exits(status)
        .json()
}

/// Each run must pass and fire every transition. Returns a line with the counts of each.
fn counts(runs: impl IntoIterator<Item = String>) -> String {
    let line = |arguments: String| {
        let report = check(&arguments, 0);
        assert_eq!(report["not_fired"], json!([]), "{arguments}");
        format!(
            "{:>8} states {:>8} steps  {arguments}\n",
            report["states"].to_string(),
            report["steps"].to_string()
        )
    };
    runs.into_iter().map(line).collect()
}

fn each_variant<const N: usize>(variants: [&str; N], arguments: &str) -> [String; N] {
    variants.map(|variant| format!("--variant {variant} {arguments}"))
}

const ALL: [&str; 4] = ["base", "pi-only", "full", "mesi"];

#[test]
fn small_systems_pass_with_pinned_counts() {
    let runs = [
        &each_variant(ALL, "--lines 1 --bytes 1")[..],
        &each_variant(ALL, "--lines 1 --bytes 2"),
        &each_variant(["base", "pi-only", "full"], "--lines 2 --bytes 1"),
        &each_variant(ALL, "--cores 3"),
        &each_variant(["base", "pi-only", "full"], "--all-interleavings"),
    ];
    insta::assert_snapshot!(counts(runs.concat()));
}

#[test]
fn additions_pass_with_pinned_counts() {
    let runs = [
        "--variant base --non-blocking --atomics --dma --timer --faults",
        "--variant pi-only --non-blocking --write-without-fetch --atomics --dma --timer --faults",
        "--variant full --non-blocking --write-without-fetch --atomics --dma --timer --faults",
        "--variant full --bytes 2 --races",
        "--variant full --banks 2",
        "--variant full --cores 1 --lines 2 --banks 2 --dma --non-blocking --write-without-fetch",
        "--variant full --cores 1 --lines 2 --aliasing --dma --non-blocking --write-without-fetch",
        "--variant mesi --bytes 2 --races",
    ];
    insta::assert_snapshot!(counts(runs.map(String::from)));
}

#[test]
fn requests_pass_with_pinned_counts() {
    let runs = [
        "--variant base --non-blocking --timer",
        "--variant pi-only --non-blocking --write-without-fetch --faults",
        "--variant full --non-blocking --timer",
        "--variant full --atomics",
        "--variant full --cores 1 --lines 2 --banks 2 --dma --non-blocking --write-without-fetch",
        "--variant full --cores 1 --bytes 2 --dma --non-blocking --write-without-fetch --atomics",
    ];
    insta::assert_snapshot!(counts(runs.map(|run| format!("--requests {run}"))));
}

#[test]
fn no_wake_up_is_lost() {
    let runs = [
        "--wait",
        "--wait --variant base --races --faults",
        "--wait --variant pi-only --requests",
        "--wait --memory-model rvwmo --cores 1 --dma --lines 2",
    ];
    let lost = Sandbox::new().neat("check --without wake-up").exits(1);
    insta::assert_snapshot!(counts(runs.map(String::from)) + "\n" + &lost.stdout);
}

#[test]
fn classes_and_an_l2_pass_with_pinned_counts() {
    let runs = [
        "--classes --variant base",
        "--classes --variant pi-only --write-without-fetch",
        "--classes --dma",
        "--l2 --variant pi-only --timer",
        "--l2 --non-blocking --write-without-fetch",
        "--l2 --classes --dma",
    ];
    let text = |rule| {
        let run = Sandbox::new().neat(&format!("check --without {rule}"));
        format!("\n{}", run.exits(1).stdout)
    };
    let failures = ["reclassify", "posted-first", "loads-in-order"]
        .map(text)
        .concat();
    insta::assert_snapshot!(counts(runs.map(String::from)) + &failures);
}

#[test]
fn trying_again_as_the_paper_advises_gives_a_counterexample() {
    let text = |what| {
        let run = Sandbox::new().neat(&format!("check --retry {what}"));
        run.exits(1).says("FAILED (last write)").stdout
    };
    insta::assert_snapshot!(["commit", "signature"].map(text).join("\n"));
}

const ORDER_RULES: [&str; 5] = [
    "release-first",
    "acquire-next",
    "same-bytes",
    "keep-filled-line",
    "finish-misses",
];

#[test]
fn each_missing_rule_of_the_request_order_gives_a_counterexample() {
    let text = |rule| {
        let run = Sandbox::new().neat(&format!("check --without {rule}"));
        run.exits(1).stdout
    };
    insta::assert_snapshot!(ORDER_RULES.map(text).join("\n"));
}

#[test]
fn rvwmo_holds_with_pinned_counts() {
    let runs = [
        "--cores 1 --dma --lines 2 --banks 2 --non-blocking",
        "--cores 1 --dma --lines 2 --non-blocking --write-without-fetch --atomics",
        "--cores 1 --dma --lines 2 --aliasing --non-blocking",
        "--cores 1 --dma --bytes 2 --non-blocking --write-without-fetch --timer --faults",
    ];
    insta::assert_snapshot!(counts(
        runs.map(|run| format!("--memory-model rvwmo {run}"))
    ));
}

#[test]
fn a_core_that_never_fences_sees_sequential_consistency() {
    let system = "--cores 1 --dma --lines 2 --banks 2 --atomics";
    check(&format!("--memory-model rvwmo --unfenced {system}"), 0);
}

#[test]
fn each_missing_rule_of_rvwmo_gives_a_counterexample() {
    let text = |rule| {
        let run = Sandbox::new().neat(&format!("check --without {rule}"));
        run.exits(1).says("FAILED (RVWMO)").stdout
    };
    let rules = [
        "8",
        "9",
        "11",
        "12",
        "acquire-awaits-posted",
        "fetch-awaits-posted",
        "fence-awaits-misses",
        "fill-ahead",
        "fill-behind",
        "8 --unfenced",
        "9 --unfenced",
    ];
    insta::assert_snapshot!(rules.map(text).join("\n"));
}

#[test]
fn rvwmo_needs_the_rules_for_race_free_programs_too() {
    let system = "--memory-model rvwmo --cores 1 --dma --bytes 2 --write-without-fetch";
    for rule in ["1", "2", "3", "4", "5", "6", "7"]
        .iter()
        .chain(&ORDER_RULES)
    {
        check(&format!("{system} --non-blocking --without {rule}"), 1);
    }
}

fn faults() -> impl Iterator<Item = String> {
    let rules = (1..=7).map(|rule| format!("--without {rule}"));
    rules.chain(["inv-acks", "is-i"].map(|bug| format!("--variant mesi --without {bug}")))
}

#[test]
fn each_missing_rule_gives_a_counterexample() {
    let text = |arguments| {
        Sandbox::new()
            .neat(&format!("check {arguments}"))
            .exits(1)
            .stdout
    };
    insta::assert_snapshot!(faults().map(text).collect::<Vec<_>>().join("\n"));
}

#[test]
fn reductions_change_no_verdict() {
    for arguments in each_variant(ALL, "") {
        let (reduced, plain) = (
            check(&arguments, 0),
            check(&format!("{arguments} --no-reductions"), 0),
        );
        assert_eq!(plain["fired"], reduced["fired"]);
        assert!(plain["states"].as_u64() > reduced["states"].as_u64());
    }
    let order = ORDER_RULES.map(|rule| format!("--without {rule}"));
    for arguments in faults().chain(order) {
        let [reduced, plain] = ["", "--no-reductions"].map(|flag| {
            let found = &check(&format!("{arguments} --jobs 1 {flag}"), 1)["counterexample"];
            (
                found["property"].clone(),
                found["steps"].as_array().unwrap().len(),
            )
        });
        assert_eq!(reduced, plain, "{arguments}");
    }
}

#[test]
fn threads_change_no_result() {
    let [alone, together] = [1, 5].map(|jobs| {
        let passed = check(&format!("--variant pi-only --bytes 2 --jobs {jobs}"), 0);
        let failed = check(&format!("--without 2 --bytes 2 --jobs {jobs}"), 1);
        [
            &passed["states"],
            &passed["steps"],
            &failed["counterexample"],
        ]
        .map(Value::clone)
    });
    assert_eq!(alone, together);
}

#[test]
fn a_vacuous_pass_shows() {
    // With one core nothing enters a signature, so no line ever becomes PI.
    let report = check("--cores 1", 0);
    assert!(
        report["not_fired"]
            .as_array()
            .unwrap()
            .contains(&json!("pi-read-hit"))
    );
}

#[test]
fn the_memory_limit_ends_in_incomplete() {
    let arguments = "--lines 4 --bytes 4 --cores 4 --max-memory 24MiB";
    let report = check(arguments, 1);
    assert_eq!(
        [&report["verdict"], &report["stopped_by"]],
        ["incomplete", "memory"]
    );
    Sandbox::new()
        .neat(&format!("check {arguments}"))
        .exits(1)
        .says("INCOMPLETE")
        .says("--max-memory");
}

#[test]
fn bad_flags_are_refused_with_the_fix() {
    for (arguments, advice) in [
        ("--cores 5", "1..=4"),
        ("--bytes 0", "1..=4"),
        ("--variant moesi", "base, pi-only, full, mesi"),
        (
            "--without 10",
            "choose one of 1, 2, 3, 4, 5, 6, 7, 8, 9, 11, 12",
        ),
        ("--variant base --without 8", "base has no rule"),
        (
            "--variant pi-only --memory-model rvwmo",
            "use --variant full",
        ),
        (
            "--memory-model rvwmo --lines 4 --bytes 2",
            "lower --lines or --bytes",
        ),
        ("--without 9 --no-reductions", "use --all-interleavings"),
        ("--variant mesi --without 1", "choose one of inv-acks, is-i"),
        ("--variant mesi --dma", "--dma does not apply to mesi"),
        ("--variant mesi --requests", "--requests does not apply"),
        ("--variant base --write-without-fetch", "use --variant full"),
        ("--aliasing", "add --lines 2"),
        ("--max-memory 8", "such as 512MiB"),
    ] {
        Sandbox::new()
            .neat(&format!("check {arguments}"))
            .exits(2)
            .says(advice);
    }
}

#[test]
fn the_json_keeps_its_shape() {
    insta::assert_snapshot!(shape(&check("--without 1 --jobs 1", 1)));
}
