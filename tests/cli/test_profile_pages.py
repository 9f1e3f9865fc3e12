"""What a stored profile's typed fields become in a report."""

import json

from driver import ProgramTest
from stored import SAMPLES


def place(function, *callers):
    stack = [{"function": "pthread_cond_wait", "module": "libc.so.6"}]
    stack += [{"function": name, "module": "server"} for name in (function, *callers)]
    return {"site": function, "function": function, "stack": stack}


def site(function, *callers):
    return {"count": 1, "time_ns": 1000, **place(function, *callers)}


def diagnosis(kind, **more):
    return {"kind": kind, "subject": f"the {kind} subject", "share": 0.42, "text": f"A {kind}.",
            "advice": "", "waiters": [site("borrow")], "holders": [site("query")], **more}


def group(threads, activity, function, wakeups=0):
    return {"threads": threads, "names": ["worker"], "share": 0.01, "waits_on": "a condition",
            "wakeups": wakeups, "activity": activity,
            "stack": place(function, "second", "third", "fourth", "fifth")["stack"]}


def stuck(thread, holder, function="transfer"):
    return {"process": 1, "thread": thread, "holds": [f"fork+{thread}"], "held_by": [holder],
            "waits_for": f"fork+{holder}", **place(function, *"abcdefg")}


def ring(size, first=1, function="transfer"):
    return [stuck(first + seat, first + (seat + 1) % size, function) for seat in range(size)]


def typed_profile(verdict, run=(), **fields):
    result = json.loads((SAMPLES / "profile-attached-v1.json").read_text())
    result["profile"].update({"verdict": verdict, "summary": "UNREAD", "finding": "Found.",
                              **dict(run)})
    return {**result, "diagnoses": [], **fields}


