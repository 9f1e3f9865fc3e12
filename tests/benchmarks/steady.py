"""steady beside other libraries' mutexes, and bravo beside glibc's read-write lock.

    steady.py [regimes] [asleep] [crowd] [programs] [readers]

LOCKLAB_WORK gives other regimes, as in "200ns/300ns 5us/1us", and LOCKLAB_THREADS other counts.
"""

import os
import random
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

from bench import BUILD, Targets, locklab, run_parts
from tryout import PYTHON_THREADS

PEERS = ("glibc", "adaptive", "absl", "nsync", "tbb")
WORK = os.environ.get("LOCKLAB_WORK", "50ns/150ns 1us/2us 20us/20us").split()
THREADS = os.environ.get("LOCKLAB_THREADS", "1,2,4,16").split(",")
ROUNDS = int(os.environ.get("LOCKLAB_ROUNDS", 21))

Metrics = dict[str, Any]


def as_plugins(*names: str) -> str:
    return ",".join(f"{name}={BUILD}/plugins/peer_{name}.so" for name in names)


def by_lock(command: str, *words: object) -> dict[str, Metrics]:
    return {case["lock"]: case["metrics"] for case in locklab(command, *words)["cases"]}


def paired(ours: Metrics, theirs: Metrics, metric: str) -> float:
    return float(median(one / other for one, other
                        in zip(ours[metric]["samples"], theirs[metric]["samples"])))


def regimes() -> int:
    targets = Targets("steady over the best of its peers, all called as plugins")
    ratios = []
    longest = {"Steady": 0.0, "tbb": 0.0}
    for hold, think in (work.split("/") for work in WORK):
        for threads in THREADS:
            locks = by_lock("run", "-l", as_plugins("Steady", *PEERS), "-t", threads,
                            "--hold", hold, "--think", think, "--duration", "40ms",
                            "--set", "think-distribution=exponential", "--rounds", ROUNDS)
            ratio, best = min((paired(locks["Steady"], locks[peer], "ops_per_s"), peer)
                              for peer in PEERS)
            ratios.append(ratio)
            waits = {name: locks[name].get("wait_max_ns", {}).get("median", 0) / 1e6
                     for name in longest}
            longest = {name: max(longest[name], waits[name]) for name in longest}
            targets.check(f"hold {hold}, think {think}, {threads} threads", ratio, least=0.95,
                          note=f"{best}; {paired(locks['Steady'], locks['glibc'], 'ops_per_s'):.2f}"
                          f" of glibc; longest wait {waits['Steady']:.2f} ms, {waits['tbb']:.2f}")
    targets.check("geometric mean", geometric_mean(ratios), least=1)
    targets.check("longest wait in ms, and oneTBB's as the limit", longest["Steady"],
                  most=round(longest["tbb"], 3))
    return targets.missed


def asleep() -> int:
    targets = Targets("The holder sleeps for 10 ms: CPU time for an operation, over glibc's")
    for threads in (2, 4, 16):
        locks = by_lock("run", "-l", as_plugins("Steady", "glibc"), "-t", threads,
                        "--hold-sleep", "10ms", "--duration", "400ms", "--rounds", 7)
        targets.check(f"{threads} threads",
                      paired(locks["Steady"], locks["glibc"], "cpu_ns_per_op"), most=1.2)
    return targets.missed


def crowd() -> int:
    targets = Targets("Modelled throughput")
    cases = locklab("model", "-l", "steady,ttas,mcs", "-t", "64,128,256")["cases"]
    speed = {(case["lock"], case["threads"]): case["metrics"]["ops_per_s"]["median"]
             for case in cases}
    for cores in (64, 128, 256):
        targets.check(f"steady over ttas, on {cores} cores",
                      speed["steady", cores] / speed["ttas", cores], least=2,
                      note=f"{speed['steady', cores] / speed['mcs', cores]:.2f} of mcs")
    targets.check("steady on 256 cores, over 64", speed["steady", 256] / speed["steady", 64],
                  least=0.7)
    return targets.missed


def shell(text: str) -> list[object]:
    return ["--", "sh", "-c", text]


