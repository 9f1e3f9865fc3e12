"""`locklab profile --pid`, and the sampler on programs that locklab starts."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
import unittest
from pathlib import Path

from answers import DEADLOCKS, LOCKS
from driver import CPUS, PROGRAM, command, warning_codes
from watching import HANGING, SLOW, STATIC, UNOPTIMISED, WatchTest, functions, time_in

needs_two_cpus = unittest.skipIf(len(CPUS) < 2, "needs two CPUs")


class Asleep(WatchTest):
    def test_a_holder_that_sleeps_is_named_also_in_a_static_program(self):
        for program in (SLOW, STATIC):
            found = self.diagnose(program, "sleeper", kind="lock-wait")
            self.assertEqual((found["subject"], functions(found["waiters"])[0],
                              functions(found["holders"])[0]),
                             ("ledger", "read_balance", "flush_ledger"))
            self.assertIn("asleep in usleep with the lock held", found["text"])
            self.assertIn(found["text"], self.seen["profile"]["summary"])
            self.assertAlmostEqual(sum(each["share"] for each in
                                       self.seen["thread_time"]["activities"]), 1)

    def test_locks_of_every_make(self):
        for case, (kind, subject, function) in LOCKS.items():
            with self.subTest(case):
                found = self.diagnose(SLOW, case, kind=kind)
                self.assertIn(subject, found["subject"])
                self.assertRegex(functions(found["waiters"])[0], function)

    def test_the_readers_that_starve_a_writer_are_named_in_a_static_program(self):
        found = self.diagnose(STATIC, "starved", kind="starvation")
        self.assertEqual(functions(found["holders"])[:1], ["scan_index"])

    def test_a_thread_that_has_given_a_read_lock_back_is_not_called_its_holder(self):
        found = self.diagnose(SLOW, "bystander", kind="lock-wait")
        self.assertEqual(functions(found["holders"]), ["scan_index"])

    def test_a_python_lock_is_found_and_an_idle_python_pool_is_not(self):
        script = ("import threading, time\nfrom concurrent.futures import ThreadPoolExecutor\n"
                  "lock = threading.Lock()\npool = ThreadPoolExecutor(3)\n"
                  "def work():\n  while True:\n    with lock: time.sleep(0.005)\n"
                  "    time.sleep(0.001)\n"
                  "for _ in range(3): pool.submit({})\nprint('ready', flush=True)\ntime.sleep(600)")
        found = self.diagnose(sys.executable, "-c", script.format("work"), kind="lock-wait")
        self.assertIn("threading.Lock", found["subject"])
        idle = self.start(sys.executable, "-c", script.format("time.sleep, 0.01"))
        self.assertEqual(self.watch(idle.pid, "--duration", "1s")["diagnoses"], [])


class OnTheCpu(WatchTest):
    def test_a_poll_is_a_spin_on_its_flag(self):
        for case in ("poll", "lone-spinner"):
            found = self.diagnose(SLOW, case, kind="spinning", needs="cpu-unseen")
            self.assertEqual(found["subject"], "busy_flag")

    def test_a_poll_that_makes_calls_is_a_spin_too(self):
        for program, case, function in ((SLOW, "retry", "retry_ledger"),
                                        (UNOPTIMISED, "retry", "retry_ledger"),
                                        (UNOPTIMISED, "plain-poll", "poll_flag"),
                                        (UNOPTIMISED, "lone-spinner", "spin_for_flag")):
            with self.subTest(program=program.name, case=case):
                found = self.diagnose(program, case, kind="spinning", needs="cpu-unseen")
                self.assertEqual(functions(found["waiters"])[0], function)

    def test_a_loop_around_a_call_that_works_is_no_spin(self):
        for program in (SLOW, UNOPTIMISED):
            process = self.start(program, "steps", 600)
            result = self.watch(process.pid, "--duration", "1s", needs="cpu-unseen")
            self.end(process)
            self.assertEqual((result["diagnoses"], time_in(result, "spinning")), ([], 0))

    def test_a_thread_that_switches_often_is_still_sampled(self):
        found = self.diagnose(SLOW, "naps", kind="spinning", needs="cpu-unseen")
        self.assertIn("spin_and_nap", json.dumps(found["waiters"][0]))

    @needs_two_cpus
    def test_contended_words_and_lines(self):
        for case, kind, subject in (("test-and-set", "spinning", "busy_flag"),
                                    ("references", "shared-line", "references"),
                                    ("neighbours", "false-sharing", "neighbours")):
            with self.subTest(case):
                found = self.diagnose(SLOW, case, kind=kind, needs="cpu-unseen")
                self.assertEqual(found["subject"], subject)

    def test_healthy_programs_get_no_diagnosis(self):
        for case in ("own-lines", "pools"):
            process = self.start(SLOW, case, 600)
            result = self.watch(process.pid, "--duration", "1s")
            self.end(process)
            # On a busy machine the pools' own mutex may really be waited for.
            self.assertEqual([found["text"] for found in result["diagnoses"]
                              if found["subject"] != "ledger"], [])
            self.assertGreater(time_in(result, "working"), 0)

    def test_one_cpu_shares_no_line(self):
        process = self.start("taskset", "-c", CPUS[0], SLOW, "references", 600)
        self.assertEqual(self.watch(process.pid, "--duration", "1s")["diagnoses"], [])


class Hangs(WatchTest):
    def hang(self, pid):
        result = self.watch(pid, "--duration", "60s", "--fail-on", "deadlock", "-o", "p.json",
                            status=1)
        self.assertEqual(result["diagnoses"], [])
        deadlock, = result["deadlocks"]
        return deadlock

    def test_each_kind_is_found_with_its_cause_and_the_process_lives_on(self):
        processes = {case: self.start(HANGING, case) for case in DEADLOCKS}
        for case, (cause, awaited) in DEADLOCKS.items():
            with self.subTest(case):
                deadlock = self.hang(processes[case].pid)
                self.assertIn(cause, deadlock["cause"])
                self.assertEqual({re.sub(r" \d+", "", thread["waits_for"])
                                  for thread in deadlock["threads"]}, awaited)
                self.assertIsNone(processes[case].poll())
                answer = self.locklab("report", "p.json").stdout.rsplit("Answer", 1)[1]
                self.assertIn(deadlock["cause"].replace(". ", ". Next: ", 1),
                              " ".join(answer.split()))

    def test_a_cycle_is_followed_into_a_process_that_was_not_named(self):
        parent = self.start(HANGING, "across-processes")
        child = int(parent.stdout.readline())
        self.assertEqual({(thread["process"], *thread["held_by"])
                          for thread in self.hang(child)["threads"]},
                         {(child, parent.pid), (parent.pid, child)})

    def test_a_slow_holder_is_no_deadlock(self):
        result = self.watch(self.start(HANGING, "slow-holders").pid, "--duration", "2.5s",
                            "--fail-on", "deadlock")
        self.assertEqual({found["subject"] for found in result["diagnoses"]},
                         {"accounts", "catalog"})

    def test_a_started_program_that_the_recorder_cannot_judge_is_ended(self):
        self.locklab("profile", "--fail-on", "deadlock", "--timeout", "120s", "-o", "p.json", "--",
                     HANGING, "home-made", status=1)
        self.assertIn("deadlocked",
                      json.loads((self.folder / "p.json").read_text())["profile"]["ending"])


class Names(WatchTest):
    def test_a_program_and_a_library_that_were_replaced_keep_their_names(self):
        libc = next(word for word in subprocess.check_output(["ldd", SLOW], text=True).split()
                    if word.endswith("/libc.so.6"))
        place = self.folder / "installed"
        place.mkdir()
        copies = [shutil.copy(file, place) for file in (SLOW, libc)]
        process = self.start(copies[0], "sleeper", 600, env={"LD_LIBRARY_PATH": str(place)})
        for copy in copies:
            os.unlink(copy)
            shutil.copy(HANGING, copy)
        found = self.watch(process.pid, "--duration", "2s")["diagnoses"][0]
        self.assertEqual((found["subject"], functions(found["holders"])[0]), ("ledger",
                                                                              "flush_ledger"))

    def test_a_stripped_program_says_how_to_get_names_and_a_debug_file_gives_them(self):
        for words in (["--only-keep-debug", SLOW, "slow.debug"], ["--strip-all", SLOW, "bare"],
                      ["--add-gnu-debuglink=slow.debug", "bare", "linked"]):
            subprocess.run(["objcopy", *words], cwd=self.folder, check=True)
        self.assertRegex(self.diagnose("./bare", "sleeper", kind="lock-wait")["subject"],
                         r"used in bare\+0x")
        self.assertIn("no-symbols", warning_codes(self.seen))
        self.assertEqual(self.diagnose("./linked", "sleeper", kind="lock-wait")["subject"],
                         "ledger")

    def test_a_descendant_in_other_namespaces_is_named_and_its_holder_found(self):
        unshare = ["unshare", "--user", "--map-root-user", "--pid", "--fork", "--mount"]
        hidden = self.folder / "hidden"
        hidden.mkdir()
        script = f'mount -t tmpfs none {hidden} && cp "$0" {hidden}/p && exec {hidden}/p "$@"'
        if subprocess.run([*unshare, "sh", "-c", script, shutil.which("true")],
                          capture_output=True).returncode:
            self.skipTest("namespaces are not allowed")
        found = self.diagnose(*unshare, "sh", "-c", script, SLOW, "sleeper", kind="lock-wait")
        self.assertIn("It is held in flush_ledger", found["text"])
        stuck = self.start(*unshare, "sh", "-c", script, HANGING, "cycle")
        one, other = self.watch(stuck.pid, "--duration", "60s", "--fail-on", "deadlock",
                                status=1)["deadlocks"][0]["threads"]
        self.assertEqual((one["held_by"], other["held_by"]), ([other["thread"]], [one["thread"]]))


class Started(WatchTest):
    def started(self, *words, **more):
        self.locklab("profile", "-o", "p.json", *words, **more)
        return self.parse((self.folder / "p.json").read_text())

    def test_a_wait_that_both_sources_see_is_one_diagnosis(self):
        result = self.started("--", SLOW, "sleeper", 2)
        found, = result["diagnoses"]
        self.assertEqual((found["subject"], functions(found["holders"])[0]), ("ledger",
                                                                              "flush_ledger"))
        self.assertLessEqual(found["share"], 1)
        self.assertGreater(result["profile"]["serial_share"], 1 / 8)

    def test_without_the_recorder_there_is_the_sampler_and_no_gate_on_lock_order(self):
        for words in (["--no-preload", "--", SLOW], ["--", STATIC]):
            result = self.started("--fail-on", "cycle", *words, "sleeper", 2, status=3)
            self.assertEqual((result["locks"], result["diagnoses"][0]["subject"]), ([], "ledger"))


class Manners(WatchTest):
    def test_no_call_is_interrupted_even_if_locklab_is_killed(self):
        process = self.start(SLOW, "interruptible", 600)
        self.watch(process.pid, "--duration", "500ms")
        with subprocess.Popen(command(["profile", "--pid", process.pid])) as watcher:
            time.sleep(0.5)
            watcher.kill()
        time.sleep(0.1)
        self.assertIsNone(process.poll())
        # The program does notice what a debugger would do.
        for _ in range(100):
            process.send_signal(signal.SIGSTOP)
            time.sleep(0.02)
            process.send_signal(signal.SIGCONT)
            time.sleep(0.02)
        self.assertEqual(process.poll(), 9)

    def test_it_ends_with_a_result_when_the_process_does_or_on_ctrl_c(self):
        result = self.watch(self.start(SLOW, "compute", 2).pid, "--duration", "600s")
        self.assertEqual(result["profile"]["ending"], "ended")
        words = ["profile", "--pid", self.start(SLOW, "pools", 600).pid, "--duration", "600s",
                 "--format", "json"]
        with subprocess.Popen(command(words), stdout=subprocess.PIPE) as watcher:
            while len(list(Path(f"/proc/{watcher.pid}/task").iterdir())) < 2:
                time.sleep(0.05)
            watcher.send_signal(signal.SIGINT)
            self.assertFalse(self.parse(watcher.stdout.read())["complete"])
        self.assertEqual(watcher.returncode, 0)

    def test_without_permission_it_says_what_is_missing_and_gives_no_all_clear(self):
        script = ("import ctypes, threading\nctypes.CDLL(None).prctl(4, 0)\n"  # Not dumpable.
                  "print('ready', flush=True)\nthreading.Event().wait()")
        without_rights = ["setpriv", "--bounding-set=-all"] * (os.geteuid() == 0)
        words = [*without_rights, PROGRAM, "profile", "--pid", str(self.start(sys.executable, "-c",
                                                                              script).pid),
                 "--duration", "300ms", "--fail-on", "deadlock"]
        done = subprocess.run(words, capture_output=True, text=True)
        self.assertEqual(done.returncode, 3, done.stderr)
        self.assertRegex(done.stderr, "cannot see what sleeping threads wait for.*`")
        self.assertIn("could not be seen", " ".join(done.stdout.split()))

    def test_bad_requests_are_refused_with_the_cause(self):
        ended = subprocess.Popen(["true"])
        os.waitid(os.P_PID, ended.pid, os.WEXITED | os.WNOWAIT)
        self.refused("has already ended", "profile", "--pid", ended.pid)
        ended.wait()
        for message, words in {"there is no process": ["-p", 2**31 - 1],
                               "is not a process id": ["--pid", "server"],
                               "both given": ["--pid", ended.pid, "--", "true"],
                               "use --duration": ["--pid", ended.pid, "--timeout", "1s"],
                               "goes with --pid": ["--duration", "1s", "--", "true"],
                               "a program or a process": []}.items():
            self.refused(message, "profile", *words)