class Pages(ProgramTest):
    def store(self, *arguments, name="p.json", **fields):
        (self.folder / name).write_text(json.dumps(typed_profile(*arguments, **fields)))
        return name

    def report(self, *arguments, form="table", **fields):
        name = self.store(*arguments, **fields)
        self.assertEqual(self.result("report", name), typed_profile(*arguments, **fields))
        return self.locklab("report", name, "--format", form).stdout

    def test_the_answer_comes_from_the_typed_fields(self):
        report = self.report("contended", {"advice": "Grow it.", "caveats": ["Short."]},
                             diagnoses=[diagnosis("resource-wait")])
        self.assertIn("resource-wait, 42%: Found.\nCaveat: Short.\n", report)
        self.assertIn("Next: Grow it.", report)
        self.assertNotIn("UNREAD", report)

    def test_perf_top_is_not_for_a_program_that_uses_no_cpu(self):
        for verdict in ("clear", "idle", "stuck", "deadlocked"):
            self.assertEqual("perf top" in self.report(verdict), verdict == "clear")

    def test_each_kind_has_its_own_lead_and_labels(self):
        for kind, lead, label in (("stall", "stall, 120 ms:", "held in"),
                                  ("stuck", "stuck:", "stands in"),
                                  ("bottleneck", "bottleneck, 42%:", "busy in"),
                                  ("resource-wait", "resource-wait, 42%:", "inside")):
            report = self.report("contended", diagnoses=[diagnosis(kind, longest_ns=120e6)] * 2)
            self.assertIn(f"{lead} Found.", report)
            self.assertRegex(report, f"{label} +100%  query")
            self.assertNotIn("Advice:", report)

    def test_idle_groups_are_shorter_and_give_way_first(self):
        groups = [group(9, "idle", "rest")] * 100 + [group(1, "stuck", "hang", wakeups=3)]
        report = self.report("stuck", thread_groups=groups,
                             diagnoses=[diagnosis("lock-wait")] * 100)
        self.assertRegex(report, "9 threads .worker.*a condition, never woke\n +at +rest\n"
                                 " +from second\n  9")
        self.assertRegex(report, "woke at least 3 times\n +at +pthread_cond_wait\n +from hang\n")
        left_out = 100 - report.count("never woke")
        self.assertIn(f"and {left_out} more groups, with {9 * left_out} threads", report)
        self.assertLess(report.count("\n"), 110)

    def test_large_deadlocks_make_short_reports(self):
        behind = [{**stuck(thread, 1, "visit"), "holds": []} for thread in range(3, 5003)]
        for deadlocks, said in (
                ([ring(1000)], "997 more threads"),
                ([behind + ring(2)], "threads 3, 4 and 4998 more hold nothing"),
                ([ring(2, 2 * at) for at in range(300)], "299 more deadlocks at the same"),
                ([ring(2, 2 * at, f"f{at}") for at in range(300)], "298 more deadlocks at other")):
            report = self.report("deadlocked", deadlocks=[
                {"threads": threads, "reason": "Dr. Who. Waits.", "advice": "Order them."}
                for threads in deadlocks])
            self.assertIn(said, report)
            self.assertIn("Found.\nDr. Who. Waits.\n", report)
            self.assertIn("Next: Order them.", report)
            self.assertLess(report.count("\n"), 70)

    def test_long_lock_order_cycles_are_shortened_and_many_are_counted(self):
        def cycle(size):
            return {"edges": [{"from": f"fork+{at}", "to": f"fork+{(at + 1) % size}",
                               **place("dine")} for at in range(size)]}
        report = self.report("clear", cycles=[cycle(1000)] + [cycle(2)] * 49)
        self.assertIn("  C: fork+2\n", report)
        self.assertIn("and 998 more steps", report)
        self.assertIn("45 more lock-order cycles", report)
        self.assertLess(report.count("\n"), 100)

    def test_the_page_draws_who_waits_for_whom(self):
        html = self.report("contended", form="html", diagnoses=[
            diagnosis("bottleneck", holders=[], awaited="<gzip> (process 12)")])
        self.assertRegex(html, "(?s)Who waits for whom.*>borrow</text>.*>the bottleneck subject"
                               "</text>.*>&#60;gzip&#62; .process 12.</text>")

    def test_idle_waits_are_exported_only_where_nothing_is_wrong(self):
        waits = [{"subject": "a pool", "activity": "resource-wait", **site("borrow", "main")},
                 {"subject": "a timer", "activity": "idle", **site("tick")}]
        pool = "main;borrow;pthread_cond_wait;[a pool] 1000\n"
        self.assertEqual(self.report("contended", form="folded", sampled_waits=waits,
                                     diagnoses=[diagnosis("resource-wait")]), pool)
        self.assertEqual(self.report("clear", form="folded", sampled_waits=waits),
                         pool + "tick;pthread_cond_wait;[a timer] 1000\n")

    def test_compare_sets_verdicts_and_the_split_of_time_side_by_side(self):
        def split(**shares):
            return {"wall_ns": 1, "looks": 0, "clock_samples": 0, "timeline": [], "activities": [
                {"activity": name, "time_ns": 1, "share": share, "share_error": 0.03}
                for name, share in shares.items()]}
        files = (self.store("contended", name="a.json",
                            thread_time=split(working=0.2, bottleneck=0.8)),
                 self.store("clear", name="b.json", thread_time=split(working=0.9, idle=0.1)))
        result = self.result("compare", *files)
        self.assertEqual([(one["activity"], one["before"], one["after"])
                          for one in result["activity_changes"]],
                         [("bottleneck", 0.8, 0), ("working", 0.2, 0.9), ("idle", 0, 0.1)])
        self.assertIn("from contended to clear", result["summary"])
        self.assertIn("behind a bottleneck fell from 80% to 0%", result["summary"])
        self.assertRegex(self.locklab("compare", *files).stdout, r"working +20% +90% +\+70.0 +4.2")
        self.assertIn("did not clearly change",
                      self.result("compare", files[0], files[0])["summary"])
