//! `neat init` and `neat gen`.

use std::fs;

use crate::support::{Sandbox, VARIANTS, shape};

/// A design with DMA, a window and peripherals.
const DESIGN: &str = "--preset fpga --set dma.enabled=true --set core.window_base=0xf0000000 \
                      --set 'uncached=[{base=0x10000000,size=4096}]'";

#[test]
fn a_generated_folder_is_complete_and_other_tools_agree_with_it() {
    let sandbox = Sandbox::new();
    sandbox.neat(&format!("init {DESIGN}")).passes();
    let json = sandbox.neat("gen --json").passes().json();
    insta::assert_snapshot!("json", shape(&json));

    let files = sandbox.contents("rtl");
    let mut listed: Vec<_> = files["neat.f"].lines().collect();
    for module in ["top", "l1", "llc_bank", "write_signature"] {
        assert!(listed.contains(&&*format!("neat_{module}.sv")), "{module}");
    }
    listed.sort_unstable();
    assert_eq!(
        listed,
        files
            .keys()
            .filter(|name| name.ends_with(".sv"))
            .collect::<Vec<_>>()
    );
    let bender: Vec<_> = files["Bender.yml"]
        .lines()
        .filter_map(|line| line.strip_prefix("  - "))
        .collect();
    assert_eq!(bender, files["neat.f"].lines().collect::<Vec<_>>());

    insta::assert_snapshot!("datasheet", files["neat_datasheet.md"]);
    insta::assert_snapshot!("fusesoc", files["neat.core"]);
    insta::assert_snapshot!("resolved", files["neat.resolved.toml"]);
    // Edalize runs make, which cannot work in a path with a space.
    let work = Sandbox::without_space();
    let root = sandbox.path("rtl");
    work.tool(
        "fusesoc",
        &format!(
            "--cores-root '{}' run --target lint neat:cache:neat",
            root.display()
        ),
    )
    .passes();
    let flags = work.read("build/neat_cache_neat_0/lint/neat_cache_neat_0.vc");
    assert!(
        ["--lint-only", "-Wall", "neat_top.sv"]
            .iter()
            .all(|flag| flags.contains(flag)),
        "{flags}"
    );

    // The resolved configuration gives the same bytes, so nothing is touched.
    let modified = || {
        fs::metadata(sandbox.path("rtl/neat_top.sv"))
            .unwrap()
            .modified()
            .unwrap()
    };
    let before = modified();
    sandbox.neat("gen --config rtl/neat.resolved.toml").passes();
    assert_eq!((sandbox.contents("rtl"), modified()), (files, before));

    sandbox
        .neat("gen --set dma.enabled=false")
        .passes()
        .says("removed")
        .says("neat_dma");
}

#[test]
fn users_files_are_never_replaced() {
    let sandbox = Sandbox::new();
    sandbox.write("rtl/neat_top.sv", "mine");
    sandbox
        .neat("gen")
        .exits(2)
        .says("rtl/neat_top.sv was not written by neat")
        .says("help: move");
    assert_eq!(
        sandbox.contents("rtl"),
        [("neat_top.sv".into(), "mine".into())].into()
    );
    sandbox
        .neat("gen --out rtl/neat_top.sv")
        .exits(2)
        .says("cannot create the folder");

    sandbox.write("neat.toml", "mine");
    sandbox.neat("init").exits(2).says("--force");
    assert_eq!(sandbox.read("neat.toml"), "mine");
    sandbox.neat("init --force --set cores=7").passes();
    assert!(sandbox.read("neat.toml").contains("\ncores = 7\n"));
}

