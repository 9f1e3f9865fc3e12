"""Is `locklab profile --pid` right about real programs, troubled and healthy?"""

import argparse
import json
import re
import shutil
import signal
import sys
import tempfile
import time
from dataclasses import dataclass, field
from fnmatch import fnmatch
from itertools import groupby
from pathlib import Path
from typing import Any

from bench import LOCKLAB, Targets
from real_programs import SCENARIOS, Scenario, Trouble
from stage import Stage

Result = dict[str, Any]


def verdict_of(result: Result) -> str:
    """For a release that gives no verdict, its findings imply one."""
    implied = ("deadlocked" if result.get("deadlocks") else
               "contended" if result["diagnoses"] else "clear")
    return str(result["profile"].get("verdict", implied))


def faults_if_healthy(result: Result) -> list[str]:
    alarmed = result["diagnoses"] or verdict_of(result) not in ("clear", "idle", "unknown")
    return ["a false alarm"] if alarmed else []


def faults_if_troubled(result: Result, truth: Trouble) -> list[str]:
    summary = result["profile"]["summary"]
    first = result["diagnoses"][0] if result["diagnoses"] else {}
    answer = json.dumps([summary, first.get("text"), result.get("deadlocks")])
    faults = []
    if verdict_of(result) not in truth.verdicts:
        faults.append(f"not {' or '.join(truth.verdicts)}")
    elif verdict_of(result) != "deadlocked" and first.get("kind", "") not in truth.kinds:
        faults.append(f"not {' or '.join(filter(None, truth.kinds))}")
    if not re.search(truth.names, answer):
        faults.append(f"does not name {truth.names}")
    if truth.never_says and (said := re.search(truth.never_says, summary)):
        faults.append(f'says "{said[0]}"')
    return faults


def against_counter(result: Result, waiting: float) -> tuple[list[str], str]:
    """Faults and a remark. `waiting` is the mean number of waiters, by the program's count."""
    counted = waiting * result["profile"]["wall_ns"]
    remark = f"its own counter has {counted / 1e9:.1f} s"
    if not result["diagnoses"] or "time_ns" not in result["diagnoses"][0]:
        return [], remark
    measured = result["diagnoses"][0]["time_ns"]
    faults = ["over 20% from the counter"] if abs(measured - counted) > 0.2 * counted else []
    return faults, f"{remark}, and the diagnosis {measured / 1e9:.1f} s"


@dataclass
class Judge:
    locklab: Path
    duration: str
    keep: Path | None
    troubled_right: list[bool] = field(default_factory=list)
    healthy_right: list[bool] = field(default_factory=list)
    healthy_cleared: list[bool] = field(default_factory=list)

    def attach(self, stage: Stage, pid: int, label: str) -> Result:
        """The evidence goes by way of the stage, where the ordinary user may write."""
        evidence = stage.folder / f"{label}.evidence"
        saves = self.keep and "--save" in stage.run(self.locklab, "profile", "--help")
        text = stage.run(self.locklab, "profile", "--pid", pid, "--duration", self.duration,
                         "--format", "json", *(["--save", evidence] if saves else []),
                         statuses=(0, 1))
        if self.keep:
            (self.keep / f"{label}.json").write_text(text)
            if saves:
                shutil.move(evidence, self.keep / evidence.name)
        result: Result = json.loads(text)
        return result

    def watch(self, scenario: Scenario, stage: Stage, pid: int, run: int) -> None:
        truth = scenario.trouble
        counter = truth.waited_ns if truth else None
        before, began = counter(stage) if counter else 0, time.monotonic_ns()
        result = self.attach(stage, pid, f"{scenario.name}-{run}")
        stage.check()
        faults = faults_if_troubled(result, truth) if truth else faults_if_healthy(result)
        remarks = []
        if counter:
            # The counter also runs while locklab starts and reports, so only its rate is used.
            waiting = (counter(stage) - before) / (time.monotonic_ns() - began)
            more, remark = against_counter(result, waiting)
            faults += more
            remarks.append(remark)
        if truth:
            self.troubled_right.append(not faults)
        else:
            self.healthy_right.append(not faults)
            if "verdict" in result["profile"]:
                self.healthy_cleared.append(verdict_of(result) in ("clear", "idle"))
        kinds = ",".join(diagnosis["kind"] for diagnosis in result["diagnoses"]) or "-"
        mark = f"WRONG: {', '.join(faults)}" if faults else "right"
        print(f"{scenario.name:<20} {result['profile'].get('verdict', '-'):<11} {kinds:<24}",
              "; ".join([mark, *remarks]))
        print(f"    {result['profile']['summary']}", flush=True)

    def report(self, targets: Targets) -> None:
        for what, runs, least in (("troubled runs that are right", self.troubled_right, 1),
                                  ("healthy runs with no diagnosis", self.healthy_right, 1),
                                  ("healthy runs that are clear or idle", self.healthy_cleared,
                                   0.8)):
            if runs:
                targets.check(what, sum(runs) / len(runs), least=least,
                              note=f"{sum(runs)} of {len(runs)}")


def play(scenarios: list[Scenario], judge: Judge, runs: int) -> None:
    """The scenarios have one program, which is started once."""
    with tempfile.TemporaryDirectory(prefix="verdicts-") as folder, Stage(Path(folder)) as server:
        pid = scenarios[0].program(server)
        for scenario in scenarios:
            with scenario.loaded(server) as clients:
                for run in range(1, runs + 1):
                    server.check()
                    judge.watch(scenario, clients, pid, run)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Scenarios: " + ", ".join(
        scenario.name for scenario in SCENARIOS))
    parser.add_argument("--locklab", type=Path, default=LOCKLAB, metavar="PATH")
    parser.add_argument("--runs", type=int, default=1, metavar="N", help="watches of each scenario")
    parser.add_argument("--duration", default="2s", metavar="TIME", help="of each watch")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="store results and evidence")
    parser.add_argument("patterns", nargs="*", default=["*"], metavar="NAME-PATTERN",
                        help="a name, its first words, or a glob")
    options = parser.parse_args()
    chosen = [scenario for scenario in SCENARIOS
              if any(fnmatch(scenario.name, pattern) or fnmatch(scenario.name, f"{pattern}-*")
                     for pattern in options.patterns)]
    if not chosen:
        parser.error("no scenario has such a name")
    if options.keep:
        options.keep.mkdir(parents=True, exist_ok=True)

    judge = Judge(options.locklab.resolve(), options.duration, options.keep)
    failures = 0
    for _, group in groupby(chosen, lambda scenario: scenario.program):
        scenarios = list(group)
        try:
            play(scenarios, judge, options.runs)
        except (OSError, RuntimeError, ValueError) as failure:
            failures += 1
            print(f"{', '.join(scenario.name for scenario in scenarios)}: FAILED: {failure}")
    targets = Targets("Verdicts on real programs")
    judge.report(targets)
    targets.check("programs that could not be run or watched", failures, most=0)
    return targets.exit_status()


if __name__ == "__main__":
    # So that the servers are ended too.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    sys.exit(main())
