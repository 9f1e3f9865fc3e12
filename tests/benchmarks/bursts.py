"""Other work for a busy runner: 6 ms bursts on each CPU, about a third of the time."""

import multiprocessing
import os
import random
import time
from collections.abc import Iterator
from contextlib import contextmanager

BURST = 0.006
MEAN_GAP = 0.012


def burst_on(cpu: int, parent: int) -> None:
    os.sched_setaffinity(0, {cpu})
    gaps = random.Random()
    while os.getppid() == parent:
        time.sleep(gaps.uniform(0, 2 * MEAN_GAP))
        # CPU time, so that sharing the CPU does not shorten a burst's work.
        end = time.thread_time() + BURST
        while time.thread_time() < end:
            pass


@contextmanager
def bursts() -> Iterator[None]:
    workers = [multiprocessing.Process(target=burst_on, args=(cpu, os.getpid()), daemon=True)
               for cpu in os.sched_getaffinity(0)]
    for worker in workers:
        worker.start()
    try:
        yield
    finally:
        for worker in workers:
            worker.kill()
            worker.join()
