#!/usr/bin/env python3
"""Runs traces on the RTL and in the simulator, and compares the two.

Usage: sim_against_rtl.py NEAT TRACE...        in each Neat variant, on four cores
       sim_against_rtl.py NEAT --rvwmo TRACE...
       sim_against_rtl.py NEAT --crowded SEED  on 16 cores that crowd one bank

Exits with 1 if a figure is out of tolerance.
"""

import json
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

MEMORY_LATENCY = 20
TOLERANCES = {"misses": 0.02, "committed lines": 0.02, "cycles": 0.10}
CROWD = 16
# Consecutive lines of one of the two banks.
BANK_STRIDE = 128


@dataclass
class Design:
    protocol: str
    setting: str
    cores: int = 4


VARIANTS = {
    "base": Design("neat-base", "variant=base"),
    "pi-only": Design("neat-pi-only", "variant=pi-only"),
    "full": Design("neat", "variant=full"),
}
RVWMO = {"rvwmo": Design("neat-rvwmo", "memory_model=rvwmo")}


def run(*command: str) -> Any:
    done = subprocess.run(
        [*command, "--preset", "fpga", "--json"], check=False, capture_output=True, text=True
    )
    if done.returncode != 0:
        sys.exit(f"{' '.join(command)} failed:\n{done.stdout}{done.stderr}")
    return json.loads(done.stdout)


def figures(neat: str, trace: str, design: Design) -> dict[str, tuple[int, int]]:
    """Each figure from the RTL, then from the simulator."""
    flags = ["--trace", trace, "--set", f"cores={design.cores}"]
    rtl_flags = ["--set", design.setting, "--memory-latency", str(MEMORY_LATENCY)]
    if design.cores == CROWD:
        rtl_flags.append("--quick-build")
    rtl = run(neat, "cosim", *flags, *rtl_flags)
    sim = run(neat, "sim", *flags, "--protocol", design.protocol)["runs"][0]
    return {
        "misses": (rtl["l1"]["misses"], sim["private_misses"]),
        "committed lines": (rtl["l1"]["committed_lines"], sim["committed_lines"]),
        "cycles": (rtl["cycles"], sim["cycles"]),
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


def compare(neat: str, traces: list[str], designs: dict[str, Design]) -> int:
    print("| Trace | Variant | " + " | ".join(f"RTL {name} | Off by" for name in TOLERANCES) + " |")
    print("|---|---|" + "--:|--:|" * len(TOLERANCES))
    agree = True
    for trace in traces:
        for variant, design in designs.items():
            cells = [Path(trace).name.split(".")[0], variant]
            for name, (rtl, sim) in figures(neat, trace, design).items():
                error = (sim - rtl) / max(rtl, 1)
                within = abs(error) <= TOLERANCES[name]
                cells += [f"{rtl:,}", f"{error:+.1%}" + ("" if within else " (too far)")]
                agree &= within
            print("| " + " | ".join(cells) + " |", flush=True)
    return 0 if agree else 1


def main(arguments: list[str]) -> int | str:
    match arguments:
        case [neat, "--crowded", seed] if seed.isdigit():
            with tempfile.TemporaryDirectory() as folder:
                traces = list(crowded_traces(int(seed), Path(folder)))
                return compare(neat, traces, {"full": Design("neat", "variant=full", CROWD)})
        case [neat, "--rvwmo", *traces] if traces:
            return compare(neat, traces, RVWMO)
        case [neat, *traces] if traces and not traces[0].startswith("--"):
            return compare(neat, traces, VARIANTS)
    return __doc__


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
