"""Whether a run's figures describe one regime, on a quiet machine and on a busy one."""

import sys
import time
from statistics import median
from typing import Any

from bench import Targets, locklab, ns_per_op, run_parts
from bursts import bursts


def middle(case: dict[str, Any], metric: str) -> float:
    return float(case["metrics"][metric]["median"])


def wait_over_room(case: dict[str, Any]) -> float:
    """The median wait, over what a thread's turn leaves after its hold and its think."""
    room = case["threads"] * ns_per_op(case) - middle(case, "hold_ns") - middle(case, "think_ns")
    return middle(case, "wait_p50_ns") / float(room)


def waits() -> int:
    targets = Targets("Waits of the default locks on two threads, thinking for 150 to 600 ns")
    cases = locklab("run", "-t", 2, "--think", "150ns,200ns,300ns,400ns,600ns")["cases"]
    worst = max(cases, key=wait_over_room)
    targets.check("most median wait over the room for it", wait_over_room(worst), most=1.3,
                  note=worst["id"])
    speeds = [middle(case, "watched_ops_per_s") / middle(case, "ops_per_s") for case in cases]
    targets.check("watched over timed throughput, median", median(speeds),
                  note=f"{min(speeds):.2f} to {max(speeds):.2f}")
    targets.check(f"cases marked, of {len(cases)}",
                  sum("watched_vs_timed" in case for case in cases))
    return targets.missed


def default_run() -> tuple[dict[str, dict[str, float]], float]:
    """Each lock's throughput on one thread, and the seconds that the whole run took."""
    started = time.monotonic()
    cases = locklab("run")["cases"]
    return ({case["lock"]: case["metrics"]["ops_per_s"] for case in cases if case["threads"] == 1},
            time.monotonic() - started)


def noise() -> int:
    targets = Targets("The default run under bursts; the worst of 3 pairs of runs")
    errors, widths, times = [], [], []
    for _ in range(3):
        quiet, usual_time = default_run()
        with bursts():
            busy, busy_time = default_run()
        errors += [abs(busy[lock]["median"] / quiet[lock]["median"] - 1) for lock in quiet]
        widths += [(ops["high"] - ops["low"]) / ops["median"] for ops in busy.values()]
        times.append(busy_time / usual_time)
    targets.check("one thread: median's distance from quiet", max(errors), most=0.05)
    targets.check("one thread: width of the interval", max(widths), most=0.1)
    targets.check("time over the quiet run's", max(times), most=3)
    return targets.missed


def states() -> int:
    targets = Targets("ticket over ck-ticket on the default work, in 21 single runs")
    ratios, explained = [], []
    for _ in range(21):
        result = locklab("run", "-l", "ticket,ck-ticket", "-t", 2)
        ours, theirs = result["cases"]
        ratios.append(ns_per_op(theirs) / ns_per_op(ours))
        explained.append("two states" in result["groups"][0]["summary"])
    close = [0.9 <= ratio <= 1.1 for ratio in ratios]
    targets.check("between 0.9 and 1.1", sum(close), note=f"{min(ratios):.2f} to {max(ratios):.2f}")
    targets.check("those, and runs that report two states",
                  sum(near or said for near, said in zip(close, explained)), least=19)
    return targets.missed


if __name__ == "__main__":
    sys.exit(run_parts({"waits": waits, "noise": noise, "states": states}))
