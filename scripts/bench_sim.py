#!/usr/bin/env python3
"""Measures `neat sim`: CPU time against merely decoding, and peak memory against trace length.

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
# A protocol's share of the CPU time, as a multiple of what merely decoding the trace takes.
TARGET_RATIO = 8.0
TARGET_GROWTH = 1.2
TRIES = 3
DECODE = ["convert"]
SIMULATE = ["sim", "--preset", "paper"]


@dataclass
class Cost:
    protocols: int
    cpu_seconds: float
    peak_mib: float


def record(neat: str, program: str, arguments: list[str], trace: Path) -> int:
    """Returns the events of the trace."""
    source = str(PROGRAMS / f"{program}.c")
    command = [neat, "record", "--json", "--out", str(trace), source, *arguments]
    summary = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    return int(summary["events"])


def cost(neat: str, trace: Path, arguments: list[str]) -> Cost:
    command = [neat, *arguments, "--json", "--trace", str(trace)]
    with tempfile.TemporaryFile() as output:
        child = subprocess.Popen(command, stdout=output)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode != 0:
            sys.exit(f"{' '.join(command)} failed")
        output.seek(0)
        protocols = len(json.load(output).get("runs", []))
    return Cost(protocols, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def measure_speed(neat: str, trace: Path, events: int) -> bool:
    """The two take turns, so that both meet the machine in the same state."""
    decodings, simulations = [], []
    for _ in range(TRIES):
        decodings.append(cost(neat, trace, DECODE).cpu_seconds)
        together = cost(neat, trace, SIMULATE)
        simulations.append(together.cpu_seconds / together.protocols)
    decoding, simulation = min(decodings), min(simulations)
    ratio = simulation / decoding
    print(
        f"{trace.stem}, {events / 1e6:.1f} M events: a protocol takes {ratio:.1f} times as long "
        f"as decoding (at most {TARGET_RATIO:.0f}); "
        f"{events / simulation / 1e6:.1f} against {events / decoding / 1e6:.1f} M events a second",
        flush=True,
    )
    return ratio <= TARGET_RATIO


def measure_memory(neat: str, trace: Path) -> bool:
    peaks = []
    for steps in STENCIL_STEPS:
        events = record(neat, "stencil", ["32", "254", str(steps)], trace)
        peaks.append(cost(neat, trace, SIMULATE).peak_mib)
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
