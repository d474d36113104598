//! CVA6 cores, running the C11 programs of examples/smp.

use std::fs;

use crate::support::{Run, Sandbox, repository};

const PROGRAMS: usize = 9;

fn run(sandbox: &Sandbox, arguments: &str) -> Run {
    let mut script = sandbox.tool_command(repository("examples/smp/run"), arguments);
    script
        .env("NEAT", "neat")
        .env("BUILD", sandbox.path("build"));
    Run::of(&mut script)
}

fn with_seam_test() -> Sandbox {
    Sandbox::with(&["tests/programs/cva6_seam.c"])
}

#[test]
fn two_cores_run_c11_and_every_kind_of_access() {
    let sandbox = with_seam_test();
    run(&sandbox, "cva6_seam.c rcu peterson -- --strict")
        .passes()
        // As with CVA6's own cache.
        .says("cycles for a load: 3 in a chain, 1 otherwise\n")
        .says("the seam holds\n")
        .says("rcu: every reader saw 32 versions, whole and in order\n")
        .says("peterson: ");
    assert!(!sandbox.path("trace_hart_00.dasm").exists());
}

#[test]
#[ignore = "slow: make test-slow"]
fn every_program_passes_under_random_latencies() {
    for compiler in ["", "--clang"] {
        let all = run(&Sandbox::new(), &format!("{compiler} -- --seed 7")).passes();
        assert_eq!(all.stdout.matches("Passed: ").count(), PROGRAMS);
    }
}

#[test]
#[ignore = "slow: make test-slow"]
fn store_buffering_shows_that_fences_are_dropped() {
    let sandbox = Sandbox::new();
    sandbox.neat("gen --preset linux").passes();
    let path = "rtl/neat_cva6_fence.sv";
    let dropped = (sandbox.read(path).replace("= acq_q", "= '0")).replace("= rel_q", "= '0");
    sandbox.write(path, dropped);
    run(&sandbox, "store_buffering -- --rtl rtl")
        .exits(1)
        .says("neither thread saw the other in 64 of 64");
    // As clang builds it, even the start of a thread needs a fence.
    run(&sandbox, "store_buffering --clang -- --rtl rtl").exits(1);
}

#[test]
#[ignore = "slow: make test-slow"]
fn race_free_programs_are_right_under_drf() {
    for compiler in ["", "--clang"] {
        let arguments =
            format!("matrix mcs_lock queue ticket_lock {compiler} -- --set memory_model=drf");
        run(&Sandbox::new(), &arguments).passes();
    }
}

#[test]
#[ignore = "slow: make test-slow"]
fn with_an_l2_links_and_classes() {
    let options = "--set l2.size=64KiB --set link.enabled=true --set classes.enabled=true \
                   --set classes.read_only=[{base=0x80000000,size=1024}] --link-fault-one-in 1000";
    run(
        &Sandbox::new(),
        &format!("rcu store_buffering -- {options}"),
    )
    .passes();
}

#[test]
#[ignore = "slow: make test-slow"]
fn rcu_needs_rvwmo() {
    run(&Sandbox::new(), "rcu -- --set memory_model=drf")
        .exits(1)
        .says("a reader found a stale node");
}

#[test]
#[ignore = "slow: make test-slow"]
fn faults_in_the_subsystem_are_caught() {
    let subsystem = "std_cache_subsystem.sv";
    for (file, right, wrong) in [
        (subsystem, "hold_i(fence_holds_refills)", "hold_i(1'b0)"),
        (subsystem, "rel_i(caches.instruction[25])", "rel_i(1'b0)"),
        ("neat_cva6_fence.sv", "retired_i && is_sfence", "1'b0"),
        (
            "neat_cva6_fence.sv",
            "orders_writes || orders_devices",
            "orders_writes",
        ),
    ] {
        let sandbox = with_seam_test();
        sandbox.neat("gen --preset linux").passes();
        let (path, text) = (format!("rtl/{file}"), sandbox.read(&format!("rtl/{file}")));
        assert!(text.contains(right), "{right}");
        sandbox.write(&path, text.replace(right, wrong));
        run(&sandbox, "cva6_seam.c -- --rtl rtl")
            .exits(1)
            .says("\nline ");
    }
}

#[test]
#[ignore = "slow: make test-slow"]
fn a_device_read_with_no_load_behind_it_is_caught() {
    for (file, right, wrong, problem) in [
        ("loads", "s1_q.entry == oldest_i", "1'b1", "no retired load"),
        ("loads", " && stores_sent_i", "", "follows_the_stores"),
        ("offer", " || walks_device", "", "no retired load"),
    ] {
        let sandbox = with_seam_test();
        sandbox.neat("gen --preset linux").passes();
        let path = format!("rtl/neat_cva6_{file}.sv");
        assert!(sandbox.read(&path).contains(right), "{right}");
        sandbox.write(&path, sandbox.read(&path).replace(right, wrong));
        run(&sandbox, "cva6_seam.c -- --rtl rtl")
            .exits(1)
            .says(problem);
    }
}

