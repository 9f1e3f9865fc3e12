"""What the harness adds to a lock, and whether a delay is as long as it says."""

import os
import sys
import time
from resource import RUSAGE_CHILDREN, getrusage
from statistics import median

from bench import BUILD, LOCKLAB, Targets, locklab, ns_per_op, output_of

PAIRS = 41


def harness_turn(lock: str, *options: str) -> float:
    result = locklab("run", "-l", lock, "-t", 1, "--rounds", 1, "--hold", 0, "--think", 0, *options)
    return ns_per_op(result["cases"][0])


def against_bare_loop(targets: Targets, lock: str, bare_lock: str, lines: int,
                      most: float | None) -> None:
    pairs = [(harness_turn(lock, "--lines", str(lines)),
              float(output_of(BUILD / "bin/bare_loop", bare_lock))) for _ in range(PAIRS)]
    ours, bare = (median(times) for times in zip(*pairs))
    targets.check(f"{lock}, --lines {lines}, over bare {bare_lock}",
                  median(harness / alone for harness, alone in pairs), most=most,
                  note=f"{ours:.2f} ns, {bare:.2f} ns")


def main() -> int:
    targets = Targets("The harness")
    started = time.monotonic()
    output_of(LOCKLAB, "run")
    targets.check(f"default run on {len(os.sched_getaffinity(0))} CPUs, seconds",
                  time.monotonic() - started, most=10 if len(os.sched_getaffinity(0)) <= 2 else 90)
    targets.check("default run, peak MB", getrusage(RUSAGE_CHILDREN).ru_maxrss / 1000, most=100)

    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    for lock in ("tas", "ticket", "pthread-mutex"):
        against_bare_loop(targets, lock, lock, 0, 1.02)
    against_bare_loop(targets, "none", "tas", 0, 0.15)
    against_bare_loop(targets, "none", "tas", 1, None)

    held = locklab("run", "-l", "tas", "-t", 1, "--think", 0, "--lines", 0, "--hold", "0,1us")
    empty, full = map(ns_per_op, held["cases"])
    targets.check("what --hold 1us adds to a turn, us", (full - empty) / 1000, 0.9, 1.1)
    sampling = locklab("run", "-l", "tas", "-t", 1, "--hold", "3us", "--think", "1us",
                       "--sample", "cpu-clock")["cases"][0]["sampling"]
    if sampling["status"] == "sampled":
        targets.check("samples in a 3 us hold, beside a 1 us think",
                      sampling["regions"]["critical_section"] / sampling["samples"], 0.7, 0.8)
    return targets.exit_status()


if __name__ == "__main__":
    sys.exit(main())
