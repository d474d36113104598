//! Other tools accept the generated text, over the presets, variants and corners.

use crate::support::{CORNERS, Run, Sandbox, VARIANTS, repository};

/// Every optional port and module.
const EVERYTHING: &str = "dma.enabled=true core.fetch=true core.window_base=0xf000 \
    core.wait_cycles=8 uncached=[{base=0x8000,size=256}]";

/// The ends of the ranges that the corners do not reach.
const EXTREMES: [&str; 2] = [
    "l1.mshrs=1 llc.mshrs=1 core.id_bits=1 network.flit_bytes=4 signature.hashes=1 \
     l1.write_without_fetch=false l1.progress_cycles=1 l1.ways=3 l1.size=96 llc.ways=3 llc.size=192 \
     core.fetch=true",
    "l1.mshrs=16 llc.mshrs=16 core.id_bits=8 address_bits=64 memory.data_bits=512 llc.banks=16 \
     llc.size=512 signature.bits=16 signature.hashes=4 l1.progress_cycles=4294967295 \
     core.fetch=true network.flit_bytes=16 core.fetch_bits=128 core.early_index=true \
     core.wait_cycles=65536",
];

/// The options that 8-byte words bring, and the others that no design above has.
const WIDE_WORDS: [&str; 2] = [
    "core.bus=axi4-lite core.id_bits=1",
    "core.bus=wishbone-pipelined peripheral.data_bits=32 ram.style=macro",
];

/// With several banks, and with one.
const RVWMO: [&str; 2] = [
    "llc.banks=2 core.wait_cycles=99",
    "llc.banks=1 l1.write_without_fetch=false",
];

/// An L2, classes and links: together, and each where its text differs most.
const OPTIONS: [&str; 3] = [
    "l2.size=192 l2.ways=3 link.enabled=true classes.enabled=true core.bus=obi \
     classes.private=[{base=0xa000,size=256}] classes.read_only=[{base=0xb000,size=256}]",
    "l2.size=64 l2.ways=1 l1.ways=1 variant=pi-only word_bytes=8 network.flit_bytes=16",
    "classes.enabled=true link.enabled=true link.window=2 variant=base cores=1 word_bytes=8",
];

/// Pairs of a preset and its overrides.
fn designs() -> Vec<(&'static str, String)> {
    let presets = ["tiny", "fpga", "paper"].map(|preset| (preset, String::new()));
    let variants = VARIANTS[..2]
        .iter()
        .map(|variant| ("fpga", format!("variant={variant}")));
    let corners = CORNERS.iter().map(|corner| corner.1).chain(EXTREMES);
    let corners = corners.map(|overrides| ("tiny", overrides.to_string()));
    let buses = ["axi4-lite", "wishbone", "obi"].into_iter().zip(VARIANTS);
    let buses = buses.map(|(bus, variant)| {
        (
            "tiny",
            format!("core.bus={bus} variant={variant} {EVERYTHING}"),
        )
    });
    presets
        .into_iter()
        .chain(variants)
        .chain(corners)
        .chain(buses)
        .chain(WIDE_WORDS.map(|keys| ("tiny", format!("word_bytes=8 {keys} {EVERYTHING}"))))
        .chain(OPTIONS.map(|keys| ("tiny", format!("{keys} {EVERYTHING}"))))
        .chain(RVWMO.map(|keys| {
            let rvwmo = "memory_model=rvwmo l1.progress_cycles=500";
            ("tiny", format!("{rvwmo} {keys} {EVERYTHING}"))
        }))
        .collect()
}

/// Tries `check` on the sources of every design, and reports all that fail.
fn accepts(designs: Vec<(&str, String)>, check: impl Fn(&Sandbox, &str) -> Run) {
    let mut failures = String::new();
    for (preset, overrides) in designs {
        let sandbox = Sandbox::new();
        let run = check(&sandbox, &sandbox.render(preset, &overrides, "rtl"));
        if run.status != Some(0) {
            failures += &format!("==== {preset} {overrides}\n{}{}", run.stdout, run.stderr);
        }
    }
    assert!(failures.is_empty(), "{failures}");
}

