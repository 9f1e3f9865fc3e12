"""`locklab profile` on programs whose locking is known."""

import gzip
import shutil
import signal
import subprocess
import sys

from driver import BUILD, PROGRAM, QUICK, warning_codes
from profiling import FIXTURE, ProfileTest, by_name


class Counting(ProfileTest):
    def test_counts_are_exact_for_every_kind_of_lock(self):
        self.assertEqual(
            {lock["name"]: (lock["type"], lock["acquisitions"])
             for lock in self.profile(FIXTURE, "counts")["locks"]},
            {"first": ("mutex", 100_000), "timed": ("mutex", 400), "table": ("rwlock", 800),
             "spinlock": ("spinlock", 400), "semaphore": ("semaphore", 400),
             "c11_mutex": ("mutex", 400)})

    def test_the_waiter_the_culprit_and_the_time_are_right_with_and_without_optimisation(self):
        for program in (FIXTURE, BUILD / "bin/profiled_unoptimised"):
            lock, = self.profile(program, "blame")["locks"]
            self.assertEqual((lock["acquisitions"], lock["contentions"], lock["owner_changes"]),
                             (1002, 1, 2))
            self.assertRegex(lock["waiters"][0]["site"], r"^victim \(profiled.cpp:\d+\)")
            self.assertRegex(lock["holders"][0]["site"], r"^culprit \(profiled.cpp:\d+\)")
            self.assertLessEqual(lock["wait_total_ns"], int(self.done.stdout))
            self.assertGreater(lock["wait_total_ns"], int(self.done.stdout) / 2)
            self.assertLessEqual(lock["holders"][0]["time_ns"], lock["wait_total_ns"])
            self.assertGreater(lock["hold_total_ns"], 499e6)

    def test_readers_that_only_pass_through_are_not_blamed(self):
        lock, = self.profile(FIXTURE, "blame-reader")["locks"]
        self.assertRegex(lock["holders"][0]["site"], "^slow_reader")

    def test_the_outer_hold_of_a_recursive_mutex_is_blamed(self):
        lock, = self.profile(FIXTURE, "blame-recursive")["locks"]
        self.assertEqual([holder["site"].split()[0] for holder in lock["holders"]],
                         ["outer_holder"])

    def test_a_pending_dlerror_survives_the_first_lock(self):
        self.assertEqual(list(by_name(self.profile(FIXTURE, "pending-dlerror"))), ["table"])

    def test_a_hold_goes_on_after_a_condition_wait_and_reentry_is_not_counted_again(self):
        result = self.profile(FIXTURE, "tricky-holds")
        holds = [lock["hold_total_ns"] for lock in result["locks"]]
        self.assertEqual([hold > 99e6 for hold in holds], [True, True])
        self.assertLess(sum(holds), result["profile"]["wall_ns"])

    def test_an_unrecoverable_mutex_stays_so(self):
        self.profile(FIXTURE, "unrecoverable", options=("--timeout", "60s"))

    def test_cycles_after_a_refused_unlock_and_in_a_long_ring_fail_the_run(self):
        for name in ("refused-unlock", "philosophers"):
            self.profile(FIXTURE, name, status=1,
                         options=("--fail-on", "cycle", "--emit-scenario", "s.toml"))

    def test_every_signal_is_passed_on_and_ignored_ones_stay_ignored(self):
        script = ('trap "echo hup" HUP; trap "echo usr1" USR1; trap "exit 7" TERM; sleep 0.2; '
                  'echo up; while :; do sleep 0.05; done')
        with subprocess.Popen([PROGRAM, "profile", "--timeout", "60s", "--", "sh", "-c", script],
                              text=True, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as run:
            for line, number in (("up", signal.SIGHUP), ("hup", signal.SIGUSR1),
                                 ("usr1", signal.SIGTERM)):
                self.assertEqual(run.stdout.readline(), line + "\n")
                run.send_signal(number)
        self.assertEqual(run.returncode, 7)
        ignoring = ["sh", "-c", 'trap "" INT PIPE; exec "$@" grep SigIgn /proc/self/status', "sh"]
        plain, profiled = (int(subprocess.run([*ignoring, *prefix], capture_output=True)
                               .stdout.split()[1], 16) & 0x7fffffff
                           for prefix in ([], [PROGRAM, "profile", "--"]))
        self.assertEqual(profiled, plain)

    def test_idle_waiting_is_not_contention(self):
        result = self.profile(FIXTURE, "idle")
        self.assertEqual(by_name(result)["first"]["contentions"], 0)
        self.assertEqual(result["conditions"][0]["name"], "ready")
        self.assertGreater(result["conditions"][0]["wait_total_ns"], 0)

    def test_calls_give_the_same_results_as_without_it(self):
        subprocess.run([FIXTURE, "results"], check=True)
        self.profile(FIXTURE, "results")

    def test_it_follows_fork_and_exec_and_survives_exit_and_sigkill(self):
        result = self.profile(FIXTURE, "family", status=7)
        self.assertEqual(by_name(result)["first"]["acquisitions"], 1111)
        self.assertEqual(result["profile"]["processes"], 3)
        self.profile(FIXTURE, "killed", status=137)

    def test_ten_thousand_threads_are_all_counted(self):
        result = self.profile(FIXTURE, "many-threads")
        self.assertEqual(by_name(result)["first"]["acquisitions"], 10_000)
        self.assertEqual(result["profile"]["dropped"], {})

    def test_a_million_locks_are_grouped_and_what_is_dropped_is_shown(self):
        result = self.profile(FIXTURE, "million-mutexes")
        self.assertEqual(sorted((lock["instances"], lock["acquisitions"])
                                for lock in result["locks"]), [(1, 10**6), (10**6, 10**6)])
        self.assertEqual(set(result["profile"]["dropped"]), {"lock-order records"})
        self.assertIn("dropped", warning_codes(result))

    def test_names_come_from_a_debug_file_or_else_are_offsets(self):
        for words in (["--only-keep-debug", FIXTURE, "p.debug"], ["--strip-all", FIXTURE, "bare"],
                      ["--add-gnu-debuglink=p.debug", "bare", "linked"]):
            subprocess.run(["objcopy", *words], cwd=self.folder, check=True)
        self.assertIn("victim", self.profile("./linked", "blame")["locks"][0]["waiters"][0]["site"])
        (self.folder / "p.debug").unlink()
        self.assertRegex(self.profile("./bare", "blame")["locks"][0]["waiters"][0]["site"],
                         r"^bare\+0x")

    def test_python_threads_run_correctly(self):
        self.profile(sys.executable, "-c", "from concurrent.futures import ThreadPoolExecutor\n"
                     "print(sum(ThreadPoolExecutor(4).map(abs, range(2000))))")
        self.assertEqual(self.done.stdout, "1999000\n")


class Order(ProfileTest):
    def test_nothing_harmless_is_reported(self):
        for program in ("harmless", "slow"):
            result = self.profile(FIXTURE, program, options=["--fail-on", "cycle,deadlock"])
            self.assertEqual(result["cycles"] + result["deadlocks"] + result["nested_waits"], [])

    def test_a_cycle_is_found_once_in_a_run_that_did_not_hang(self):
        for program, length in (("three-way", 3), ("same-origin", 2), ("reader-and-writer", 2)):
            cycle, = self.profile(FIXTURE, program, options=["--fail-on", "cycle"],
                                  status=1)["cycles"]
            self.assertEqual(len(cycle["edges"]), length)
            for edge in cycle["edges"]:
                self.assertIn(program.replace("-", "_"),
                              [frame["function"] for frame in edge["stack"]])

    def test_a_real_deadlock_says_who_holds_and_who_waits(self):
        deadlock, = self.profile(PROGRAM, "demo", "opposite-orders", status=1,
                                 options=["--fail-on", "deadlock"])["deadlocks"]
        one, other = deadlock["threads"]
        self.assertEqual((one["holds"], one["held_by"]), ([other["waits_for"]], [other["thread"]]))
        self.assertEqual(self.done.stderr.count("Deadlock in process"), 2)

    def test_a_wait_under_an_outer_lock_is_reported_and_its_deadlock_found(self):
        result = self.profile(PROGRAM, "demo", "nested-wait", options=["--fail-on", "deadlock"],
                              status=1)
        self.assertEqual(result["nested_waits"][0]["from"], "locklab::demo::outer")

    def test_timeout_ends_a_deadlocked_program(self):
        result = self.profile(FIXTURE, "self-deadlock", options=["--timeout", "5s"], status=137)
        self.assertEqual(result["deadlocks"][0]["threads"][0]["holds"], ["first"])


class Output(ProfileTest):
    def test_the_programs_streams_and_environment_are_its_own(self):
        done = self.locklab("profile", "--", "sh", "-c", "cat; echo $HWLOC_XMLFILE; exit 3",
                            input="in\n", status=3, env={"HWLOC_XMLFILE": "kept"})
        self.assertEqual(done.stdout, "in\nkept\n")
        self.assertIn("Profile of sh", done.stderr)

    def test_every_format_and_the_scenario(self):
        self.profile(FIXTURE, "blame", options=["-o", "p.folded", "-o", "p.pprof", "-o", "p.html",
                                                "--emit-scenario", "s.toml"])
        self.assertEqual(self.locklab("report", "p.json").stdout, self.done.stderr)
        self.assertRegex((self.folder / "p.folded").read_text(), r"main;.*victim;.*\[first\] \d+\n")
        self.assertIn(b"contentions", gzip.decompress((self.folder / "p.pprof").read_bytes()))
        case, = self.result("run", "s.toml", "-l", "futex", *QUICK)["cases"]
        self.assertEqual(case["threads"], 2)
        if shutil.which("go"):
            top = subprocess.check_output(["go", "tool", "pprof", "-top", "p.pprof"],
                                          cwd=self.folder, text=True)
            self.assertRegex(top, r"100%.* victim")

    def test_a_program_that_cannot_be_run_is_an_error_and_a_static_one_passes_no_gate(self):
        self.refused("cannot run 'no-such-program'", "profile", "--", "no-such-program")
        self.refused("did you mean 'cycle'?", "profile", "--fail-on", "cycles", "--", "true")
        subprocess.run(["cc", "-static", "-xc", "-", "-o", "static"], input=b"int main() {}",
                       cwd=self.folder, check=True)
        self.assertFalse(self.profile("./static")["profile"]["recorded"])
        self.refused("cannot pass", "profile", "--fail-on", "cycle", "--", "./static", status=3)
