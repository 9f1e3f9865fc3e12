"""Stored results to test with: the sample of format version 1, and changed copies of it."""

import json

from driver import ROOT, ProgramTest

SAMPLES = ROOT / "tests/samples"


def scale(summary, factor):
    for key in ("median", "low", "high"):
        summary[key] *= factor
    summary["samples"] = [sample * factor for sample in summary["samples"]]


def steady_sample():
    """The sample with its noise replaced by 1%, so that verdicts follow from the test's changes."""
    result = json.loads((SAMPLES / "run-v1.json").read_text())
    summaries = [summary for case in result["cases"] for summary in case["metrics"].values()]
    summaries += [summary for group in result["groups"] for summary in group["references"].values()]
    for summary in summaries:
        middle = summary["median"]
        summary.update(low=middle * 0.996, high=middle * 1.004, confidence=0.96,
                       samples=[middle * (1 + step / 1000) for step in range(-7, 8)])
    return result


class StoredTest(ProgramTest):
    def store(self, name, locks=None, machine=1.0, metric="ops_per_s", host=None, change=None):
        """`locks` scales some locks' metric. `machine` scales every throughput and reference."""
        result = steady_sample()
        for case in result["cases"]:
            scale(case["metrics"]["ops_per_s"], machine)
            scale(case["metrics"][metric], (locks or {}).get(case["lock"], 1))
        for group in result["groups"]:
            for reference in group["references"].values():
                scale(reference, machine)
        if host is not None:
            result["machine"]["host"] = host
        if change:
            change(result)
        (self.folder / name).write_text(json.dumps(result))
        return name
