#!/usr/bin/env python3
"""Times one lock among 16 cores that spin, or wait. Usage: bench_wait.py PATH-OF-NEAT

Every figure is a count of cycles or flits, so the machine's load does not matter.
"""

import json
import subprocess
import sys

SECTIONS = 160
KEYS = "--set memory_model=drf --set cores=16 --set core.wait_cycles=4096"
DESIGN = f"--preset fpga {KEYS} --memory-latency 20"


def row(hold: int, how: str) -> str:
    flags = f"{DESIGN} --outstanding 1 --quick-build --ops {SECTIONS} --lock {how} --hold {hold}"
    command = [sys.argv[1], "cosim", "--json", *flags.split()]
    run = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    if run.returncode != 0:
        sys.exit(f"{' '.join(command)} failed: {run.stdout}")
    result = json.loads(run.stdout)
    lock, traffic = result["lock"], result["traffic"]
    figures = (
        lock["hand_off_cycles"] / lock["hand_offs"],
        result["cycles"] / SECTIONS,
        (traffic["request_flits"] + traffic["response_flits"]) / SECTIONS,
    )
    return f"| {hold:,} | {how} | " + " | ".join(f"{figure:,.0f}" for figure in figures) + " |"


def main() -> None:
    print("| Work in the lock, cycles | Cores | Hand-off, cycles | Cycles a turn | Flits a turn |")
    print("|--:|---|--:|--:|--:|")
    for hold in (0, 100, 1000):
        for how in ("spin", "wait"):
            print(row(hold, how), flush=True)


if __name__ == "__main__":
    main()
