"""What `locklab profile` costs a program, in time and in memory, and that real ones work."""

import json
import os
import random
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from bench import BUILD, LOCKLAB, PAIRS, Targets, interval_of, output_of

FIXTURE = BUILD / "bin/profiled"
PROFILED = [str(LOCKLAB), "profile", "-o", "p.json", "--"]

# Runs a command, and prints how long it took. Inside the profiler, that leaves out the report.
TIMED = ["bash", "-c", 's=$EPOCHREALTIME; "$@" >/dev/null 2>&1; echo $s $EPOCHREALTIME', "timed"]


def seconds(prefix: list[str], command: str) -> tuple[float, float]:
    """The time that the command took, and the time spent around it."""
    shutil.rmtree("db", ignore_errors=True)
    started = time.perf_counter()
    start, end = map(float, output_of(*prefix, *TIMED, *command.split()).split())
    return end - start, time.perf_counter() - started - (end - start)


def check_slowdown(targets: Targets, command: str) -> None:
    """Medians over pairs of runs, with each going first in turn, and the ratio's 95% interval."""
    ratios, reports = [], []
    for pair in range(PAIRS):
        order: list[list[str]] = [PROFILED, []] if pair % 2 else [[], PROFILED]
        times = {bool(prefix): seconds(prefix, command) for prefix in order}
        ratios.append(times[True][0] / times[False][0])
        reports.append(times[True][1] - times[False][1])
    name = command.split()[0]
    targets.check(name, median(ratios), most=1.2 if name == "kccachetest" else 1.1,
                  note=interval_of(ratios))
    targets.check(f"{name}, seconds for start-up and the report", median(reports), most=0.5)


def peak_megabytes(*command: object) -> float:
    """Of the largest process. Pages of the recording count towards whoever touches them."""
    process = subprocess.Popen([str(word) for word in command], stderr=subprocess.DEVNULL)
    return int(os.wait4(process.pid, 0)[2].ru_maxrss) / 1000


def memcached_answers(preload: str) -> bool:
    server = subprocess.Popen([*PROFILED, "memcached", "-s", "socket", "-t", "4"]
                              + ["-u", "root"] * (os.geteuid() == 0), stderr=subprocess.DEVNULL,
                              env={**os.environ, "LD_PRELOAD": preload})
    try:
        time.sleep(1)
        with socket.socket(socket.AF_UNIX) as client, client.makefile("rwb", 0) as stream:
            client.settimeout(10)
            client.connect("socket")
            for key in range(1000):
                stream.write(b"set k%d 0 0 2\r\nhi\r\nget k%d\r\n" % (key, key))
                if [stream.readline() for _ in range(4)][2] != b"hi\r\n":
                    return False
    finally:
        server.terminate()
    return server.wait() == 0 and bool(json.loads(Path("p.json").read_text())["locks"])


def main() -> int:
    targets = Targets("The profiler, over the unprofiled program")
    for name, most in (("time-turns", 1.3), ("time-nested-turns", 1.6)):
        pairs = [(float(output_of(*PROFILED, FIXTURE, name)), float(output_of(FIXTURE, name)))
                 for _ in range(15)]
        targets.check(f"uncontended lock and unlock ({name})",
                      median(ours / plain for ours, plain in pairs), most=most,
                      note="{:.1f} ns, {:.1f} ns".format(*map(median, zip(*pairs))))
    # Before this process grows, as a child's peak starts from its parent's size.
    for name in ("million-mutexes", "many-threads"):
        targets.check(f"{name}, MB extra",
                      peak_megabytes(*PROFILED, FIXTURE, name) - peak_megabytes(FIXTURE, name),
                      most=256)
    words = [random.randbytes(4).hex() for _ in range(5000)]
    Path("text").write_text(" ".join(random.choices(words, k=2_500_000)))
    for command in ("db_bench --benchmarks=fillrandom,readrandom --num=15000 --threads=4 --db=db",
                    "kccachetest order -th 4 -rnd 100000", "pigz -p4 -c text"):
        check_slowdown(targets, command)

    output_of(*PROFILED, *"sysbench mutex --threads=4 --mutex-num=1 --mutex-locks=1000000 "
              "--mutex-loops=100 run".split())
    targets.check("sysbench mutex, millions of acquisitions",
                  json.loads(Path("p.json").read_text())["locks"][0]["acquisitions"] / 1e6, 4, 4)
    targets.check("memcached answers, with malloc and jemalloc",
                  memcached_answers("") + memcached_answers("libjemalloc.so.2"), least=2)
    return targets.exit_status()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        sys.exit(main())