#[test]
fn a_design_holds_no_module_of_an_option_that_is_off() {
    let sandbox = Sandbox::new();
    let plain = sandbox.render("fpga", "variant=base", "rtl");
    for (key, module) in [
        ("variant=full", "write_signature"),
        ("variant=full", "l1_snapshot"),
        ("l2.size=32KiB", "inner"),
        ("l2.size=32KiB", "l1_notices"),
        ("classes.enabled=true", "l1_exemptions"),
        ("link.enabled=true", "link"),
        ("core.wait_cycles=100", "llc_waits"),
        ("core.bus=obi", "unfenced"),
    ] {
        let file = format!("rtl/neat_{module}.sv");
        assert!(!plain.contains(&file), "{file}");
        assert!(sandbox.render("fpga", key, "rtl").contains(&file), "{file}");
    }
}

/// The package is the text that a configuration changes most.
#[test]
fn generated_text() {
    let sandbox = Sandbox::new();
    for variant in VARIANTS {
        let files = sandbox.render("tiny", &format!("variant={variant}"), variant);
        insta::assert_snapshot!(format!("files_{variant}"), files.replace(' ', "\n"));
    }
    insta::assert_snapshot!("package", sandbox.read("full/neat_pkg.sv"));
}

/// The lines of a module's header that declare a parameter or a port.
fn declarations(source: &str) -> Vec<String> {
    let header = source.lines().take_while(|line| *line != ");");
    let words = header.map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "));
    let starts = ["input", "output", "parameter"];
    words
        .filter(|line| starts.iter().any(|start| line.starts_with(start)))
        .collect()
}

/// The datasheet's snapshot has the native ports and all that the buses share.
#[test]
fn ports_that_users_connect_to() {
    let sandbox = Sandbox::new();
    let ports = |bus: &str| {
        sandbox.render("tiny", &format!("core.bus={bus}"), bus);
        declarations(&sandbox.read(&format!("{bus}/neat_top.sv")))
    };
    let native = ports("native");
    for bus in ["axi4-lite", "wishbone", "obi"] {
        let mut own = ports(bus);
        own.retain(|port| !native.contains(port));
        insta::assert_snapshot!(format!("ports_{bus}"), own.join("\n"));
    }
    assert_eq!(ports("wishbone-pipelined"), ports("wishbone"));
    sandbox.render("tiny", "core.fetch=true", "fetch");
    let mut fetch = declarations(&sandbox.read("fetch/neat_top.sv"));
    fetch.retain(|port| !native.contains(port));
    insta::assert_snapshot!("ports_fetch", fetch.join("\n"));
    sandbox.render("tiny", "classes.enabled=true link.enabled=true", "options");
    let mut options = declarations(&sandbox.read("options/neat_top.sv"));
    options.retain(|port| !native.contains(port));
    insta::assert_snapshot!("ports_classes_and_links", options.join("\n"));
    let ram = declarations(&sandbox.read("native/neat_ram.sv"));
    insta::assert_snapshot!("ports_ram", ram.join("\n"));
}

#[test]
fn a_test_bench_may_have_a_timescale_or_none_on_either_side_of_the_filelist() {
    let sandbox = Sandbox::new();
    sandbox
        .neat("gen --preset tiny --set cores=1 --set variant=base")
        .passes();
    let lint = |files: &str| {
        let flags = "--lint-only -Wno-PINMISSING --top-module tb";
        sandbox.tool("verilator", &format!("{flags} {files}"))
    };
    for timescale in ["", "`timescale 1ns/1ps\n"] {
        let bench = format!("{timescale}module tb;\n  neat_top u ();\nendmodule\n");
        sandbox.write("tb.sv", bench);
        lint("-F rtl/neat.f tb.sv").passes();
        lint("tb.sv -F rtl/neat.f").passes();
    }

    // The user's own modules are still warned about.
    sandbox.write("part.sv", "module part;\nendmodule\n");
    let bench = "`timescale 1ns/1ps\nmodule tb;\n  part u ();\nendmodule\n";
    sandbox.write("tb.sv", bench);
    lint("-F rtl/neat.f part.sv tb.sv")
        .exits(1)
        .says("TIMESCALEMOD: part.sv");
}