def memcached() -> list[object]:
    Path("load.py").write_text("""
import socket, threading
def talk(client):
    link = socket.socket(socket.AF_UNIX)
    link.connect("socket")
    batch = b"".join(b"set k%d 0 0 4 noreply\\r\\nabcd\\r\\nget k%d\\r\\n" % (key, key + client)
                     for key in range(500)) + b"version\\r\\n"
    for _ in range(150):
        link.sendall(batch)
        tail = b""
        while b"VERSION" not in (tail := tail[-8:] + link.recv(1 << 20)):
            pass
for client in range(4):
    threading.Thread(target=talk, args=[client]).start()
""")
    return ["--load", f"{sys.executable} load.py", "--", "memcached", "-s", "socket", "-t", 4,
            *["-u", "root"] * (os.geteuid() == 0)]


def mariadb() -> list[object]:
    options = (f"--no-defaults --datadir={Path.cwd()}/data --innodb-log-file-size=16M "
               + "--user=root" * (os.geteuid() == 0))
    server = f"mariadbd {options} --skip-networking --socket={Path.cwd()}/db.socket"
    client = "sysbench oltp_read_write --mysql-socket=db.socket --mysql-user=root"
    os.environ["PATH"] += ":/usr/sbin"
    if os.system(f"(set -e; mariadb-install-db {options} --skip-test-db "
                 f"--auth-root-authentication-method=normal; {server} & "
                 "until mariadb -S db.socket -u root -e 'CREATE DATABASE sbtest'; do sleep 1; done;"
                 f"{client} prepare; kill $!; wait) >log 2>&1") != 0:
        raise RuntimeError(Path("log").read_text())
    return ["--load", f"{client} --threads=16 --time=1 run",
            "--metric", r"queries: .*\(([0-9.]+)", "--", *server.split(),
            "--innodb-flush-log-at-trx-commit=0"]


def one_shard() -> list[object]:
    os.system("db_bench --db=cache --benchmarks=fillseq,compact --num=1000 >log 2>&1")
    return ["--metric", "([0-9]+) ops/sec", *shell(
        "db_bench --db=cache --use_existing_db --benchmarks=readrandom --num=1000 --threads=2 "
        "--cache_numshardbits=0 --reads=100000")]


def pigz() -> list[object]:
    words = [random.randbytes(4).hex() for _ in range(5000)]
    Path("text").write_text(" ".join(random.choices(words, k=1_500_000)))
    return shell("pigz -p4 -c text")


def programs() -> int:
    """LOCKLAB_PROGRAMS picks some. MariaDB needs `scripts/setup --servers`."""
    targets = Targets("Through `locklab try`: steady's gain over native")
    commands: dict[str, Callable[[], list[object]]] = {
        "db_bench": lambda: shell("db_bench --benchmarks=fillrandom,readrandom --num=15000 "
                                  "--threads=4 --db=db"),
        "kccachetest": lambda: shell("kccachetest order -th 4 -rnd 100000"),
        "pigz": pigz, "memcached": memcached, "mariadb": mariadb,
        "python": lambda: ["--", sys.executable, "-c", PYTHON_THREADS], "one-shard": one_shard}
    for name in os.environ.get("LOCKLAB_PROGRAMS", ",".join(commands)).split(","):
        gain = locklab("try", "-l", "steady", "--rounds", ROUNDS,
                       *commands[name]())["try"]["vs_native"]["steady"]
        targets.check(name, gain["ratio"], least=1 if name == "one-shard" else 0.97,
                      note=f"{gain['low']:.3f} to {gain['high']:.3f}")
    return targets.missed


def readers() -> int:
    targets = Targets("Two readers and no writer: bravo over pthread-rwlock")
    for work, least in ((("--hold", 0, "--think", 0), 2), ((), None)):
        locks = by_lock("run", "-l", as_plugins("Bravo", "rwlock"), "-t", 2, "--reads", "100%",
                        *work)
        targets.check("no delays" if work else "the default work",
                      paired(locks["Bravo"], locks["rwlock"], "ops_per_s"), least=least)
    return targets.missed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        sys.exit(run_parts({part.__name__: part
                            for part in (regimes, asleep, crowd, programs, readers)}))
