#!/usr/bin/env python3
"""Runs traces on the RTL and in the simulator, in each Neat variant, and compares the two.

Usage: sim_against_rtl.py NEAT TRACE... Exits with 1 if a figure is out of tolerance.
"""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

PROTOCOLS = {"base": "neat-base", "pi-only": "neat-pi-only", "full": "neat"}
MEMORY_LATENCY = 20
TOLERANCES = {"misses": 0.02, "committed lines": 0.02, "cycles": 0.15}


def run(*command: str) -> Any:
    done = subprocess.run(
        [*command, "--preset", "fpga", "--json"], check=False, capture_output=True, text=True
    )
    if done.returncode != 0:
        sys.exit(f"{' '.join(command)} failed:\n{done.stdout}{done.stderr}")
    return json.loads(done.stdout)


def figures(neat: str, trace: str, variant: str) -> dict[str, tuple[int, int]]:
    """Each figure from the RTL, then from the simulator."""
    rtl_flags = ["--set", f"variant={variant}", "--memory-latency", str(MEMORY_LATENCY)]
    rtl = run(neat, "cosim", "--trace", trace, *rtl_flags)
    sim = run(neat, "sim", "--trace", trace, "--protocol", PROTOCOLS[variant])["runs"][0]
    return {
        "misses": (rtl["l1"]["misses"], sim["private_misses"]),
        "committed lines": (rtl["l1"]["committed_lines"], sim["committed_lines"]),
        "cycles": (rtl["cycles"], sim["cycles"]),
    }


def main(neat: str, traces: list[str]) -> int:
    print("| Trace | Variant | " + " | ".join(f"RTL {name} | Off by" for name in TOLERANCES) + " |")
    print("|---|---|" + "--:|--:|" * len(TOLERANCES))
    agree = True
    for trace in traces:
        for variant in PROTOCOLS:
            cells = [Path(trace).name.split(".")[0], variant]
            for name, (rtl, sim) in figures(neat, trace, variant).items():
                error = (sim - rtl) / max(rtl, 1)
                within = abs(error) <= TOLERANCES[name]
                cells += [f"{rtl:,}", f"{error:+.1%}" + ("" if within else " (too far)")]
                agree &= within
            print("| " + " | ".join(cells) + " |", flush=True)
    return 0 if agree else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2:]) if len(sys.argv) > 2 else __doc__)
