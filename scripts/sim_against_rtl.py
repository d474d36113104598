#!/usr/bin/env python3
"""Runs traces on the RTL and in the simulator. Exits with 1 if the two are too far apart."""

import argparse
import json
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

MEMORY_LATENCY = 20
TOLERANCES = {"misses": 0.02, "committed lines": 0.02, "cycles": 0.10}
# What a progress timer commits and invalidates depends on the very cycle in which it fires.
NO_TIMER = "--set=l1.progress_cycles=0"
DRF = "--set=memory_model=drf"
CROWD = 16
# Consecutive lines of one of the two banks.
BANK_STRIDE = 128
# More than an L1 holds, and fewer than the LLC does.
PROBED_LINES = range(0x100000, 0x108000, 64)


@dataclass
class Design:
    protocol: str
    settings: list[str]
    cores: int = 4
    cosim_flags: list[str] = field(default_factory=list)


VARIANTS = {
    "base": Design("neat-base", ["--set=variant=base", NO_TIMER]),
    "pi-only": Design("neat-pi-only", ["--set=variant=pi-only", NO_TIMER]),
    "full": Design("neat", [DRF, NO_TIMER]),
}
OPTIONS = {
    "rvwmo": Design("neat-rvwmo", [NO_TIMER]),
    "classes": Design("neat-cla", ["--set=classes.enabled=true", DRF, NO_TIMER], 4, ["--classify"]),
    "l2": Design("neat", ["--set=l2.size=32KiB", DRF, NO_TIMER]),
}
CROWDED = {"full": Design("neat", [DRF], CROWD)}


def run(*command: str) -> Any:
    done = subprocess.run(
        [*command, "--preset", "fpga", "--json"], check=False, capture_output=True, text=True
    )
    if done.returncode != 0:
        sys.exit(f"{' '.join(command)} failed:\n{done.stdout}{done.stderr}")
    return json.loads(done.stdout)


def run_rtl(neat: str, trace: str, design: Design) -> Any:
    flags = ["--set", f"cores={design.cores}", *design.settings, *design.cosim_flags]
    if design.cores == CROWD:
        flags.append("--quick-build")
    return run(neat, "cosim", "--trace", trace, "--memory-latency", str(MEMORY_LATENCY), *flags)


def without_regions_of_interest(neat: str, trace: str, folder: Path) -> str:
    """The RTL is timed over all of a trace, so the simulator must be too."""
    path = folder / f"{Path(trace).name.split('.')[0]}.trace"
    subprocess.run(
        [neat, "convert", "--trace", trace, "--out", path], check=True, stdout=sys.stderr
    )
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(line for line in lines if line.split()[1:2] != ["roi"]))
    return str(path)


def figures(neat: str, trace: str, design: Design, sets: list[str]) -> dict[str, tuple[int, int]]:
    """Each figure from the RTL, then from the simulator."""
    rtl = run_rtl(neat, trace, design)
    flags = ["--set", f"cores={design.cores}", "--protocol", design.protocol]
    flags += design.settings + sets
    sim = run(neat, "sim", "--trace", trace, *flags)["runs"][0]
    return {
        "misses": (rtl["l1"]["misses"], sim["private_misses"]),
        "committed lines": (rtl["l1"]["committed_lines"], sim["committed_lines"]),
        "cycles": (rtl["cycles"], sim["cycles"]),
    }


def idle_latencies(neat: str, folder: Path) -> dict[str, int]:
    """The keys of `[sim]`, as one core meets them on the RTL while the others rest."""

    def cycles(events: list[str]) -> int:
        path = folder / "probe.trace"
        path.write_text("".join(f"0 {event} 4\n" for event in events))
        return int(run_rtl(neat, str(path), VARIANTS["full"])["cycles"])

    def cost_a_line(warm_up: list[str], timed: list[str]) -> int:
        return round((cycles(warm_up + timed) - cycles(warm_up)) / len(PROBED_LINES))

    reads = [f"r {line:x}" for line in PROBED_LINES]
    updates = [f"{op} {line:x}" for line in PROBED_LINES for op in "rw"]
    hit = cost_a_line(["r 0"], ["r 0"] * len(PROBED_LINES))
    llc_hit = cost_a_line(reads, reads)
    return {
        "l1_cycles": hit,
        "llc_cycles": llc_hit,
        "memory_cycles": cost_a_line(["r 0"], reads) - llc_hit,
        "eviction_cycles": cost_a_line(updates, updates) - llc_hit - hit,
    }


