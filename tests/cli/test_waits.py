"""Waits that are not for a busy mutex: pools, queues, retries, stalls and unprovable hangs."""

import json
import os
import resource
import shutil
import signal
import subprocess
import time

from answers import STUCK
from driver import command, warning_codes
from watching import QUEUED, SLOW, WatchTest, functions, time_in


def through(site):
    return [frame["function"] for frame in site["stack"]]


class Queues(WatchTest):
    def test_a_pool_names_who_waits_and_what_those_inside_do(self):
        found = self.diagnose(QUEUED, "pool", kind="resource-wait")
        self.assertIn("borrow_connection", through(found["waiters"][0]))
        self.assertEqual(functions(found["holders"])[0], "run_query")
        self.assertIn("2 are inside", found["text"])

    def test_workers_that_are_fed_and_sweepers_that_try_a_lock_get_no_diagnosis(self):
        for case in ("fed", "sweep"):
            result = self.watch(self.start(QUEUED, case).pid, "--duration", "1s", "--stall", "1s")
            self.assertEqual(result["diagnoses"], [])

    def test_a_sleep_between_tries_is_a_wait_for_that_lock_and_its_holder(self):
        found = self.diagnose(QUEUED, "retry", kind="lock-wait")
        self.assertEqual((found["subject"], functions(found["waiters"])[0],
                          functions(found["holders"])[0]), ("ledger", "retry_ledger", "run_query"))

    def test_a_poll_for_a_reply_under_a_lock_is_not_a_wait_for_clients(self):
        found = self.diagnose(QUEUED, "locked-client", kind="lock-wait")
        self.assertEqual(functions(found["holders"])[0], "ask_server")

    def test_a_slow_reader_in_a_child_is_the_bottleneck(self):
        found = self.diagnose(QUEUED, "slow-reader", kind="bottleneck")
        self.assertEqual((functions(found["waiters"])[0], functions(found["holders"])[0]),
                         ("send_record", "run_query"))

    def test_a_reader_that_is_not_watched_is_named(self):
        writer = subprocess.Popen(["cat", "/dev/zero"], stdout=subprocess.PIPE,
                                  start_new_session=True)
        self.addCleanup(self.end, writer)
        reader = self.start("sh", "-c", "echo ready; exec sleep 600", stdin=writer.stdout)
        writer.stdout.close()
        found, = self.watch(writer.pid, "--duration", "2s")["diagnoses"]
        self.assertIn(f"not read by sleep (process {reader.pid})", found["text"])

    def test_every_sleeper_is_in_a_group_and_in_the_exports(self):
        process = self.start(QUEUED, "nested")
        groups = self.watch(process.pid, "--duration", "1s", "-o", "p.folded")["thread_groups"]
        self.assertEqual(sum(group["threads"] for group in groups), 4)
        self.assertEqual((groups[0]["threads"], groups[0]["waits_on"], groups[0]["names"]),
                         (2, "a future", ["queued"]))
        woke = {frame["function"]: group["wakeups"] for group in groups for frame in group["stack"]}
        self.assertGreater(woke["keep_house"], woke["await_subtask"])
        self.assertIn("await_subtask", (self.folder / "p.folded").read_text())


class Events(WatchTest):
    def test_until_a_stall_ends_with_it_and_the_gates_tell_it_from_contention(self):
        process = self.start(QUEUED, "spike")
        result = self.watch(process.pid, "--until", "stall", "--stall", "250ms", "--duration",
                            "120s", "--fail-on", "stall", status=1)
        found = result["diagnoses"][0]
        self.assertEqual((found["subject"], functions(found["holders"])[0]),
                         ("ledger", "purge_ledger"))
        self.assertEqual(result["profile"]["ending"], "had stalled")
        self.assertGreaterEqual(found["longest_ns"], 250e6)
        self.assertLess(found["at_ns"], result["profile"]["wall_ns"])
        self.assertLess(result["profile"]["wall_ns"], 120e9)
        self.watch(self.start(QUEUED, "pool").pid, "--duration", "2s", "--fail-on", "contention",
                   status=1)

    def test_each_hang_that_cannot_be_proved_is_stuck_and_fails_to_clear_the_deadlock_gate(self):
        processes = {case: self.start(QUEUED, case) for case in STUCK}
        for case, function in STUCK.items():
            with self.subTest(case):
                result = self.watch(processes[case].pid, "--duration", "2s", "--fail-on",
                                    "deadlock", status=3)
                self.assertEqual(result["profile"]["verdict"], "stuck")
                self.assertIn(function, result["profile"]["summary"])
                self.assertNotRegex(result["profile"]["summary"], "shorten|perf top")

    def test_a_stack_goes_on_past_a_signal_handler(self):
        found = self.watch(self.start(QUEUED, "handler").pid, "--until", "hang")["diagnoses"][0]
        self.assertIn("be_interrupted", through(found["waiters"][0]))

    def test_a_started_program_that_is_stuck_is_ended_on_request(self):
        self.locklab("profile", "--fail-on", "stuck", "--timeout", "120s", "-o", "p.json", "--",
                     QUEUED, "lost-wakeup", status=1)
        result = json.loads((self.folder / "p.json").read_text())
        self.assertIn("stuck", result["profile"]["ending"])

    def test_a_started_program_that_is_killed_while_stuck_is_reported_as_stuck(self):
        self.locklab("profile", "--timeout", "3s", "-o", "p.json", "--", QUEUED, "no-reader",
                     status=137)
        result = json.loads((self.folder / "p.json").read_text())
        self.assertEqual(result["profile"]["verdict"], "stuck")

    def test_a_suppressed_hang_is_reported_and_neither_fails_the_gate_nor_ends_the_watch(self):
        (self.folder / "known").write_text("stall:await_shutdown\nstuck:no_such_function\n")
        words = (self.start(QUEUED, "lost-wakeup").pid, "--fail-on", "stuck", "--suppress", "known")
        self.watch(*words, "--duration", "2s", status=1)
        (self.folder / "known").write_text("stuck:await_shutdown\n")
        profile = self.watch(*words, "--until", "hang", "--duration", "6s")["profile"]
        self.assertEqual(profile["verdict"], "stuck")
        self.assertIn("before `--until` was met", profile["ending"])

    def test_a_periodic_worker_that_writes_is_not_stuck(self):
        result = self.watch(self.start(QUEUED, "periodic").pid, "--duration", "3s")
        self.assertEqual(result["diagnoses"], [])

    def test_bad_requests_are_refused(self):
        self.refused("goes with --pid", "profile", "--until", "hang", "--", "true")
        self.refused("stall", "profile", "--pid", os.getpid(), "--until", "stal")
        self.refused("--stall", "profile", "--stall", "soon", "--", "true")
        self.refused("missing", "profile", "--save", "missing/p.evidence", "--", "true",
                     status=3)


