//! The ports against the third-party bus models of tests/cocotb, and in examples/dma.

use crate::support::{Run, Sandbox, repository};

fn passes_the_bus_models(bus: &str) {
    let sandbox = Sandbox::new();
    let mut pytest = sandbox.tool_command("pytest", "--quiet -p no:cacheprovider --basetemp work");
    let file = repository("tests/cocotb/test_buses.py");
    pytest.arg(format!("{}::test_short[{bus}]", file.display()));
    Run::of(pytest.env("NEAT", env!("CARGO_BIN_EXE_neat")))
        .passes()
        .says("1 passed");
}

#[test]
fn axi_ports_and_the_window() {
    passes_the_bus_models("axi4-lite");
}

#[test]
fn wishbone() {
    passes_the_bus_models("wishbone");
}

#[test]
fn pipelined_wishbone_with_a_narrow_peripheral_port_and_ram_macros() {
    passes_the_bus_models("wishbone-pipelined");
}

#[test]
fn obi() {
    passes_the_bus_models("obi");
}

#[test]
fn the_dma_example_reads_what_the_device_wrote_only_if_it_released_first() {
    let sandbox = Sandbox::new();
    let run = |arguments| {
        let mut script = sandbox.tool_command(repository("examples/dma/run"), arguments);
        Run::of(script.env("NEAT", "neat").env("BUILD", "build"))
    };
    run("").passes().says("the core reads 0xdeadbeef");
    run("--without-release")
        .exits(1)
        .says("the core reads 0x00000000");
}

#[test]
fn no_output_of_an_axi_or_obi_design_follows_an_input_within_the_cycle() {
    for (bus, inputs) in [("axi4-lite", "*axi*"), ("obi", "obi_*")] {
        let sandbox = Sandbox::new();
        let keys = format!(
            "cores=1 core.bus={bus} core.window_base=0xf000 dma.enabled=true word_bytes=8 \
             core.fetch=true peripheral.data_bits=32 uncached=[{{base=0x8000,size=256}}]"
        );
        let sources = sandbox.render("tiny", &keys, "rtl");
        let script = format!(
            "read_verilog -sv -defer {sources}; hierarchy -top neat_top; proc; \
             setattr -mod -unset keep_hierarchy; flatten; opt_clean; \
             select -assert-any i:{inputs}; \
             select -assert-none i:{inputs} i:s_fetch_* %u %co*:-$dff o:* %i"
        );
        sandbox.tool("yosys", &format!("-q -p '{script}'")).passes();
    }
}