#[test]
fn verilator_finds_nothing_with_all_warnings_on() {
    accepts(designs(), |sandbox, sources| {
        sandbox.tool(
            "verilator",
            &format!("--lint-only -Wall --top-module neat_top {sources}"),
        )
    });
}

#[test]
fn no_file_switches_off_a_warning_about_logic() {
    let traced = regex::Regex::new("(?s)`ifdef NEAT_TRACE.*?`e").unwrap();
    let sandbox = Sandbox::new();
    for file in sandbox.render("fpga", EVERYTHING, "rtl").split_whitespace() {
        let mut text = sandbox.read(file).replace("lint_off TIMESCALEMOD", "");
        // A design need not use every flag, and only the simulator uses the trace.
        if file.ends_with("_pkg.sv") {
            text = text.replace("lint_off UNUSEDPARAM", "");
        }
        let text = traced.replace_all(&text, "");
        assert!(!text.contains("lint_off"), "{file}");
    }
}

#[test]
fn debians_yosys_elaborates_it_without_latches() {
    accepts(designs(), |sandbox, sources| {
        let elaborate =
            format!("read_verilog -sv -defer {sources}; hierarchy -check -top neat_top; proc");
        let verify = "opt_clean; check -assert; select -assert-none t:$*latch* t:$sr";
        sandbox.tool("yosys", &format!("-q -p '{elaborate}; {verify}'"))
    });
}

#[test]
fn slang_accepts_it() {
    let script = repository("tests/lint/slang.py");
    accepts(designs(), |sandbox, sources| {
        Run::of(
            sandbox
                .tool_command("python3", "")
                .arg(&script)
                .args(sources.split_whitespace()),
        )
    });
}

fn check_dialect(sandbox: &Sandbox, sources: &str) -> Run {
    Run::of(
        sandbox
            .tool_command("python3", "")
            .arg(repository("tests/lint/dialect.py"))
            .args(sources.split_whitespace()),
    )
}

#[test]
fn it_keeps_to_the_dialect_of_the_synthesis_tools() {
    accepts(designs(), check_dialect);
}

#[test]
fn each_construct_outside_the_dialect_is_found() {
    let file = "outside_the_dialect.sv";
    let sandbox = Sandbox::with(&[&format!("tests/lint/{file}")]);
    let text = sandbox.read(file);
    let expected = text.lines().zip(1..).filter_map(|(line, number)| {
        let (_, fault) = line.split_once("  // ")?;
        Some(format!("{file}:{number}: {fault}\n"))
    });
    let run = check_dialect(&sandbox, file).exits(1);
    assert_eq!(run.stderr, expected.collect::<String>());
}

#[test]
fn veribles_linter_accepts_it() {
    let mut designs = designs();
    // Its rules read the text only, and the corners change nothing but numbers.
    designs.retain(|(_, overrides)| CORNERS.iter().all(|corner| corner.1 != overrides));
    accepts(designs, |sandbox, sources| {
        sandbox.tool("verible-verilog-lint", sources)
    });
}

#[test]
fn two_designs_with_different_names_compile_together() {
    let sandbox = Sandbox::new();
    let first = sandbox.render("tiny", &format!("name=left {EVERYTHING}"), "left");
    let second = sandbox.render(
        "tiny",
        &format!("name=neat_right cores=3 core.bus=obi {EVERYTHING}"),
        "right",
    );
    sandbox
        .tool(
            "verilator",
            &format!("--lint-only -Wall -Wno-MULTITOP {first} {second}"),
        )
        .passes();
    for file in first.split_whitespace() {
        assert!(
            !sandbox.read(file).contains("neat_"),
            "{file} keeps the default prefix"
        );
    }
}
