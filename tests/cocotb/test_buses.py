"""Runs the top-level ports against the bus models of cocotbext-axi, -wishbone and -obi.

Icarus simulates the Verilog that `neat synth --verilog` writes, so the runs have four states.
`NEAT` names the binary. `make test-buses` includes the designs named `test_every_*`.
"""

import json
import os
import subprocess

import port_rules
import pytest
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

# What the tests need to know of a design; the rest is the `tiny` preset.
SETTINGS = {
    "cores": 1,
    "word_bytes": 4,
    "line_bytes": 16,
    "llc.size": 128,
    "memory.data_bits": 32,
    "core.bus": "native",
    "core.id_bits": 4,
    "core.window_base": 0xF000,
    "dma.enabled": "true",
    "dma.data_bits": 32,
    "dma.id_bits": 4,
    "peripheral.data_bits": 32,
    "uncached": "[{ base = 0x8000, size = 4096 }]",
}
CORE = ["core_port", "window", "peripheral_port"]
# What only one bus has to show.
OWN = {"axi4-lite": ["window_order"], "wishbone-pipelined": ["pipelined_wishbone"]}
BUSES = ["native", "axi4-lite", "wishbone", "wishbone-pipelined", "obi"]
LONG_LINES = "line_bytes=64 network.flit_bytes=16 l1.size=256 llc.size=512"
WIDE_WORDS = "word_bytes=8 address_bits=40 peripheral.data_bits=64"
QUIET = {"GPI_LOG_LEVEL": "ERROR", "PYTHONWARNINGS": "ignore::DeprecationWarning"}


def simulate(folder, overrides, modules):
    design = dict(SETTINGS)
    for key, value in (setting.split("=") for setting in overrides.split()):
        design[key] = int(value) if value.isdigit() else value
    command = [os.environ["NEAT"], "synth", "--verilog=neat.v", "--yosys=yosys", "--preset=tiny"]
    command += [f"--set={key}={value}" for key, value in design.items()]
    subprocess.run(command, cwd=folder, check=True)
    (folder / "rules.v").write_text(port_rules.monitor((folder / "neat.v").read_text()))

    runner = get_runner("icarus")
    runner.build(
        sources=[folder / "neat.v", folder / "rules.v"],
        hdl_toplevel="neat_top",
        build_args=["-s", "port_rules", "-DNEAT_SIMULATION"],
        build_dir=folder,
        timescale=("1ns", "1ns"),
    )
    results = runner.test(
        test_module=modules,
        hdl_toplevel="neat_top",
        seed=os.environ.get("SEED", "1"),
        extra_env={"DESIGN": json.dumps(design), **QUIET},
    )
    ran, failed = get_results(results)
    assert ran >= len(modules) and failed == 0


SHORT = {
    "axi4-lite": (WIDE_WORDS, [*CORE, "memory_port", "dma_port", "shared_bus"]),
    "wishbone": ("", ["core_port", "window"]),
    "wishbone-pipelined": ("word_bytes=8 ram.style=macro", ["core_port", "peripheral_port"]),
    "obi": ("", ["core_port"]),
}


@pytest.mark.parametrize("bus", SHORT)
def test_short(tmp_path, bus):
    overrides, modules = SHORT[bus]
    simulate(tmp_path, f"core.bus={bus} {overrides}", modules + OWN.get(bus, []))


@pytest.mark.parametrize("bits", [32, 64, 128, 256, 512])
@pytest.mark.parametrize("lines", ["", LONG_LINES], ids=["16B", "64B"])
def test_every_memory_width(tmp_path, lines, bits):
    simulate(tmp_path, f"{lines} memory.data_bits={bits}", ["memory_port"])


@pytest.mark.parametrize(
    "overrides",
    [
        "dma.data_bits=64 dma.id_bits=1",
        "dma.data_bits=128 network.flit_bytes=16 llc.banks=1",
        f"dma.data_bits=64 dma.id_bits=16 {LONG_LINES} variant=base",
        f"dma.data_bits=128 {LONG_LINES} llc.size=4096",
    ],
    ids=["flit", "line", "half-flit", "page"],
)
def test_every_dma_width(tmp_path, overrides):
    simulate(tmp_path, overrides, ["dma_port"])


@pytest.mark.parametrize(
    "overrides",
    [
        "core.fetch_bits=32",
        "core.fetch_bits=128 network.flit_bytes=16 core.bus=obi",
        f"core.fetch_bits=64 {LONG_LINES} variant=base",
    ],
    ids=["word", "line", "half-flit"],
)
def test_every_fetch_width(tmp_path, overrides):
    simulate(tmp_path, f"core.fetch=true {overrides}", ["fetch_port"])


@pytest.mark.parametrize("bus", BUSES)
@pytest.mark.parametrize(
    "words", ["", f"{WIDE_WORDS} core.id_bits=1", "word_bytes=8"], ids=["4B", "8B", "8B-narrow"]
)
def test_every_core_bus(tmp_path, words, bus):
    simulate(tmp_path, f"core.bus={bus} {words}", CORE + OWN.get(bus, []))
