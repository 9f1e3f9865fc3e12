"""The instruments against plain loops, and how far the lecture's verdicts repeat."""

import os
import sys
import tempfile
import time
from collections import Counter, defaultdict
from statistics import median

from bench import BUILD, LOCKLAB, Targets, locklab, ns_per_op, output_of, seconds_for


def instruments(targets: Targets) -> None:
    cpus = sorted(os.sched_getaffinity(0))[:2]
    ratios = []
    for _ in range(41):
        cases = locklab("latency", "--cpus", f"{cpus[0]},{cpus[1]}", "-l", "tas",
                        "--rounds", 1)["cases"]
        ours, = [case for case in cases if case["workload"] == "ping-pong"]
        ratios.append(ours["metrics"]["latency_ns"]["median"]
                      / float(output_of(BUILD / "bin/ping_pong", *cpus)))
    targets.check("core to core, over a plain ping-pong", median(ratios), 0.85, 1.15)

    for case in locklab("litmus")["cases"]:
        if case["workload"] != "message-passing" and case["status"] != "skipped":
            unfenced = case["params"]["remedy"] == "none"
            targets.check(f"{case['id']}, times seen", case["metrics"]["seen"]["median"],
                          least=1 if unfenced else None, most=None if unfenced else 0)
    targets.check("model of every spinning lock, 2 to 64 cores, s",
                  seconds_for(LOCKLAB, "model", "-l", "spin,queue,numa,rw"), most=20)


def model_beside_measurement(targets: Targets) -> None:
    """Costs are measured afresh before each run, since a virtual machine's cores move."""
    pairs: dict[str, list[tuple[float, float]]] = defaultdict(list)
    work = ("-l", "tas,ticket,mcs,clh", "-t", 2)
    with tempfile.NamedTemporaryFile(suffix=".json") as costs:
        for _ in range(11):
            locklab("latency", "-l", "tas", "--rounds", 3, "-o", costs.name)
            measured = {case["lock"]: ns_per_op(case)
                        for case in locklab("run", *work, "--rounds", 3)["cases"]}
            for case in locklab("model", *work, "--latency", costs.name)["cases"]:
                pairs[case["lock"]].append((ns_per_op(case), measured[case["lock"]]))
    for lock, times in pairs.items():
        targets.check(f"{lock} on two cores, modelled over measured time",
                      median(modelled / real for modelled, real in times),
                      note="{:.0f} ns, {:.0f} ns".format(*map(median, zip(*times))))


def lecture(targets: Targets) -> None:
    runs, durations = [], []
    for _ in range(10):
        started = time.monotonic()
        runs.append({claim["text"]: claim["verdict"] for chapter in locklab("lecture")["chapters"]
                     for claim in chapter["claims"] if claim["verdict"] != "inconclusive"})
        durations.append(time.monotonic() - started)
    votes: dict[str, Counter[str]] = defaultdict(Counter)
    for run in runs:
        for text, verdict in run.items():
            votes[text][verdict] += 1
    agreeing = sum(all(votes[text].most_common(1)[0][0] == verdict for text, verdict in run.items())
                   for run in runs)
    targets.check("longest lecture, seconds", max(durations), most=60)
    targets.check("lectures of 10 with the same verdicts", agreeing, least=9,
                  note="; ".join(text for text, found in votes.items() if len(found) > 1))


def main() -> int:
    targets = Targets("Latency, litmus, the model and the lecture")
    instruments(targets)
    model_beside_measurement(targets)
    lecture(targets)
    return targets.exit_status()


if __name__ == "__main__":
    sys.exit(main())
