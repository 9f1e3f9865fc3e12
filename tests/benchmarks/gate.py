"""How often the gates cry wolf, and how often they miss a planted slowdown."""

import json
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

from bench import LOCKLAB, ROOT, Targets, locklab, ns_per_op, output_of, seconds_for

DEFAULT_LOCKS = "tas,ttas,ttas-backoff,ticket,mcs,clh,futex,pthread-mutex"


def build_plugin(folder: Path, steps: int) -> Path:
    plugin = folder / f"steps{steps}.so"
    output_of("cc", "-O2", "-shared", "-fPIC", f"-I{ROOT}/include", f"-DSTEPS={steps}",
              ROOT / "tests/cli/slowed_plugin.c", "-o", plugin)
    return plugin


def slowdown(plain: Path, slowed: Path) -> float:
    old, new = locklab("run", "-l", f"old={plain},new={slowed}", "-t", 1)["cases"]
    return ns_per_op(new) / ns_per_op(old) - 1


def slowed_by(folder: Path, plain: Path, share: float) -> tuple[Path, float]:
    """A plugin whose operations take `share` longer on one thread, and what it came to."""
    steps = 100
    for _ in range(3):
        steps = max(1, round(steps * share / slowdown(plain, build_plugin(folder, steps))))
    slowed = build_plugin(folder, steps)
    return slowed, slowdown(plain, slowed)


def verdicts(result: dict[str, Any]) -> Counter[str]:
    return Counter(comparison["verdict"] for comparison in result["gate"]["comparisons"])


def decided(gates: list[Counter[str]]) -> float:
    total: Counter[str] = sum(gates, Counter())
    return 1 - total["inconclusive"] / total.total()


def paired(folder: Path, plain: Path) -> int:
    targets = Targets("The paired gate, at 5%")
    durations = []

    def gate(new: Path) -> Counter[str]:
        started = time.monotonic()
        result = locklab("run", "-l", f"old={plain},new={new}", "--baseline", "old",
                         "--threshold", "5%")
        durations.append(time.monotonic() - started)
        return verdicts(result)

    slowed, share = slowed_by(folder, plain, 0.15)
    same = [gate(plain) for _ in range(40)]
    targets.check("false alarms in 40 runs", sum(found["regressed"] > 0 for found in same), most=1)
    targets.check("comparisons decided in those", decided(same))
    targets.check("slowdowns caught in 20 runs",
                  sum(gate(slowed)["regressed"] > 0 for _ in range(20)), least=19,
                  note=f"{share:.1%} slower")
    targets.check("longest run, seconds", max(durations), most=20)
    return targets.missed


def stored(folder: Path, plain: Path) -> int:
    targets = Targets("The stored gate, at 10%, on the default run with one plugin added")

    def store(name: str, plugin: Path) -> Path:
        locklab("run", "-l", f"{DEFAULT_LOCKS},mine={plugin}", "-o", folder / name)
        return folder / name

    slowed, share = slowed_by(folder, plain, 0.5)
    # A slowed run lies between each two plain ones, which are then about 20 seconds apart.
    before = store("plain0.json", plain)
    same, caught = [], 0
    for pair in range(1, 21):
        gate = locklab("compare", before, store(f"slowed{pair}.json", slowed))["gate"]
        caught += any(found["verdict"] == "regressed" and "/mine/" in found["id"]
                      for found in gate["comparisons"])
        after = store(f"plain{pair}.json", plain)
        same.append(verdicts(locklab("compare", before, after)))
        before = after
    targets.check("false alarms in 20 pairs", sum(found["regressed"] > 0 for found in same), most=1)
    targets.check("comparisons decided in those", decided(same), least=0.5)
    targets.check("slowdowns caught in 20 pairs", caught, least=19, note=f"{share:.1%} slower")
    return targets.missed


def many_hosts(folder: Path) -> int:
    targets = Targets("Reports on many hosts")
    result = locklab("run")
    files = [folder / f"host{number}.json" for number in range(100)]
    for file in files:
        result["machine"]["host"] = file.stem
        file.write_text(json.dumps(result))
    few, many = (min(seconds_for(LOCKLAB, "report", *files[:count]) for _ in range(5))
                 for count in (10, 100))
    targets.check("100 hosts over 10", many / few, most=11, note=f"{many:.3f} s, {few:.3f} s")
    return targets.missed


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if len(sys.argv) > 1 else scratch)
        plain = build_plugin(folder, 0)
        return 1 if many_hosts(folder) + paired(folder, plain) + stored(folder, plain) else 0


if __name__ == "__main__":
    sys.exit(main())
