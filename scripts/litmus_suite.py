#!/usr/bin/env python3
"""Runs a suite of litmus tests on the RTL, and compares neat's RVWMO oracle with herd7.

The archive has litmus tests and two lists. `allowed.txt` has herd7's outcomes: for each test its
path, a line of the places observed, a line of values for each outcome, and an empty line.
`need-rules-8-to-10.txt` names the tests that caches for race-free programs can get wrong.

Other arguments go to `neat litmus`. Exits with 1 if a test is refused, fails or differs from herd7,
or if too few tests show the weak outcomes that RVWMO allows them.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

Outcome = frozenset[tuple[str, str]]
# The JSON of each test, by its path in the suite.
Tests = dict[str, Any]

# Of the tests that may show a weak outcome. Many never do, as cores issue in order.
MIN_WEAK_SHARE = 0.1


def herd_outcomes(text: str) -> dict[str, set[Outcome]]:
    outcomes = {}
    for block in text.strip().split("\n\n"):
        path, places, *rows = block.splitlines()
        outcomes[path] = {frozenset(zip(places.split(), row.split(), strict=True)) for row in rows}
    return outcomes


def parse_state(state: str) -> Outcome:
    """From `0:x5=1; y=2;`."""
    pairs = (entry.rstrip(";").partition("=") for entry in state.split())
    return frozenset((place, value) for place, _, value in pairs)


def show(outcome: Outcome) -> str:
    return " ".join(f"{place}={value};" for place, value in sorted(outcome))


def litmus(neat: str, suite: Path, paths: list[str], flags: list[str]) -> tuple[Tests, list[str]]:
    """The tests that ran, and why the others did not."""
    index = suite / "@chosen"
    index.write_text("\n".join(paths))
    command = [neat, "litmus", "--json", *flags, str(index)]
    report = json.loads(subprocess.run(command, check=False, stdout=subprocess.PIPE).stdout)
    if "tests" not in report:
        sys.exit(report["message"])
    tests = {str(Path(test["file"]).relative_to(suite)): test for test in report["tests"]}
    return tests, report["errors"] + [f"{path}: not run" for path in paths if path not in tests]


def compare_oracle(tests: Tests, herd: dict[str, set[Outcome]]) -> list[str]:
    problems = [f"{path}: only herd7 has it" for path in herd if path not in tests]
    for path, test in tests.items():
        if sum(outcome["sc"] for outcome in test["outcomes"]) != test["sc_outcomes"]:
            problems.append(f"{path}: a sequentially consistent outcome is not allowed")
        ours = {parse_state(outcome["state"]) for outcome in test["outcomes"]}
        theirs = herd.get(path, ours)
        problems += [f"{path}: only neat allows {show(outcome)}" for outcome in ours - theirs]
        problems += [f"{path}: only herd7 allows {show(outcome)}" for outcome in theirs - ours]
    print(f"Read {len(tests)} tests, and compared the outcomes of {len(herd)} with herd7's")
    return problems


def judge_runs(tests: Tests, herd: dict[str, set[Outcome]]) -> list[str]:
    problems = []
    forbidden = weak = may_be_weak = 0
    for path, test in tests.items():
        wrong = [state["state"] for state in test["histogram"] if not state["rvwmo"]]
        if test["verdict"] == "failed":
            cause = test["failure"]["message"] if test["failure"] else " or ".join(wrong)
            problems.append(f"{path}: failed its promise, {test['promise']}: {cause}")
        if path in herd and test["rvwmo_outcomes"] != len(herd[path]):
            problems.append(f"{path}: rvwmo_outcomes is not {len(herd[path])}")
        forbidden += bool(wrong)
        weak += any(state["rvwmo"] and not state["sc"] for state in test["histogram"])
        may_be_weak += test["rvwmo_outcomes"] > test["sc_outcomes"]
    seen = sum(test["sc_outcomes_seen"] for test in tests.values())
    possible = sum(test["sc_outcomes"] for test in tests.values())
    print(f"Ran {len(tests)} tests on the RTL, and saw {seen} of their {possible} SC outcomes")
    print(f"{weak} of the {may_be_weak} that RVWMO allows a weak outcome showed one")
    print(f"{forbidden} showed an outcome that RVWMO forbids")
    if weak < MIN_WEAK_SHARE * may_be_weak:
        problems.append(f"fewer than {MIN_WEAK_SHARE:.0%} showed a weak outcome that is allowed")
    return problems


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("neat")
    parser.add_argument("archive", type=Path)
    parser.add_argument("--no-rtl", action="store_true", help="only compare the oracle")
    parser.add_argument(
        "--one-in",
        type=int,
        default=1,
        metavar="N",
        help="run one in N of all tests, and ten in N of those that need RVWMO's rules",
    )
    args, flags = parser.parse_known_args()
    if not args.archive.is_file():
        parser.error(f"there is no archive {args.archive}")
    if args.one_in < 1:
        parser.error("--one-in is at least 1")

    with tempfile.TemporaryDirectory() as folder:
        suite = Path(folder)
        subprocess.run(["tar", "-xf", args.archive, "-C", suite], check=True)
        herd = herd_outcomes((suite / "allowed.txt").read_text())
        paths = sorted(str(path.relative_to(suite)) for path in suite.rglob("*.litmus"))
        tests, problems = litmus(args.neat, suite, paths, ["--allowed"])
        problems += compare_oracle(tests, herd)
        if not args.no_rtl:
            probing = (suite / "need-rules-8-to-10.txt").read_text().splitlines()
            chosen = {*paths[:: args.one_in], *probing[:: max(1, args.one_in // 10)]}
            tests, refused = litmus(args.neat, suite, sorted(chosen), flags)
            problems += refused + judge_runs(tests, herd)
    sys.exit("\n".join(problems) or 0)


if __name__ == "__main__":
    main()
