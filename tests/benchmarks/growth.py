"""Planning, statistics and reports at ten times the usual cases, rounds and threads."""

import copy
import json
import sys
import tempfile
from pathlib import Path
from typing import Any

from bench import LOCKLAB, Targets, locklab, seconds_for


def enlarged(result: dict[str, Any], cases: int = 1, rounds: int = 1, threads: int = 1) -> str:
    large = copy.deepcopy(result)
    for case in large["cases"]:
        case["thread_shares"] *= threads
        case["cpus"] *= threads
        for summary in case["metrics"].values():
            summary["samples"] *= rounds
    text = {key: json.dumps(large[key]) for key in ("cases", "groups")}
    for key, original in text.items():
        large[key] = [item for number in range(cases)
                      for item in json.loads(original.replace("section", f"section{number}"))]
    return json.dumps(large)


def check_growth(targets: Targets, what: str, usual: list[object], tenfold: list[object]) -> None:
    small, large = (min(seconds_for(LOCKLAB, *words) for _ in range(3))
                    for words in (usual, tenfold))
    targets.check(what, large / small, most=12, note=f"{large:.3f} s, {small:.3f} s")


def main() -> int:
    targets = Targets("Time at ten times the size, over time at the usual size")
    plan: list[object] = ["run", "--topology", "pack:2 numa:1 l3:12 core:8 pu:2",
                          "--format", "json"]
    check_growth(targets, "planning, cases", [*plan, "-t", "1-10"], [*plan, "-t", "1-100"])
    check_growth(targets, "planning, threads", [*plan, "-t", 384], [*plan, "-t", 3840])

    # The usual size is a large server's default run: 80 cases, 15 rounds, up to 384 threads.
    result = locklab("run")
    usual = {"cases": 5, "rounds": 1, "threads": 192}
    with tempfile.TemporaryDirectory() as scratch:
        small, large = Path(scratch) / "small.json", Path(scratch) / "large.json"
        small.write_text(enlarged(result, **usual))
        for size, factor in usual.items():
            large.write_text(enlarged(result, **{**usual, size: 10 * factor}))
            check_growth(targets, f"HTML report, {size}", ["report", small, "--format", "html"],
                         ["report", large, "--format", "html"])
            check_growth(targets, f"compare, {size}", ["compare", small, small],
                         ["compare", large, large])
    return targets.exit_status()


if __name__ == "__main__":
    sys.exit(main())
