"""The profiler on programs that give it a great deal to report: its time, memory and lines."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from bench import BUILD, LOCKLAB, Targets, run_parts

OVERSIZED = BUILD / "bin/oversized"


def measure(targets: Targets, what: str, *arguments: object, hangs: bool) -> None:
    """A hang's time counts from the start. Otherwise the program's own run is left out."""
    with tempfile.TemporaryDirectory() as folder:
        result, report = Path(folder, "result.json"), Path(folder, "report")
        options = ["--fail-on", "deadlock"] if hangs else []
        started = time.perf_counter()
        with report.open("w") as output:
            process = subprocess.Popen(
                [str(word) for word in (LOCKLAB, "profile", "-o", result, *options, *arguments)],
                stdout=output, stderr=output)
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        if os.waitstatus_to_exitcode(status) != int(hangs):
            raise RuntimeError(f"{what} ended wrongly: {report.read_text()[-2000:]}")
        if not hangs:
            seconds -= json.loads(result.read_text())["profile"]["wall_ns"] / 1e9
        targets.check(f"{what}: seconds", seconds, most=3)
        # The kernel gives the peak of locklab or of a program that it started, whichever is more.
        targets.check(f"{what}: peak MB", usage.ru_maxrss * 1024 / 1e6, most=300)
        targets.check(f"{what}: lines", len(report.read_text().splitlines()), most=200)


def stacks() -> int:
    targets = Targets("A 2 s run whose waits come from up to 131,072 stacks")
    measure(targets, "started", "--", OVERSIZED, "stacks", 131072, hangs=False)
    return targets.missed


def deadlock(title: str, case: str, threads: int) -> int:
    targets = Targets(title)
    words = [str(OVERSIZED), case, str(threads)]
    measure(targets, "started", "--timeout", "120s", "--", *words, hangs=True)
    with subprocess.Popen(words, stdout=subprocess.PIPE) as program:
        try:
            assert program.stdout is not None
            program.stdout.readline()
            measure(targets, "attached", "--pid", program.pid, "--duration", "120s", hangs=True)
        finally:
            program.kill()
    return targets.missed


if __name__ == "__main__":
    sys.exit(run_parts({
        "stacks": stacks,
        "ring": lambda: deadlock("A deadlock of 1,000 threads in a ring", "ring", 1000),
        "behind": lambda: deadlock("5,000 threads behind a deadlock", "behind", 5000)}))
