"""Whether a contended program runs and waits under the recorder as it does without it.

LOCKLAB_ROUNDS sets the rounds. Name programs on the command line to run only those.
"""

import json
import os
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

from bench import BUILD, LOCKLAB, Targets, interval_of, output_of, run_parts

ROUNDS = int(os.environ.get("LOCKLAB_ROUNDS", 21))
SECONDS = 0.7
THREADS = max(2, min(4, len(os.sched_getaffinity(0))))

# The kind, and the nanoseconds of a hold and of a think.
PROGRAMS = {
    "cache": ("cache", 100, 300),
    "50ns": ("plain", 50, 150),
    "200ns": ("plain", 200, 400),
    "1us": ("plain", 1000, 1500),
    "5us": ("plain", 5000, 5000),
    "20us": ("plain", 20_000, 10_000),
    "nested": ("nested", 500, 700),
    "rwlock": ("rwlock", 2000, 1000),
}


def profiled(words: list[object], *options: str) -> tuple[float, float]:
    """Operations a second, and the share of the threads' time that locks took."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "profile.json")
        speed = float(output_of(LOCKLAB, "profile", "-o", file, *options, "--", *words).split()[0])
        diagnoses = json.loads(file.read_text()).get("diagnoses", [])
    return speed, sum(one["share"] for one in diagnoses if one["kind"] == "lock-wait")


def compare(name: str) -> int:
    kind, hold, think = PROGRAMS[name]
    words: list[object] = [BUILD / "bin/contended", kind, THREADS, hold, think, SECONDS]
    speeds, recorded_shares, sampled_shares = [], [], []
    for _ in range(ROUNDS):
        alone = float(output_of(*words))
        speed, share = profiled(words)
        speeds.append(speed / alone)
        recorded_shares.append(share)
        sampled_shares.append(profiled(words, "--no-preload")[1])
    targets = Targets(f"{kind}, {THREADS} threads, hold {hold} ns, think {think} ns")
    targets.check("speed with the recorder, over alone", median(speeds), 0.8, 1.05,
                  interval_of(speeds))
    recorded, sampled = median(recorded_shares), median(sampled_shares)
    note = f"{recorded:.1%}, {sampled:.1%}"
    if sampled > 0:
        targets.check("the lock's share, over the sampler's alone", recorded / sampled,
                      0.667, 1.333, note)
    else:
        targets.check("the lock's share, where the sampler sees none", recorded, note=note)
    return targets.missed


if __name__ == "__main__":
    sys.exit(run_parts({name: partial(compare, name) for name in PROGRAMS}))
