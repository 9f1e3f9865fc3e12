"""The paired gate with small slowdowns, under bursts of other work and on a quiet machine.

LOCKLAB_GATE_RUNS changes the 20 slowed runs, and with them the 40 plain ones, for a shorter part.
"""

import os
import sys
import time
from contextlib import nullcontext
from functools import partial
from statistics import median
from typing import Any

from bench import BUILD, Targets, locklab, run_parts
from bursts import bursts

RUNS = int(os.environ.get("LOCKLAB_GATE_RUNS", 20))


def gate(threads: int, per_mille: int, threshold: str) -> dict[str, Any]:
    plugins = f"old={BUILD}/plugins/paced_0.so,new={BUILD}/plugins/paced_{per_mille}.so"
    started = time.monotonic()
    found, = locklab("run", "-l", plugins, "-t", threads, "--baseline", "old",
                     "--threshold", threshold)["gate"]["comparisons"]
    return {**found, "seconds": time.monotonic() - started}


def gate_runs(threads: int, per_mille: int, threshold: str, busy: bool) -> int:
    targets = Targets(f"The paired gate at {threshold}, {threads} thread(s), "
                      f"{'under bursts' if busy else 'on a quiet machine'}")
    count = RUNS if per_mille else 2 * RUNS
    with bursts() if busy else nullcontext():
        runs = [gate(threads, per_mille, threshold) for _ in range(count)]
    alarms = sum(run["verdict"] == "regressed" for run in runs)
    if per_mille:
        seen = sorted(1 / run["ratio"] - 1 for run in runs)
        targets.check(f"{per_mille / 1000:.0%} slowdowns caught in {count} runs", alarms,
                      least=count - max(1, count // 20),
                      note=f"seen as {median(seen):.1%} ({seen[0]:.1%} to {seen[-1]:.1%})")
    else:
        targets.check(f"false alarms in {count} runs", alarms, most=0,
                      note=f"{sum(run['verdict'] == 'inconclusive' for run in runs)} inconclusive")
    targets.check("longest run, seconds", max(run["seconds"] for run in runs), most=20,
                  note=f"median {median(run['seconds'] for run in runs):.1f}")
    return targets.missed


if __name__ == "__main__":
    sys.exit(run_parts({"slowed-1": partial(gate_runs, 1, 50, "3%", busy=True),
                        "plain-1": partial(gate_runs, 1, 0, "3%", busy=True),
                        "slowed-2": partial(gate_runs, 2, 50, "3%", busy=True),
                        "plain-2": partial(gate_runs, 2, 0, "3%", busy=True),
                        "quiet-1": partial(gate_runs, 1, 30, "1.5%", busy=False),
                        "quiet-2": partial(gate_runs, 2, 30, "1.5%", busy=False)}))
