"""How true `locklab try` is to recompiling, what its library costs, and that real programs work.

    tryout.py [fidelity] [cost] [programs]
"""

import hashlib
import os
import random
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

from bench import BUILD, Targets, locklab, seconds_for

LIBRARY = BUILD / "lib/locklab/liblocklab_swap.so"
LOOP = BUILD / "bin/recompiled"
ROUNDS = 11
Environment = dict[str, str]

# Threads, turns, multiplications inside and outside the lock, and keys of a hash table.
LOOPS = {"hash table": (2, 100_000, 0, 100, 1000), "200 multiplies": (2, 100_000, 200, 200, 0),
         "50 multiplies": (2, 150_000, 50, 50, 0), "10 multiplies": (2, 200_000, 10, 10, 0)}
LOCKS = ("ttas-backoff", "ticket", "mcs", "mcs-park")

PYTHON_THREADS = """
import queue, threading
items, sums = queue.Queue(8), []
def add(): sums.append(sum(i * i for n in iter(items.get, None) for i in range(n)))
threads = [threading.Thread(target=add) for _ in range(4)]
for thread in threads: thread.start()
for n in [*range(3000), None, None, None, None]: items.put(n)
for thread in threads: thread.join()
print(sum(sums))
"""


def swapping(lock: str, *others: str) -> Environment:
    libraries = [str(LIBRARY)] * (lock != "native") + list(others)
    return {**os.environ, "LD_PRELOAD": ":".join(libraries), "LOCKLAB_LOCK": lock}


def fidelity(targets: Targets) -> None:
    for name, work in LOOPS.items():
        tried: dict[str, list[float]] = {lock: [] for lock in LOCKS}
        compiled: dict[str, list[float]] = {lock: [] for lock in LOCKS}
        # The two alternate, since a virtual machine's cores change their distance now and then.
        for _ in range(ROUNDS):
            gains = locklab("try", "-l", ",".join(LOCKS), "--rounds", 1, "--timeout", "60s",
                            "--", LOOP, "native", *work)["try"]["vs_native"]
            native = seconds_for(LOOP, "native", *work)
            for lock in LOCKS:
                tried[lock].append(gains[lock]["ratio"])
                compiled[lock].append(native / seconds_for(LOOP, lock, *work))
        for lock in LOCKS:
            ours, theirs = median(tried[lock]), median(compiled[lock])
            targets.check(f"try over recompiled: {name}, {lock}", ours / theirs, 0.85, 1.15,
                          note=f"gains of {ours:.2f}x and {theirs:.2f}x")


def seconds_with(lock: str, *words: object) -> float:
    started = time.perf_counter()
    subprocess.run([str(word) for word in words], env=swapping(lock), check=True)
    return time.perf_counter() - started


def peak_megabytes(lock: str) -> float:
    process = subprocess.Popen([BUILD / "bin/swapped", "million-mutexes"], env=swapping(lock))
    _, status, usage = os.wait4(process.pid, 0)
    return int(usage.ru_maxrss) * 1024 / 1e6 if status == 0 else float("inf")


def cost(targets: Targets) -> None:
    turns = 5_000_000
    pairs = [[seconds_with(lock, LOOP, "native", 1, turns, 0, 0, 0) * 1e9 / turns
              for lock in ("futex", "native")] for _ in range(ROUNDS)]
    targets.check("uncontended futex over glibc's mutex",
                  median(ours / native for ours, native in pairs), most=1.15,
                  note="{:.1f} ns, {:.1f} ns".format(*map(median, zip(*pairs))))
    for lock in ("futex", "mcs", "clh", "anderson", "hmcs"):
        targets.check(f"a million mutexes as {lock}, MB extra",
                      peak_megabytes(lock) - peak_megabytes("native"), most=256)


def printed(environment: Environment, *words: str) -> bytes:
    return subprocess.run(words, env=environment, check=True, capture_output=True,
                          timeout=120).stdout


def db_bench(environment: Environment) -> object:
    shutil.rmtree("db", ignore_errors=True)
    found = re.findall(rb"\(\d+ of \d+ found\)", printed(
        environment, *"db_bench --benchmarks=fillseq,readrandom --num=1000 --threads=4 --seed=1 "
        "--db=db".split()))
    return found, hashlib.sha256(printed(dict(os.environ), "ldb", "--db=db", "scan", "--hex",
                                         "--no_value")).digest()


def kccachetest(environment: Environment) -> object:
    return re.findall(rb"(?m)^(?:count: \d+|ok)$",
                      printed(environment, *"kccachetest order -th 4 3000".split()))


def memcached(environment: Environment) -> object:
    def talk(client: int) -> list[bytes]:
        with socket.socket(socket.AF_UNIX) as link, link.makefile("rwb", 0) as stream:
            link.settimeout(60)
            link.connect("socket")
            replies = []
            for key in range(client * 300, client * 300 + 300):
                stream.write(b"set k%d 0 0 4\r\n%04d\r\nget k%d\r\n" % (key, key, key))
                replies += [stream.readline() for _ in range(4)]
            return replies

    Path("socket").unlink(missing_ok=True)
    with subprocess.Popen(["memcached", "-s", "socket", "-t", "4"]
                          + ["-u", "root"] * (os.geteuid() == 0), env=environment) as server:
        try:
            while not Path("socket").exists() and server.poll() is None:
                time.sleep(0.01)
            time.sleep(0.1)
            with ThreadPoolExecutor(4) as clients:
                replies = list(clients.map(talk, range(4)))
        finally:
            server.terminate()
    return replies, server.returncode


def programs(targets: Targets) -> None:
    words = [random.randbytes(4).hex() for _ in range(5000)]
    Path("text").write_text(" ".join(random.choices(words, k=400_000)))
    outcomes: dict[str, Callable[[Environment], object]] = {
        "db_bench": db_bench,
        "kccachetest": kccachetest,
        "pigz": lambda env: printed(env, *"pigz -p4 -c text".split()),
        "xz -T4": lambda env: printed(env, *"xz -T4 -1 --block-size=256KiB -c text".split()),
        "memcached": memcached,
        "Python threads": lambda env: printed(env, sys.executable, "-c", PYTHON_THREADS),
        "db_bench on jemalloc": db_bench}
    for name, outcome in outcomes.items():
        others = ["libjemalloc.so.2"] * ("jemalloc" in name)
        native = outcome(swapping("native", *others))
        same = []
        for lock in ("ttas", "mcs", "futex"):
            started = time.perf_counter()
            if native and outcome(swapping(lock, *others)) == native:
                same.append(f"{lock} {time.perf_counter() - started:.1f} s")
        targets.check(f"{name}: locks with the native result", len(same), least=3,
                      note=", ".join(same))


def main(*parts: str) -> int:
    targets = Targets("Swapping a program's mutexes")
    for part in (fidelity, cost, programs):
        if not parts or part.__name__ in parts:
            part(targets)
    return targets.exit_status()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        sys.exit(main(*sys.argv[1:]))
