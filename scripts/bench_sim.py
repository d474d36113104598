#!/usr/bin/env python3
"""Measures `neat sim`: events for each second of CPU time, and peak memory against trace length.

Usage: bench_sim.py NEAT, where NEAT is a release build. Exits with 1 if a target is missed.
"""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

PROGRAMS = Path(__file__).resolve().parent.parent / "examples" / "programs"
RECORDINGS = {
    "stencil": ["32", "254", "16"],
    "server": ["32", "3000"],
    "histogram": ["32", "2000000"],
}
# The look-ahead is bounded, but a short trace may not fill it, so the longer two are compared.
STENCIL_STEPS = (16, 160, 480)
TARGET_RATE = 10.0
TARGET_GROWTH = 1.2
TRIES = 3


@dataclass
class Cost:
    protocols: list[str]
    cpu_seconds: float
    peak_mib: float


def record(neat: str, program: str, arguments: list[str], trace: Path) -> int:
    """Returns the events of the trace."""
    source = str(PROGRAMS / f"{program}.c")
    command = [neat, "record", "--json", "--out", str(trace), source, *arguments]
    summary = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    return int(summary["events"])


def simulate(neat: str, trace: Path, flags: list[str]) -> Cost:
    command = [neat, "sim", "--json", "--preset", "paper", "--trace", str(trace), *flags]
    with tempfile.TemporaryFile() as output:
        child = subprocess.Popen(command, stdout=output)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode != 0:
            sys.exit(f"{' '.join(command)} failed")
        output.seek(0)
        protocols = [run["protocol"] for run in json.load(output)["runs"]]
    return Cost(protocols, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def cheapest(neat: str, trace: Path, flags: list[str]) -> Cost:
    costs = (simulate(neat, trace, flags) for _ in range(TRIES))
    return min(costs, key=lambda cost: cost.cpu_seconds)


def measure_speed(neat: str, trace: Path, events: int) -> bool:
    together = cheapest(neat, trace, [])
    rate = events * len(together.protocols) / together.cpu_seconds / 1e6
    print(f"{trace.stem}, {events / 1e6:.1f} M events: side by side {rate:.1f} M/s for each thread")
    for protocol in together.protocols:
        alone = events / cheapest(neat, trace, ["--protocol", protocol]).cpu_seconds / 1e6
        print(f"  {protocol:<13} {alone:5.1f} M/s alone, with all the decoding", flush=True)
    return rate >= TARGET_RATE


def measure_memory(neat: str, trace: Path) -> bool:
    peaks = []
    for steps in STENCIL_STEPS:
        events = record(neat, "stencil", ["32", "254", str(steps)], trace)
        peaks.append(simulate(neat, trace, []).peak_mib)
        print(f"stencil, {events / 1e6:.1f} M events: peak {peaks[-1]:.0f} MiB", flush=True)
    return peaks[-1] / peaks[-2] <= TARGET_GROWTH


def main(neat: str) -> int:
    met = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for program, arguments in RECORDINGS.items():
            trace = folder / f"{program}.ntr"
            met.append(measure_speed(neat, trace, record(neat, program, arguments, trace)))
        met.append(measure_memory(neat, folder / "long.ntr"))
    print("targets met" if all(met) else "a target was missed")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
