#!/usr/bin/env python3
"""Measures the speed and memory of `neat cosim`. Usage: bench_cosim.py PATH-OF-NEAT

Times are processor time, user and system, of neat and the compilers that it runs.
"""

import json
import os
import random
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

EXAMPLE = Path(__file__).resolve().parent.parent / "examples/traces/server.ntr"
CORES = 4


@dataclass
class Run:
    result: dict[str, Any]
    seconds: float
    peak_mib: float


def cosim(*arguments: str | Path, cache: Path | None = None) -> Run:
    command = [sys.argv[1], "cosim", "--json", "--preset", "fpga", *arguments]
    environment = os.environ | ({"NEAT_CACHE_DIR": str(cache)} if cache else {})
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(
            command, stdout=output, stderr=subprocess.DEVNULL, env=environment
        )
        _, status, usage = os.wait4(process.pid, 0)
        output.seek(0)
        result = json.load(output)
    if status != 0:
        sys.exit(f"{command} failed: {result}")
    return Run(result, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def report(name: str, figure: str, target: str, met: bool) -> bool:
    print(f"{name}: {figure} (target: {target}){'' if met else ' MISSED'}", flush=True)
    return met


def build_times(scratch: Path) -> list[bool]:
    cold, warm = (cosim("--ops", "1", cache=scratch / "cache").seconds for _ in range(2))
    return [
        report("Cold build", f"{cold:.1f} s", "60 s", cold <= 60),
        report("Warm start", f"{warm:.2f} s", "1 s", warm <= 1),
    ]


def lockstep_speed(name: str, *arguments: str | Path) -> bool:
    # Other work on the machine disturbs single runs by a tenth or more, so the median counts.
    speeds = [cosim("--measure-speed", *arguments).result for _ in range(5)]
    speed = sorted(speeds, key=lambda speed: speed["bare"] / speed["lockstep"])[2]
    kept = speed["bare"] / speed["lockstep"]
    figure = (
        f"{speed['cycles'] / speed['lockstep']:,.0f} cycles/s, {kept:.0%} of the bare model, "
        f"{speed['bare_without_trace_port'] / speed['lockstep']:.0%} of one without the trace port"
    )
    return report(f"Lockstep on {name}", figure, "70% of the bare model", kept >= 0.7)


def core_cycle_ns(cores: int, ops: int) -> float:
    design = ("--set", f"cores={cores}")
    cosim(*design, "--ops", "1")
    short, long = (cosim(*design, "--ops", str(count)) for count in (1, ops))
    cycles: int = long.result["cycles"] - short.result["cycles"]
    return 1e9 * (long.seconds - short.seconds) / (cores * cycles)


def scaling() -> bool:
    few, many = core_cycle_ns(4, 200_000), core_cycle_ns(32, 50_000)
    figure = f"{few:.0f} ns at 4 cores, {many:.0f} ns at 32, {many / few:.2f} times"
    return report("A core-cycle", figure, "2 times", many <= 2 * few)


def write_trace(path: Path, events: int) -> None:
    """Each core works on 4 KiB of its own, and passes a lock on now and then."""
    choose = random.Random(1)
    with path.open("w") as trace:
        for event in range(events):
            core = event % CORES
            if event % 1001 == 0:
                trace.write(f"{core} acq 1\n{core} rel 1\n")
            trace.write(
                f"{core} {choose.choice('rrw')} {core * 4096 + 4 * choose.randrange(1024):x} 4\n"
            )


def memory(scratch: Path) -> bool:
    peaks = []
    # Even the short trace must go round the buffers that hold the events read ahead.
    for events in (1_000_000, 10_000_000):
        write_trace(scratch / "a.trace", events)
        peaks.append(cosim("--trace", scratch / "a.trace").peak_mib)
    figure = f"{peaks[0]:.1f} MiB for 1,000,000 events, {peaks[1]:.1f} MiB for 10,000,000"
    return report("Peak memory", figure, "within 10%", peaks[1] <= 1.1 * peaks[0])


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        met = [
            *build_times(Path(scratch)),
            lockstep_speed("the random workload", "--ops", "20000"),
            lockstep_speed(EXAMPLE.name, "--trace", EXAMPLE),
            scaling(),
            memory(Path(scratch)),
        ]
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
