//! The ports against third-party bus models. The tests themselves are in tests/cocotb.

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
fn obi() {
    passes_the_bus_models("obi");
}