#[test]
fn fusesoc_and_bender_name_the_files_of_the_filelist() {
    let sandbox = Sandbox::without_space();
    sandbox.neat("gen --preset linux").passes();
    let filelist = sandbox.read("rtl/cva6.f");
    for manifest in ["rtl/neat.core", "rtl/Bender.yml"] {
        let manifest = sandbox.read(manifest);
        let items = manifest.lines().filter_map(|line| line.split_once("- "));
        let files = items.map(|(_, item)| item.trim_matches('"'));
        let files = files.filter(|item| item.ends_with(".sv"));
        assert!(files.eq(filelist.lines().skip(1)), "{manifest}");
    }

    let setup =
        "--cores-root rtl run --resolve-env-vars-early --setup --target cva6 neat:cache:neat";
    let mut fusesoc = sandbox.tool_command("fusesoc", setup);
    Run::of(fusesoc.env("CVA6_DIR", core_folder(&sandbox))).passes();
    let flags = sandbox.read("build/neat_cache_neat_0/cva6/neat_cache_neat_0.vc");
    for flag in ["-DRVFI_TRACE", "/cva6.sv", "--top-module neat_cva6_cluster"] {
        assert!(flags.contains(flag), "{flags}");
    }
}

#[test]
#[ignore = "slow: make test-slow"]
fn the_cluster_synthesizes_with_its_instruction_cache() {
    let blocks = |unit| {
        let synth = format!("synth --preset linux --set cores=1 --no-route --json --unit {unit}");
        Sandbox::new().neat(&synth).passes().json()["ram_blocks"].as_u64()
    };
    assert!(blocks("cluster").unwrap() >= blocks("top").unwrap() + 16);
}

fn core_folder(sandbox: &Sandbox) -> String {
    let print = "-c 'import pythondata_cpu_cva6 as p; print(p.data_location, end=\"\")'";
    sandbox.tool("python3", print).passes().stdout
}

/// The filelist is whole, and only CVA6's own files draw warnings.
#[test]
#[ignore = "slow: make test-slow"]
fn the_cluster_lints_from_its_filelist() {
    let sandbox = Sandbox::new();
    let keys = "--set cores=1 --set name=my --set dma.enabled=true --set core.early_index=false";
    sandbox.neat(&format!("gen --preset linux {keys}")).passes();
    let folder = core_folder(&sandbox);
    let root = repository(".venv/verilator/root");
    let flags = "--lint-only -Wall -Wno-fatal -Wno-SYNCASYNCNET --top-module my_cva6_cluster";
    let mut verilator = sandbox.tool_command(root.join("bin/verilator_bin"), flags);
    verilator.args(["-F", "rtl/cva6.f"]);
    let lint = Run::of(
        verilator
            .env("VERILATOR_ROOT", root)
            .env("CVA6_DIR", &folder),
    )
    .passes();
    let warnings = lint.stderr.lines().filter(|line| line.starts_with('%'));
    let ours: Vec<_> = warnings.filter(|line| !line.contains(&folder)).collect();
    assert!(ours.is_empty(), "{ours:#?}");
}

#[test]
fn a_verilator_that_miscompiles_the_core_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write_program("old/bin/verilator_bin", "echo Verilator 5.006");
    let faulty = "WDataOutP o = obase + VL_WORDS_I(lsb);\n  o[0] = d0;\n  \
                  VL_C_END_(obits, VL_WORDS_I(lsb) + 1);";
    sandbox.write("old/include/verilated_funcs.h", faulty);
    let simulate = |variable, folder| {
        let mut script = sandbox.tool_command(repository("examples/smp/simulate"), "");
        Run::of(
            script
                .env("NEAT", "neat")
                .env(variable, sandbox.path(folder)),
        )
    };
    simulate("VERILATOR_ROOT", "old")
        .exits(3)
        .says("this Verilator miscompiles CVA6")
        .says("install Verilator 5.048 or later");

    fs::create_dir(sandbox.path("empty")).unwrap();
    simulate("CVA6_DIR", "empty")
        .exits(2)
        .says("riscv_pkg.sv")
        .says("pip install pythondata-cpu-cva6");
}

#[test]
fn the_script_refuses_what_it_does_not_know() {
    let sandbox = Sandbox::new();
    run(&sandbox, "rcuu").exits(2).says("no program");
    run(&sandbox, "--cores two").exits(2).says("needs a number");
    run(&sandbox, "--seed 2").exits(2).says("go after --");
}
