#!/usr/bin/env python3
"""Measures the hardware's clock, area and cycles, and prints them beside their targets.

A clock is the median of three ECP5 placements, with every port registered. The targets are for
nextpnr's own settings. Times need the whole design's clock, and so appear only if the row `top` is
measured too.
"""

import argparse
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

REPOSITORY = Path(__file__).resolve().parent.parent
PLACED = ("--seeds", "3", "--register-ports")
OPTIONS = "core.bus=axi4-lite core.window_base=0xf0000000 dma.enabled=true"
ONE_BANK = "line_bytes=16 llc.size=64KiB llc.banks=1"
# What the run times are compared with: the cycles and the clock of commit 9cff851.
PROGRAMS = {"fft-4": 231_283, "lu-4-values": 834_549, "ocean-4": 2_625_774}
RELEASED_MHZ = 71
GROWTH_EVENTS = 2000  # for each core
TURNS = 400
# A turn that synchronizes, and the same turn without. Each core has its own `{lock}` and `{data}`.
UNLOCK = "w {data} 4; fence.rel; w {lock} 4 0"
LOCKING = (f"swap.acq.any {{lock}} 4 1; {UNLOCK}", "w {lock} 4; w {data} 4; w {lock} 4")
SYNCHRONIZATION = [
    ("A full fence with nothing to do", 1, "fence; r {lock} 4", "r {lock} 4"),
    ("A release fence after a store", 1, "w {data} 4; fence.rel", "w {data} 4"),
    ("A full fence after a store", 1, "w {data} 4; fence", "w {data} 4"),
    ("An atomic add", 1, "add.any {lock} 4 1", "w {lock} 4"),
    ("A lock and an unlock", 1, *LOCKING),
    ("The same on four cores, each with its own lock", 4, *LOCKING),
]

Json = dict[str, Any]