class NothingInvented(WatchTest):
    def test_short_lived_threads_do_no_more_work_than_the_cpus_can(self):
        result = self.watch(self.start(QUEUED, "waves").pid, "--duration", "2s")
        all_cpus_ns = os.cpu_count() * result["profile"]["wall_ns"]
        self.assertLess(time_in(result, "working"), 1.1 * all_cpus_ns)

    def test_short_of_descriptors_a_deadlock_is_found_or_the_gate_does_not_pass(self):
        process = self.start(QUEUED, "crowd")
        for limit, statuses in ((256, {1}), (32, {1, 3}), (12, {1, 3})):
            done = subprocess.run(
                command(["profile", "--pid", process.pid, "--duration", "3s",
                         "--fail-on", "deadlock"]),
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (limit, limit)),
                capture_output=True, text=True)
            if "cannot see what sleeping threads" in done.stderr and "ulimit" not in done.stderr:
                self.skipTest("this machine's settings give sleeps-unseen")
            self.assertIn(done.returncode, statuses, done.stderr)

    def test_a_mutexs_address_used_again_is_not_still_a_mutex(self):
        result = self.watch(self.start(QUEUED, "reused").pid, "--duration", "3s")
        self.assertEqual((result["thread_groups"][0]["threads"],
                          result["thread_groups"][0]["activity"]), (4, "idle"))

    def test_a_lock_that_a_child_inherited_is_no_deadlock(self):
        result = self.watch(self.start(QUEUED, "inherited").pid, "--duration", "2s")
        self.assertEqual(result["deadlocks"], [])
        self.assertGreater(time_in(result, "kernel-wait") + time_in(result, "stuck"), 0)

    def test_a_stopped_process_is_not_asleep_with_its_lock(self):
        # The shell is what is watched, as a stopped process is refused.
        process = self.start("sh", "-c", f"{SLOW} sleeper 600; true")
        with open(f"/proc/{process.pid}/task/{process.pid}/children") as children:
            os.kill(int(children.read()), signal.SIGSTOP)
        result = self.watch(process.pid, "--duration", "2s")
        self.assertEqual((result["profile"]["verdict"], result["diagnoses"]), ("unknown", []))
        self.assertIn("a stop", result["profile"]["summary"])

    def test_a_library_that_is_overwritten_does_not_end_the_watch(self):
        libraries = subprocess.check_output(["ldd", SLOW], text=True).split()
        libc = next(word for word in libraries if word.endswith("/libc.so.6"))
        copy = shutil.copy(libc, self.folder)
        process = self.start(SLOW, "sleeper", 600, env={"LD_LIBRARY_PATH": str(self.folder)})
        watch = command(["profile", "--pid", process.pid, "--duration", "3s", "--format", "json"])
        with subprocess.Popen(watch, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as watcher:
            while watcher.poll() is None and not has_open(watcher.pid, copy):
                time.sleep(0.05)
            time.sleep(0.5)
            os.killpg(process.pid, signal.SIGSTOP)
            os.truncate(copy, 0)
            result = self.parse(watcher.stdout.read())
        self.assertEqual(watcher.returncode, 0)
        self.assertTrue({"changed-file", "sleeps-unseen"} & set(warning_codes(result)))


def has_open(process, path):
    try:
        return any(os.readlink(f"/proc/{process}/fd/{number}") == str(path)
                   for number in os.listdir(f"/proc/{process}/fd"))
    except OSError:
        return False
