"""What `locklab profile --pid` costs: sampler.py [cost] [crowd] [churn] [hangs] [stall]"""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from bench import BUILD, LOCKLAB, PAIRS, Targets, interval_of, locklab

WINDOW = 0.4
# Its table of processes takes about 330 s to fill.
CHURN_SECONDS = 540
STALL_RUNS = 20


@contextmanager
def running(program: str, *arguments: str) -> Iterator["subprocess.Popen[str]"]:
    with subprocess.Popen([BUILD / "bin" / program, *arguments], text=True,
                          stdout=subprocess.PIPE) as process:
        try:
            line_from(process)
            yield process
        finally:
            process.kill()


def line_from(process: "subprocess.Popen[str]") -> str:
    assert process.stdout
    return process.stdout.readline()


def attach(process: "subprocess.Popen[str]") -> "subprocess.Popen[bytes]":
    return subprocess.Popen([LOCKLAB, "profile", "--pid", str(process.pid), "--duration", "600s"],
                            stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def detach(watcher: "subprocess.Popen[bytes]") -> tuple[float, float]:
    """Seconds that the report took, and the peak MB."""
    started = time.monotonic()
    watcher.send_signal(signal.SIGINT)
    peak = os.wait4(watcher.pid, 0)[2].ru_maxrss / 1000
    return time.monotonic() - started, peak


def rate_of(process: "subprocess.Popen[str]") -> float:
    def progress() -> list[float]:
        process.send_signal(signal.SIGUSR1)
        return [float(word) for word in line_from(process).split()]
    began, before = progress()
    time.sleep(WINDOW)
    ended, after = progress()
    return (after - before) / (ended - began)


def watched_rate(process: "subprocess.Popen[str]") -> float:
    """Leaves out locklab's start and its report."""
    watcher = attach(process)
    time.sleep(0.25)
    rate = rate_of(process)
    detach(watcher)
    return rate


def cost(targets: Targets) -> None:
    for case, most in (("compute", 1.01), ("mutex", 1.03), ("handing-over", 1.03)):
        with running("slow", case, "600") as process:
            ratios = [rate_of(process) / watched_rate(process) for _ in range(PAIRS)]
        targets.check(f"{case}: time over the unwatched", median(ratios), most=most,
                      note=interval_of(ratios))


def usage_of(watcher: "subprocess.Popen[bytes]") -> tuple[float, float]:
    """CPU seconds, and resident MB."""
    fields = Path(f"/proc/{watcher.pid}/stat").read_text().rpartition(")")[2].split()
    return ((int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK"),
            int(fields[21]) * os.sysconf("SC_PAGESIZE") / 1e6)


def crowd(targets: Targets) -> None:
    with running("slow", "crowd", "600") as process:
        watcher = attach(process)
        time.sleep(5)
        early_cpu, _ = usage_of(watcher)
        # By then its store of rounds has filled.
        time.sleep(85)
        _, early_memory = usage_of(watcher)
        time.sleep(90)
        cpu, memory = usage_of(watcher)
        seconds, peak = detach(watcher)
    targets.check("5,000 threads: part of a core, first 5 s", early_cpu / 5, most=0.25)
    targets.check("5,000 threads: part of a core, 180 s", cpu / 180, most=0.25)
    targets.check("5,000 threads: peak MB", peak, most=256)
    targets.check("5,000 threads: memory at 180 s over 90 s", memory / early_memory, most=1.1)
    targets.check("5,000 threads: the report, seconds", seconds, most=2)


def churn(targets: Targets) -> None:
    script = "while :; do sleep 0.05 & sleep 0.05 & sleep 0.05 & sleep 0.01; done"
    with subprocess.Popen(["sh", "-c", script], text=True) as process:
        try:
            watcher = attach(process)
            time.sleep(CHURN_SECONDS * 2 / 3)
            _, early_memory = usage_of(watcher)
            time.sleep(CHURN_SECONDS / 3)
            _, memory = usage_of(watcher)
            _, peak = detach(watcher)
        finally:
            process.kill()
    targets.check("processes come and go: peak MB", peak, most=256)
    targets.check("processes come and go: growth in the last third", memory / early_memory,
                  most=1.1)


def stall(targets: Targets) -> None:
    """The program times its own stall. A run is a minute, unless LOCKLAB_STALL_SECONDS says."""
    seconds = float(os.environ.get("LOCKLAB_STALL_SECONDS", "60"))
    errors = []
    for run in range(STALL_RUNS):
        with running("queued", "one-stall", str(seconds * (run + 2) / (STALL_RUNS + 4))) as process:
            result = locklab("profile", "--pid", process.pid, "--duration", f"{seconds}s")
            waited_ns = float(line_from(process))
        errors += [abs(found["longest_ns"] / waited_ns - 1) for found in result["diagnoses"][:1]
                   if found["kind"] == "stall" and "purge_ledger" in found["text"]]
    targets.check("one 100 ms stall: runs that find it, within 20%",
                  sum(error <= 0.2 for error in errors) / STALL_RUNS, least=0.95,
                  note=f"largest error {max(errors, default=0):.0%}")


def hangs(targets: Targets) -> None:
    slowest = 0.0
    for case in ("cycle", "holder-ended", "through-loader", "second-read", "home-made"):
        with running("hanging", case) as process:
            started = time.monotonic()
            found = locklab("profile", "--pid", process.pid)["deadlocks"]
            slowest = max(slowest, time.monotonic() - started if found else float("inf"))
    targets.check("slowest of five kinds of hang, seconds", slowest, most=3)


def main(names: list[str]) -> int:
    targets = Targets("The sampler")
    for part in (cost, crowd, churn, hangs, stall):
        if part.__name__ in names or not names:
            part(targets)
    return targets.exit_status()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        sys.exit(main(sys.argv[1:]))