def run(command: list[str], **environment: str) -> str:
    done = subprocess.run(
        command, check=False, capture_output=True, text=True, env=os.environ | environment
    )
    if done.returncode != 0:
        sys.exit(f"{' '.join(command)} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def show(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells: object) -> None:
    show(*cells)
    show(*["---"] * len(cells))


@dataclass
class Bench:
    program: Path
    scratch: Path
    traces: Path
    cores: list[int]
    top_mhz: float | None = None

    def neat(self, command: str, keys: str, *flags: str, preset: str = "fpga") -> Json:
        design = ["--preset", preset, *(f"--set={key}" for key in keys.split())]
        result: Json = json.loads(run([str(self.program), command, "--json", *design, *flags]))
        return result

    def cycles(self, keys: str, *flags: str, preset: str = "fpga") -> int:
        flags = ("--quick-build", "--memory-latency", "20", *flags)
        return int(self.neat("cosim", keys, *flags, preset=preset)["cycles"])

    def load_cycles(self, first_reader: int, keys: str = "", preset: str = "fpga") -> int:
        """What a load by core 0 takes in an idle design, after a core has read the same word."""
        trace, totals = self.scratch / "load.trace", []
        for load in ("", "0 r 1000 4\n"):
            trace.write_text(f"{first_reader} r 1000 4\n0 work 1500\n{load}")
            totals.append(self.cycles(keys, "--outstanding=16", f"--trace={trace}", preset=preset))
        return totals[1] - totals[0]

    def turn_cycles(self, cores: int, turn: str) -> float:
        """What a loop takes for these events, a load and some work."""
        events = f"{turn}; r {{data}} 4; work 60".split("; ") * TURNS
        trace = self.scratch / "loop.trace"
        trace.write_text(
            "".join(
                f"{core} {event.format(lock=f'{core + 1}{core}00', data=f'{core + 1}{core}40')}\n"
                for event in events
                for core in range(cores)
            )
        )
        return self.cycles("", f"--trace={trace}") / TURNS

    def luts(self, unit: str, keys: str) -> int:
        return int(self.neat("synth", keys, "--unit", unit, "--no-route")["luts"])


def clock(report: Json) -> str:
    each = ", ".join(f"{placement['mhz']:.1f}" for placement in report["routed"]["seeds"])
    return f"{report['routed']['mhz']:.1f} MHz ({each})"


def l1(bench: Bench) -> None:
    report = bench.neat("synth", "", "--unit", "l1", *PLACED)
    show("L1: clock", clock(report), "110 MHz")
    show("L1: LUT4, flip-flops", f"{report['luts']:,}, {report['flip_flops']:,}", "2,200, 1,200")


def top(bench: Bench) -> None:
    report = bench.neat("synth", "", *PLACED)
    bench.top_mhz = report["routed"]["mhz"]
    show("Whole design: clock", clock(report), "95 MHz")
    show("Whole design: LUT4", f"{report['luts']:,}", "15,500")


def under_drf(bench: Bench, unit: str, name: str, target_luts: str) -> None:
    report = bench.neat("synth", "memory_model=drf", "--unit", unit, *PLACED)
    show(f"{name} under `drf`: clock", clock(report), "")
    show(f"{name} under `drf`: LUT4", f"{report['luts']:,}", target_luts)


def drf_l1(bench: Bench) -> None:
    under_drf(bench, "l1", "An L1", "2,000")


def drf_top(bench: Bench) -> None:
    under_drf(bench, "top", "Whole design", "14,000")


def options(bench: Bench) -> None:
    report = bench.neat("synth", OPTIONS, *PLACED)
    show("With AXI4-Lite, window and DMA: clock", clock(report), "90 MHz")
    show("With those options: LUT4", f"{report['luts']:,}", "")


def top_effort(bench: Bench) -> None:
    report = bench.neat("synth", "", *PLACED, "--effort=high")
    show("Whole design, with `--effort high`: clock", clock(report), "")


def bank(bench: Bench) -> None:
    luts = bench.luts("bank", f"cores=16 {ONE_BANK}")
    show("A 64 KiB bank for 16 cores, 16-byte lines: LUT4", f"{luts:,}", "5,000")


def hits(bench: Bench) -> None:
    for bus, target in (("native", 2), ("obi", 2), ("axi4-lite", 3)):
        keys = f"core.bus={bus} core.window_base=0xf000"
        show(f"A hit on the bus `{bus}`: cycles", bench.load_cycles(0, keys, "tiny"), target)


def miss(bench: Bench) -> None:
    cycles = bench.load_cycles(1)
    time = f", {1000 * cycles / bench.top_mhz:.0f} ns" if bench.top_mhz else ""
    show("A miss that hits in the LLC", f"{cycles} cycles{time}", "150 ns")


def synchronization(bench: Bench) -> None:
    for name, cores, turn, plain_turn in SYNCHRONIZATION:
        added = bench.turn_cycles(cores, turn) - bench.turn_cycles(cores, plain_turn)
        show(f"{name}: cycles added", round(added), "")


def cva6(bench: Bench) -> None:
    command = [REPOSITORY / "examples/smp/run", REPOSITORY / "tests/programs/cva6_sync_costs.c"]
    console = run(list(map(str, command)), NEAT=str(bench.program), BUILD=str(bench.scratch))
    for cycles, name in re.findall(r"^(\d+) (.+)$", console, re.MULTILINE):
        show(f"On CVA6. {name}: cycles", cycles, "")


def dma(bench: Bench) -> None:
    """The harness's DMA manager draws its bursts at random, so cocotb's takes its place."""
    test, folder = REPOSITORY / "tests/cocotb/test_buses.py", bench.scratch / "cocotb"
    pytest = ["pytest", "-p", "no:cacheprovider", f"--basetemp={folder}"]
    only = "writes_that_hit"
    run(
        [*pytest, f"{test}::test_every_dma_width[page]"],
        NEAT=str(bench.program),
        COCOTB_TEST_FILTER=only,
    )
    for beats, rate in json.loads(next(folder.glob("*/dma_rates.json")).read_text()).items():
        show(f"DMA writes that hit, in bursts of {beats}: flits a cycle", f"{rate:.2f}", 0.8)


def programs(bench: Bench) -> None:
    counts = []
    for name in PROGRAMS:
        counts.append(bench.cycles("", "--trace", str(bench.traces / f"{name}.trace.gz")))
        show(f"`{name}`: cycles", f"{counts[-1]:,}", "")
    ratio = statistics.geometric_mean(counts) / statistics.geometric_mean(PROGRAMS.values())
    time = f", {ratio * RELEASED_MHZ / bench.top_mhz:.2f} in time" if bench.top_mhz else ""
    show(
        "Their geometric mean, over the first release's",
        f"{ratio:.2f} in cycles{time}",
        "0.67 in time",
    )


def lockstep(bench: Bench) -> None:
    runs = (bench.neat("cosim", "", "--measure-speed", "--ops", "20000") for _ in range(5))
    kept = statistics.median(speed["bare"] / speed["lockstep"] for speed in runs)
    show("Lockstep's speed, against the bare model's", f"{kept:.0%}", "90%")


def growth_area(bench: Bench) -> None:
    """Units are mapped one by one, as Yosys would take hours over 32 cores at once."""
    l1_luts = bench.luts("l1", "")
    banks = [bench.luts("bank", f"cores={n}") for n in bench.cores]
    networks = [bench.luts("network", f"cores={n}") for n in bench.cores]
    parts = zip(bench.cores, banks, networks, strict=True)
    show("A bank: LUT4", *(f"{luts:,}" for luts in banks))
    show("The network: LUT4", *(f"{luts:,}" for luts in networks))
    show("L1s, two banks and network: LUT4", *(f"{n * l1_luts + 2 * b + x:,}" for n, b, x in parts))


def growth_cycles(bench: Bench) -> None:
    for workload in ("locks", "barriers"):
        counts = (
            bench.cycles(f"cores={n}", "--workload", workload, "--ops", str(GROWTH_EVENTS * n))
            for n in bench.cores
        )
        show(f"`{workload}`: cycles", *(f"{count:,}" for count in counts))


def by_name(*rows: Callable[[Bench], None]) -> dict[str, Callable[[Bench], None]]:
    return {row.__name__.replace("_", "-"): row for row in rows}


CLOCK_AND_AREA = by_name(l1, top, drf_l1, drf_top, options, top_effort, bank)
TARGETS = CLOCK_AND_AREA | by_name(hits, miss, synchronization, cva6, dma, programs, lockstep)
GROWTH = by_name(growth_area, growth_cycles)


def main() -> None:
    names = [*TARGETS, *GROWTH]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("neat", type=Path, help="the binary; `lockstep` needs a release build")
    parser.add_argument("rows", nargs="*", help=f"of {', '.join(names)}; by default all")
    parser.add_argument("--traces", type=Path, default=Path(), help="the folder of the programs")
    parser.add_argument("--cores", type=int, nargs="+", default=[2, 4, 8, 16, 32], help="of growth")
    arguments = parser.parse_args()
    rows = arguments.rows or names
    for row in rows:
        if row not in names:
            parser.error(f"there is no row {row!r}: use {', '.join(names)}")
    for name in PROGRAMS if "programs" in rows else ():
        if not (trace := arguments.traces / f"{name}.trace.gz").is_file():
            parser.error(f"{trace} is missing: name its folder, or leave out the row `programs`")

    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.neat.resolve(), Path(scratch), arguments.traces, arguments.cores)
        tables = [
            (TARGETS, ["Measure", "Now", "Target"]),
            (GROWTH, ["Cores", *map(str, bench.cores)]),
        ]
        for table, columns in tables:
            if chosen := [measure for name, measure in table.items() if name in rows]:
                print()
                heading(*columns)
                for measure in chosen:
                    measure(bench)


if __name__ == "__main__":
    main()
