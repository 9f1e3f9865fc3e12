"""The names, figures and pictures of a profile, and comparing two."""

import json
import subprocess

from driver import BUILD, QUICK
from profiling import AWKWARD, FIXTURE, ProfileTest, by_name
from stored import SAMPLES


class Figures(ProfileTest):
    def test_each_thread_counts_once_whether_or_not_it_locks(self):
        self.assertEqual(self.profile(AWKWARD, "eight-threads")["profile"]["threads"], 8)

    def test_a_wait_that_times_out_is_no_contention(self):
        lock = by_name(self.profile(AWKWARD, "timeouts"))["first"]
        self.assertEqual((lock["acquisitions"], lock["contentions"], lock["failed_waits"]),
                         (1, 0, 5))

    def test_light_stacks_are_folded_and_their_time_is_kept(self):
        lock, = self.profile(BUILD / "bin/oversized", "stacks", 131072, 1000)["locks"]
        if lock["contentions"] < 3000:
            self.skipTest("the machine was too busy for so many waits")
        self.assertLess(len(lock["waiters"]), 1010)
        self.assertIn({"function": "(other callers)"},
                      [site["stack"][-1] for site in lock["waiters"] if site["function"] == "post"])
        # The busiest instance's time is counted apart from the sites'.
        self.assertEqual(sum(site["time_ns"] for site in lock["waiters"]),
                         lock["busiest"]["wait_ns"])
        self.assertLess(self.done.stderr.count("\n"), 200)


class Names(ProfileTest):
    def test_statics_of_one_name_stay_apart_in_two_files_and_in_two_libraries(self):
        for name in ("cache", "the log"):
            (self.folder / f"{name}.c").write_text(
                "#include <pthread.h>\nstatic pthread_mutex_t lock;\n"
                f"void use_{name[-3:]}(void) {{ pthread_mutex_lock(&lock); }}\n")
        (self.folder / "main.c").write_text(
            "void use_che(void), use_log(void);\nint main(void) { use_che(); use_log(); }\n")
        for words in (["-o", "one", "main.c", "cache.c", "the log.c"],
                      ["-shared", "-o", "libcache.so", "cache.c"],
                      ["-shared", "-o", "liblog.so", "the log.c"],
                      ["-o", "two", "main.c", "./libcache.so", "./liblog.so"]):
            subprocess.run(["cc", "-fPIC", "-pthread", *words], cwd=self.folder, check=True)
        self.assertEqual(set(by_name(self.profile("./one"))), {"lock@cache.c", "lock@the_log.c"})
        self.assertEqual(set(by_name(self.profile("./two"))),
                         {"lock@libcache.so", "lock@liblog.so"})

    def test_callers_tell_apart_what_goes_through_a_wrapper(self):
        locks = self.profile(AWKWARD, "wrapped")["locks"]
        for maker, waiter in (("input", "reader"), ("output", "writer")):
            lock, = (lock for lock in locks if f" < {maker} (" in lock["name"])
            self.assertRegex(lock["waiters"][0]["site"], rf"^get \(.*\) < {waiter} \(")
            self.assertEqual(lock["waiters"][0]["function"], "get")
            self.assertIn("hold_up", lock["holders"][0]["site"])
            self.assertIn(lock["name"], self.done.stderr)

    def test_also_in_a_stripped_program(self):
        subprocess.run(["objcopy", "--strip-all", AWKWARD, self.folder / "bare"], check=True)
        locks = [lock for lock in self.profile("./bare", "wrapped")["locks"]
                 if lock["type"] == "mutex"]
        sites = {lock[role][0]["site"] for lock in locks for role in ("waiters", "holders")}
        self.assertEqual((len(locks), len(sites)), (2, 4))

    def test_a_cycle_labels_its_locks_with_type_mode_and_thread(self):
        self.profile(FIXTURE, "reader-and-writer")
        self.assertRegex(self.done.stderr, "[AB]: rwlock other_table\n")
        self.assertRegex(self.done.stderr, r"thread \d+ holds [AB] for reading")
        self.assertRegex(self.done.stderr, "and takes [AB] for writing")
        self.profile(FIXTURE, "same-origin")
        self.assertIn("B: another mutex first used in", self.done.stderr)


class Scenario(ProfileTest):
    def test_it_describes_one_lock_against_the_present_one_and_runs_in_a_moment(self):
        self.profile(AWKWARD, "wrapped", options=["--emit-scenario", "s.toml"])
        text = (self.folder / "s.toml").read_text()
        self.assertIn('baseline = "pthread-mutex"', text)
        self.assertIn("threads = 2\n", text)
        self.assertNotIn("stripes", text)
        self.assertLess(self.result("run", "s.toml", "--dry-run")["estimated_seconds"], 30)
        self.assertEqual(len(self.result("run", "s.toml", *QUICK)["cases"]), 8)

    def test_nothing_is_written_when_no_lock_matters(self):
        self.profile(FIXTURE, "idle", options=["--emit-scenario", "s.toml"], status=3)
        self.assertIn("no scenario was written, since", self.done.stderr)
        self.assertFalse((self.folder / "s.toml").exists())


class Pictures(ProfileTest):
    def test_the_trace_has_the_timelines_spans_in_microseconds(self):
        result = self.profile(FIXTURE, "blame", options=["-o", "p.trace.json"])
        events = json.loads((self.folder / "p.trace.json").read_text())["traceEvents"]
        for row in result["thread_time"]["timeline"]:
            spans = [one for one in events if one["ph"] == "X" and one["tid"] == row["thread"]]
            self.assertEqual([one["cat"] for one in spans],
                             [span["activity"] for span in row["spans"]])
            self.assertAlmostEqual(sum(one["dur"] for one in spans), delta=len(spans) + 1,
                                   second=sum(span["length_ns"] for span in row["spans"]) / 1000)
        self.assertIn("lock-wait", [one.get("cat") for one in events])

    def test_a_profile_without_a_timeline_has_no_trace(self):
        done = self.locklab("report", SAMPLES / "profile-v1.json", "--format", "trace", status=3)
        self.assertIn("no timeline", done.stderr)


class Comparing(ProfileTest):
    def test_a_fix_shows_lock_by_lock(self):
        before = self.profile(FIXTURE, "blame")
        (self.folder / "p.json").rename(self.folder / "before.json")
        self.profile(FIXTURE, "idle")
        result = self.result("compare", "before.json", "p.json", "-o", "c.html", "-o", "c.json")
        change, = result["lock_changes"]
        self.assertEqual((change["name"], change["before"]["wait_total_ns"],
                          change["after"]["wait_total_ns"]),
                         ("first", before["locks"][0]["wait_total_ns"], 0))
        self.assertRegex(self.locklab("report", "c.json").stdout, r"first +\d.* ms -> 0")

    def test_only_two_profiles_can_be_compared(self):
        profile, run = SAMPLES / "profile-v1.json", SAMPLES / "run-v1.json"
        self.refused("cannot be set beside a profile", "compare", profile, run)
        self.refused("two at a time", "compare", profile, profile, profile)
        self.refused("--threshold is not for", "compare", profile, profile, "--threshold", "5%")