def crowded_traces(seed: int, folder: Path) -> Iterator[str]:
    """Short traces whose every line is in bank 0. The seed draws their sizes too."""
    draw = random.Random(seed)

    def line(among: int, first: int = 0) -> int:
        return 0x100000 + BANK_STRIDE * (first + draw.randrange(among))

    def own_line(core: int, among: int) -> int:
        return line(among, 1024 + core * among)

    shared, owned = draw.randint(200, 700), draw.randint(100, 200)
    batch, size = draw.randint(2, 8), draw.choice([16, 32, 64])
    steps: dict[str, Callable[[int], list[str]]] = {
        "reads": lambda _: [f"r {line(shared):x} 4"],
        "memory": lambda _: [f"r {line(20 * shared):x} 4"],
        "atomics": lambda _: [f"add.any {line(batch):x} 4 1"],
        "evictions": lambda core: [f"w {own_line(core, owned):x} {size}"],
        "commits": lambda core: (
            [f"w {own_line(core, 16):x} {size}" for _ in range(batch)] + ["fence"]
        ),
    }
    kinds = list(steps.values())
    steps["mixed"] = lambda core: draw.choice(kinds)(core)
    for name, step in steps.items():
        events, pause = [], draw.randint(1, 20)
        for _ in range(draw.randint(200, 300)):
            for core in range(CROWD):
                events += [f"{core} {e}" for e in [*step(core), f"work {draw.randint(0, pause)}"]]
        path = folder / f"{name}.trace"
        path.write_text("\n".join(events) + "\n")
        yield str(path)


def compare(neat: str, traces: list[str], designs: dict[str, Design], sets: list[str]) -> bool:
    agree = True
    for trace in traces:
        for variant, design in designs.items():
            cells = [Path(trace).name.split(".")[0], variant]
            for name, (rtl, sim) in figures(neat, trace, design, sets).items():
                error = (sim - rtl) / max(rtl, 1)
                within = abs(error) <= TOLERANCES[name]
                cells += [f"{rtl:,}", f"{error:+.1%}" + ("" if within else " (too far)")]
                agree &= within
            print("| " + " | ".join(cells) + " |", flush=True)
    return agree


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("neat", help="the binary")
    parser.add_argument("traces", nargs="*", help="of four cores; each runs in every variant")
    parser.add_argument("--variant", choices=VARIANTS, help="run them in this one only")
    for option in OPTIONS:
        parser.add_argument(f"--{option}", action="store_true", help="run them with this too")
    parser.add_argument(
        "--crowded", type=int, metavar="SEED", help="add six traces of 16 cores on one bank"
    )
    parser.add_argument(
        "--measure-latencies",
        action="store_true",
        help="time the idle RTL, and give the simulator those latencies in place of the preset's",
    )
    arguments = parser.parse_intermixed_args()
    if not arguments.traces and arguments.crowded is None:
        parser.error("name a trace, or add --crowded SEED")
    return arguments


def main(arguments: argparse.Namespace, folder: Path) -> int:
    neat, sets = arguments.neat, []
    if arguments.measure_latencies:
        sets = [f"--set=sim.{key}={value}" for key, value in idle_latencies(neat, folder).items()]
        print("The RTL's latencies:", *sets, end="\n\n")
    print("| Trace | Variant | " + " | ".join(f"RTL {name} | Off by" for name in TOLERANCES) + " |")
    print("|---|---|" + "--:|--:|" * len(TOLERANCES))
    designs = {arguments.variant: VARIANTS[arguments.variant]} if arguments.variant else VARIANTS
    designs = designs | {name: OPTIONS[name] for name in OPTIONS if getattr(arguments, name)}
    traces = [without_regions_of_interest(neat, trace, folder) for trace in arguments.traces]
    agree = compare(neat, traces, designs, sets)
    if arguments.crowded is not None:
        agree &= compare(neat, list(crowded_traces(arguments.crowded, folder)), CROWDED, sets)
    return 0 if agree else 1


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(parse_arguments(), Path(scratch)))
