"""`run` on a user's work, and `verify`: own_work.py [prediction] [call] [queue] [sides] [verify]"""

import sys
import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median
from typing import Any

from bench import BUILD, Targets, interval_of, locklab, ns_per_op, output_of, run_parts

RUNS = 20
FAULTS = ("NeverWakes", "ForgetsSleepers", "TrustsItsSleep", "TestsThenSets", "OneTicketEach",
          "FirstReaderFrees", "Wraps")


def plugin(name: str) -> str:
    return str(BUILD / "plugins" / f"{name}.so")


def figure(case: dict[str, Any], metric: str) -> float:
    return float(case["metrics"][metric]["median"])


def by_lock(*words: object) -> dict[str, dict[str, Any]]:
    return {case["lock"]: case for case in locklab("run", *words)["cases"]}


def prediction() -> int:
    """In turns, as the machine's own speed changes from second to second."""
    locks = ("ttas", "mcs", "pthread-mutex")
    errors: dict[tuple[str, str], list[float]] = {}
    gains: dict[tuple[str, str], list[float]] = {}
    for seed in range(41):
        cases = by_lock("-w", plugin("my_workload"), "-l", ",".join(locks), "-t", 2, "--rounds", 1,
                        "--duration", "40ms", "--seed", seed)
        own = {lock: float(output_of(BUILD / "bin/own_cache", lock, 0.04)) for lock in locks}
        for one, other in zip(locks, locks[1:] + locks[:1]):
            gain = own[one] / own[other]
            gains.setdefault((one, other), []).append(gain)
            errors.setdefault((one, other), []).append(
                figure(cases[one], "ops_per_s") / figure(cases[other], "ops_per_s") / gain)
    targets = Targets("The example's ratios, over those of a program of its own")
    for (one, other), ratios in errors.items():
        targets.check(f"{one} over {other}", median(ratios), 0.85, 1.15,
                      f"{interval_of(ratios)}, of {median(gains[one, other]):.2f}x")
    return targets.missed


def call() -> int:
    targets = Targets("A counter as a plugin, beyond the built-in one, in ns")
    for lock, note in ((plugin("peer_glibc"), "a lock that is called either way"),
                       ("tas", "a lock that the built-in one inlines")):
        own, counter = locklab("run", "-w", f"{plugin('counter_workload')},counter", "-l", lock,
                               "-t", 1, "--rounds", 41)["cases"]
        targets.check(note, ns_per_op(own) - ns_per_op(counter), most=3)
    return targets.missed


def queue() -> int:
    targets = Targets("One thread at a rate")
    hold_ns = 30_000
    for load in (0.3, 0.7):
        case = by_lock("-l", "tas", "-t", 1, "--hold", f"{hold_ns}ns", "--think", 0, "--rate",
                       round(load * 1e9 / hold_ns))["tas"]
        expected_ns = hold_ns * (1 + load / (2 * (1 - load)))
        targets.check(f"load {load}: mean latency over M/D/1's",
                      figure(case, "latency_mean_ns") / expected_ns, 0.85, 1.15)
    # Of 4,000 arrivals, 100 fall in the pause, and each waits for the rest of it.
    case = by_lock("-w", plugin("odd"), "--set", "does=pause,at=2000", "-l", "tas", "-t", 1,
                   "--rate", "20k", "--duration", "200ms")["tas"]
    for what, metric, expected_ns in (("p99", "latency_p99_ns", 3e6),
                                      ("p99.9", "latency_p999_ns", 4.8e6),
                                      ("mean", "latency_mean_ns", 100 * 2.5e6 / 4000)):
        targets.check(f"one 5 ms pause: {what} over what it must add",
                      figure(case, metric) / expected_ns, 0.85, 1.15)
    return targets.missed


def sides() -> int:
    targets = Targets("A writer beside five readers: its turns over a reader's")
    cases = by_lock("-l", "pthread-rwlock,rw-phase-fair", "-t", 6, "--writers", 1, "--hold", "20us",
                    "--think", 0, "--duration", "300ms", "--rounds", 7)
    parts = {lock: 5 * figure(case, "write_ops_per_s") / figure(case, "read_ops_per_s")
             for lock, case in cases.items()}
    targets.check("pthread-rwlock", parts["pthread-rwlock"], most=0.1)
    targets.check("rw-phase-fair", parts["rw-phase-fair"], least=0.1)
    return targets.missed


def verified(locks: str, seed: int) -> tuple[list[str], float]:
    """The cases that failed, and the seconds for each lock."""
    started = time.monotonic()
    cases = locklab("verify", "-l", locks, "--seed", seed)["cases"]
    return ([f"{case['id']}: {case['reason']}" for case in cases
             if case["status"] not in ("ok", "skipped")],
            (time.monotonic() - started) / len({case["lock"] for case in cases}))


def verify() -> int:
    """Two at a time, which can only make a fault harder to find, and a false alarm likelier."""
    targets = Targets("locklab verify")
    with ThreadPoolExecutor(2) as pool:
        for name in (*FAULTS, "all"):
            locks = name if name == "all" else plugin(name)
            runs = list(pool.map(verified, [locks] * RUNS, range(RUNS)))
            failures = [found for found, _ in runs if found]
            if name == "all":
                targets.check("runs in which a lock of the catalog fails", len(failures), most=0,
                              note=str(failures[:1] or ""))
            else:
                targets.check(f"{name}: runs that catch it", len(failures), least=RUNS)
            targets.check("  seconds a lock, at most", max(seconds for _, seconds in runs), most=5)
    return targets.missed


if __name__ == "__main__":
    sys.exit(run_parts({part.__name__: part for part in (prediction, call, queue, sides, verify)}))
