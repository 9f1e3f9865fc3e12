"""`locklab try`, and its library under every lock."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import time
import unittest
from ctypes.util import find_library
from pathlib import Path
from xml.etree import ElementTree

from driver import BUILD, ProgramTest, by_lock, command, median, plugin, warning_codes

FIXTURE = str(BUILD / "bin/swapped")
LIBRARY = str(BUILD / "lib/locklab/liblocklab_swap.so")
CHECKS = ("before-main excludes tries timed-turn conditions cancels forks last-holder-frees "
          "liberties stray-unlock many-held c11 kinds timed-and-plain timed-sleeps "
          "handler-notifies destroy-under-waiter cancels-at-once").split()
OURS = "spin,queue,numa,blocking,rw"
ONCE = ["--rounds", "1", "--timeout", "100s"]


SERVER = """
import os, signal, socket, sys, time
lock = os.environ.get("LOCKLAB_LOCK", "native")
signal.signal(signal.SIGTERM, lambda *_: os.abort() if lock == "tas" else
              sys.exit(open("stopped", "a").write("x") - 1))
time.sleep(0.3)
with socket.socket(socket.AF_UNIX) as listener:
    if os.path.exists("socket"):
        os.unlink("socket")
    listener.bind("socket")
    listener.listen()
    while True:
        link = listener.accept()[0]
        if lock == "ttas":
            os.abort()
        link.sendall(b"score 300" if lock == "futex" else b"score 100")
        link.close()
"""
CLIENT = """
import os, socket
assert "LOCKLAB_LOCK" not in os.environ
link = socket.socket(socket.AF_UNIX)
link.connect("socket")
print(link.recv(99).decode())
"""


def script(text):
    """Takes some mutexes, and then runs `text`, which can tell the lock from $LOCKLAB_LOCK."""
    return ["--", "sh", "-c", f"{FIXTURE} many-held; {text}"]


def scored(**scores):
    cases = "".join(f"{lock}) echo score {score};; " for lock, score in scores.items())
    return ["--metric", r"score (\S+)",
            *script(f"case ${{LOCKLAB_LOCK:-native}} in {cases}esac")]


def is_alive(pid_file):
    return Path("/proc", pid_file.read_text().strip()).exists()


class Library(ProgramTest):
    def swapped(self, *checks, status=0, **variables):
        done = subprocess.run([FIXTURE, *checks], text=True, capture_output=True, timeout=300,
                              env={**os.environ, "LD_PRELOAD": LIBRARY, **variables})
        self.assertEqual(done.returncode, status, done.stderr)
        return done

    def test_the_checks_describe_glibc(self):
        self.assertEqual(self.swapped(*CHECKS, "named", LD_PRELOAD="").stdout, "swapped 90000\n")

    def test_every_lock_keeps_the_meaning_of_a_mutex(self):
        locks = [lock["name"] for lock in self.result("list", "locks")["locks"]
                 if lock["family"] in OURS.split(",") + ["elision"] and lock["available"]]
        self.assertGreaterEqual(len(locks), 22)
        for lock in locks:
            with self.subTest(lock):
                self.assertEqual(self.swapped(*CHECKS, "named", LOCKLAB_LOCK=lock).stdout,
                                 "swapped 91433\n")

    @unittest.skipUnless(find_library("jemalloc"), "needs libjemalloc2")
    def test_an_allocators_own_mutexes_can_be_swapped(self):
        for lock in ("ttas", "clh", "mcs-park"):
            self.swapped("allocates", "forks", LOCKLAB_LOCK=lock,
                         LD_PRELOAD=f"{LIBRARY}:{find_library('jemalloc')}")

    def test_every_reader_writer_lock_keeps_the_meaning_of_a_read_write_lock(self):
        self.assertEqual(self.swapped("rwlocks", LD_PRELOAD="").stdout, "rwlock 1\n")
        self.assertEqual(self.swapped("rwlocks", LOCKLAB_LOCK="rw-spin").stdout, "rwlock 1\n")
        for lock in ("rw-spin", "rw-phase-fair", "bravo"):
            self.assertEqual(self.swapped("rwlocks", "named", LOCKLAB_RWLOCK=lock).stdout,
                             "rwlock 2\nswapped 90000\n")
        self.assertIn("'mcs'", self.swapped("named", status=2, LOCKLAB_RWLOCK="mcs").stderr)
        self.assertIn("does not hold", self.swapped("anothers-read-lock", status=2,
                                                    LOCKLAB_RWLOCK="bravo").stderr)

    def test_a_plugin_keeps_the_meaning_of_a_mutex_even_if_it_is_built_on_one(self):
        for name in ("peer_Mcs", "peer_Clh", "peer_glibc"):
            with self.subTest(name):
                done = self.swapped(*CHECKS[1:], "named", LOCKLAB_LOCK=plugin(name))
                self.assertEqual(done.stdout, "swapped 91433\n")
        self.assertIn("cannot load", self.swapped("named", status=2, LOCKLAB_LOCK="./no.so").stderr)

    def test_a_wrong_setting_ends_the_program_and_does_not_pass_for_a_swap(self):
        self.assertIn("'mcz'", self.swapped("named", status=2, LOCKLAB_LOCK="mcz").stderr)
        for text in ("hot_lock", "at:10@x", "used:", "made:1@a/", "at:1-2@"):
            self.assertIn("LOCKLAB_ONLY", self.swapped(
                "named", status=2, LOCKLAB_LOCK="mcs", LOCKLAB_ONLY=text).stderr)

    def test_it_needs_only_the_c_library_and_exports_only_what_it_replaces(self):
        dynamic = subprocess.check_output(["readelf", "-d", LIBRARY], text=True)
        self.assertNotRegex(dynamic, r"libstdc|libc\+\+|libgcc")
        for line in subprocess.check_output(["nm", "-D", "--defined-only", LIBRARY],
                                            text=True).splitlines():
            self.assertRegex(line, r" (pthread|mtx|cnd)_\w+$")


class Answer(ProgramTest):
    def test_a_winner_comes_with_an_environment_and_source_that_work(self):
        result = self.result("try", "-l", "tas,mcs", "--rounds", 6,
                             *scored(native=100, tas=50, mcs="1,500"))
        answer = result["try"]
        self.assertEqual([median(case, "value") for case in result["cases"]], [100, 50, 1500])
        self.assertEqual(answer["vs_native"]["tas"], {"ratio": 0.5, "low": 0.5, "high": 0.5})
        self.assertRegex(answer["summary"], r"^mcs wins: the program's figure is 15.0x as high")
        self.assertEqual(subprocess.check_output(
            f"{answer['adopt']['environment']} {FIXTURE} named", shell=True), b"swapped 91433\n")
        self.assertEqual(answer["adopt"]["source"][0], "#include <locklab/locks/mcs.hpp>")

    def test_lower_can_be_better(self):
        answer = self.result("try", "-l", "tas,mcs", "--rounds", 6, "--better", "lower",
                             *scored(native=100, tas=50, mcs=1500))["try"]
        self.assertEqual((answer["adopt"]["lock"], answer["vs_native"]["tas"]["ratio"]), ("tas", 2))

    def test_no_gain_a_tiny_one_and_an_unsure_one_are_not_wins(self):
        for rounds, score, start in ((6, 90, "Keep what you have"), (6, 101, "Keep what you have"),
                                     (5, 200, "No answer yet"), (6, 0, "No answer")):
            answer = self.result("try", "-l", "tas", "--rounds", rounds,
                                 *scored(native=100, tas=score))["try"]
            self.assertTrue(answer["summary"].startswith(start), answer["summary"])
            self.assertNotIn("adopt", answer)

    def test_a_gain_within_the_noise_is_no_win(self):
        answer = self.result("try", "-l", "tas", "--rounds", 6, *scored(
            native=100, tas="$(test -e once && echo 200 || { touch once; echo 50; })"))["try"]
        self.assertRegex(answer["summary"], "^Undecided: .*within the noise")

    def test_rounds_are_added_while_they_could_settle_it_and_within_a_budget(self):
        for bad_runs, rounds, verdict in (("-le 3", 18, "adopt"), ("-le 0", 9, "adopt"),
                                          ("-le 0 -o $(($(wc -l <n) % 2)) = 1", 36, "undecided"),
                                          ("-ge 0", 9, "keep")):
            (self.folder / "n").write_text("")
            result = self.result("try", "-l", "tas", *scored(
                native=100,
                tas=f"$(echo >>n; test $(wc -l <n) {bad_runs} && echo 50 || echo 200)"))
            self.assertEqual((result["settings"]["rounds_done"], result["try"]["verdict"]),
                             (rounds, verdict))

    def test_among_ties_the_safest_wins_and_a_spinner_comes_with_its_risk(self):
        def adopted(**scores):
            return self.result("try", "-l", ",".join(scores), "--rounds", 6, "-o", "r.json",
                               *scored(native=100, **scores))["try"]["adopt"]

        self.assertEqual(adopted(mcs=201, tas=202, futex=200)["lock"], "futex")
        self.assertNotIn("risk", safest := adopted(futex=200, steady=200, mcs=200))
        self.assertEqual(safest["lock"], "steady")
        self.assertEqual(adopted(mcs=300, tas=300, steady=200)["lock"], "tas")
        self.assertIn("Caveat: tas never sleeps", self.locklab("report", "r.json").stdout)

    def test_a_safer_lock_that_may_gain_nothing_does_not_win(self):
        answer = self.result("try", "-l", "tas,futex", "--rounds", 6, *scored(
            native=100, tas=120,
            futex="$(test -e once && echo 120 || { touch once; echo 90; })"))["try"]
        self.assertEqual(answer["adopt"]["lock"], "tas")

    def test_a_gain_in_every_round_wins_on_a_machine_that_drifts(self):
        answer = self.result("try", "-l", "tas", "--rounds", 9, *scored(
            native="$(echo >>n; echo $((100 * $(wc -l <n))))",
            tas="$(echo >>t; echo $((110 * (1 + $(wc -l <t)))))"))["try"]
        self.assertEqual(answer["verdict"], "adopt")

    def test_gains_on_mutexes_and_on_read_write_locks_are_no_rivals(self):
        answer = self.result("try", "-l", "steady,bravo", "--rounds", 6, "--metric", "is (.*)",
                             *script(f"{BUILD}/bin/only_reads; case $LOCKLAB_LOCK$LOCKLAB_RWLOCK in"
                                     " bravo) echo is 130;; steady) echo is 129;; *) echo is 100;;"
                                     " esac"))["try"]
        self.assertRegex(answer["summary"], "^bravo wins.* steady gains 1.29x on its mutexes.$")

    def test_a_default_lock_for_read_write_locks_that_cannot_be_swapped_fails_nothing(self):
        if len(os.sched_getaffinity(0)) < 2:
            self.skipTest("bravo is a default only with two CPUs")
        cases = by_lock(self.result("try", *ONCE, "--", FIXTURE, "anothers-read-lock"))
        self.assertEqual(cases["bravo"]["status"], "skipped")

    def test_a_plugin_can_win_and_be_deployed(self):
        answer = self.result("try", "-l", f"mine={plugin('peer_Mcs')}", "--rounds", 6,
                             "--metric", r"\d+$", "--better", "lower", "--", "sh", "-c",
                             f"echo $((92000 - $({FIXTURE} named | cut -c9-)))")["try"]
        self.assertEqual((answer["adopt"]["lock"], answer["adopt"]["source"]), ("mine", []))
        self.assertEqual(subprocess.check_output(
            f"{answer['adopt']['environment']} {FIXTURE} named", shell=True), b"swapped 91433\n")

    def test_reader_writer_locks_stand_in_for_read_write_locks_and_others_for_mutexes(self):
        answer = self.result("try", "-l", "bravo,futex", "--rounds", 6, "--metric", r"\d",
                             "--", FIXTURE, "rwlocks")["try"]
        self.assertEqual({lock: gain["ratio"] for lock, gain in answer["vs_native"].items()},
                         {"bravo": 2, "futex": 1})
        self.assertEqual((answer["for_rwlocks"], answer["swapped_rwlocks"]), (["bravo"], 101))
        self.assertIn("LOCKLAB_RWLOCK=bravo", answer["adopt"]["environment"])
        self.assertIn("std::shared_mutex", answer["adopt"]["source"][1])
        only = self.result("try", *ONCE, "--only", "readers_lock",
                           "--", FIXTURE, "rwlocks", "named")
        self.assertEqual(only["try"]["swapped_rwlocks"], 1)

    def test_a_program_with_only_read_write_locks_gets_their_family(self):
        program = ("--", BUILD / "bin/only_reads")
        self.assertEqual(list(by_lock(self.result("try", *ONCE, *program))),
                         ["native", "rw-spin", "rw-phase-fair", "bravo"])
        self.refused("--locks rw", "try", "-l", "mcs", *program, status=3)

    def test_wall_time_is_the_programs_and_cpu_time_is_not_its_sleep(self):
        case = by_lock(self.result("try", "-l", "futex", *ONCE, *script("sleep 0.3")))["futex"]
        self.assertGreater(median(case, "wall_ns") - median(case, "cpu_ns"), 0.25e9)
        self.assertGreater(median(case, "cpu_ns"), 0)

    def test_both_swapped_and_other_mutexes_are_counted(self):
        answer = self.result("try", "-l", "ticket", *ONCE,
                             "--", FIXTURE, "kinds", "many-held")["try"]
        self.assertEqual(answer["swapped"], 301)  # One is taken before main.
        self.assertEqual(answer["not_swapped"], dict.fromkeys(
            ["recursive", "error-checking", "robust", "priority", "process-shared"], 1))

    def test_large_locks_stop_at_the_memory_limit_and_say_so(self):
        result = self.result("try", "-l", "hmcs", *ONCE, "--", FIXTURE, "million-mutexes")
        self.assertIn("mutexes-not-swapped", warning_codes(result))
        self.assertEqual(result["try"]["swapped"] + sum(result["try"]["not_swapped"].values()),
                         1_000_001)

    def test_only_swaps_the_lock_that_profile_names(self):
        self.locklab("profile", "-o", "p.json", "--", FIXTURE, "named")
        names = [lock["name"] for lock in json.loads((self.folder / "p.json").read_text())["locks"]]
        for part, digits in (("global_lock", 91000), ("stripes", 90400), ("make_account", 90020),
                             ("use_queue", 90003)):
            name, = (name for name in names if part in name)
            result = self.result("try", "-l", "mcs", *ONCE, "--only", name, "--metric", r"\d+",
                                 "--", FIXTURE, "named")
            self.assertEqual(median(by_lock(result)["mcs"], "value"), digits, name)
        self.refused("global_lock", "try", "--only", "global_lok", "--", FIXTURE, "named")
        self.refused("not a mutex", "try", "-l", "mcs", "--only", "readers_lock",
                     "--", FIXTURE, "named", status=3)

    def test_the_default_locks_on_one_cpu_all_sleep(self):
        result = self.result("try", *ONCE, "--", FIXTURE, "excludes", preexec_fn=lambda:
                             os.sched_setaffinity(0, {min(os.sched_getaffinity(0))}))
        self.assertEqual(list(by_lock(result)), ["native", "steady", "futex", "futex-adaptive"])

    def test_every_format_has_every_lock_and_a_stored_result_shows_the_same(self):
        files = ["r.json", "r.csv", "r.xml", "r.gbench.json", "r.github.json", "r.bencher.json",
                 "r.html", "r.md"]
        done = self.locklab("try", "-l", "mcs", "--rounds", 6, *(f"-o{name}" for name in files),
                            *script("true"))
        self.assertIn("will be run many times", done.stderr)
        self.assertEqual(self.locklab("report", "r.json").stdout, done.stdout)
        text = {name: (self.folder / name).read_text() for name in files}
        wall = median(by_lock(self.parse(text["r.json"]))["mcs"], "wall_ns")
        _, row = csv.DictReader(text["r.csv"].splitlines())
        self.assertEqual(float(row["wall_ns"]), wall)
        self.assertEqual(len(ElementTree.fromstring(text["r.xml"]).findall(".//testcase")), 2)
        self.assertEqual(json.loads(text["r.gbench.json"])["benchmarks"][-1]["real_time"], wall)
        self.assertAlmostEqual(json.loads(text["r.github.json"])[1]["value"], 1e9 / wall)
        self.assertEqual(json.loads(text["r.bencher.json"])["try/sh/mcs"]["latency"]["value"], wall)
        self.assertIn("<svg", text["r.html"])


class Load(ProgramTest):
    def setUp(self):
        super().setUp()
        (self.folder / "server.py").write_text(SERVER)
        (self.folder / "client.py").write_text(CLIENT)
        self.server = f"{sys.executable} server.py"
        self.load = ["--load", f"{sys.executable} client.py", "--metric", r"score (\d+)"]

    def test_the_load_waits_for_the_server_and_is_measured_and_the_server_is_stopped(self):
        for name, start in (("server", f"exec {self.server}"), ("daemon", f"{self.server} &")):
            with self.subTest(name):
                (self.folder / "stopped").write_text("")
                result = self.result("try", "-l", "futex", "--rounds", 2, *self.load,
                                     *script(start))
                self.assertEqual([median(case, "value") for case in result["cases"]], [100, 300])
                self.assertEqual((self.folder / "stopped").read_text(), "x" * 5)
                self.assertNotIn("left-running", warning_codes(result))

    def test_a_server_that_crashes_under_one_lock_is_blamed_and_not_its_load(self):
        cases = by_lock(self.result("try", "-l", "ttas,tas,futex", *ONCE, *self.load,
                                    *script(f"ulimit -c 0; exec {self.server}"), status=1))
        self.assertRegex(cases["ttas"]["reason"], "^the server was killed by SIGABRT")
        self.assertRegex(cases["tas"]["reason"], "SIGABRT.* as it stopped$")
        self.assertEqual(cases["futex"]["status"], "ok")

    def test_a_server_that_ends_and_a_load_that_fails_are_told_apart(self):
        self.refused("status 4 before it listened, saying 'no port'", "try", *self.load,
                     *script("echo no port; exit 4"), status=3)
        self.refused("--load exited with status 5", "try", "--load", "exit 5",
                     *script(f"exec {self.server}"), status=3)


class Faults(ProgramTest):
    def test_a_lock_that_fails_gets_a_status_and_the_others_keep_their_figures(self):
        cases = by_lock(self.result(
            "try", "-l", "tas,ttas,ticket,mcs", "--rounds", 2, *script(
                "case $LOCKLAB_LOCK in tas) kill -SEGV $$;; ttas) echo broken >&2; exit 7;; "
                "ticket) (setsid sleep 600 & echo $! >daemon); sleep 600;; esac"), status=1))
        self.assertEqual([case["status"] for case in cases.values()],
                         ["ok", "crashed", "crashed", "hung", "ok"])
        self.assertIn("SIGSEGV", cases["tas"]["reason"])
        self.assertIn("status 7, saying 'broken'", cases["ttas"]["reason"])
        self.assertEqual(len(cases["mcs"]["metrics"]["wall_ns"]["samples"]), 2)
        self.assertFalse(is_alive(self.folder / "daemon"))

    def test_a_program_may_always_fail_alike_or_leave_processes_but_is_warned_of(self):
        result = self.result("try", "-l", "tas", *ONCE,
                             *script("sleep 600 & echo $! >left; exit 4"))
        self.assertEqual(by_lock(result)["tas"]["status"], "ok")
        self.assertLessEqual({"program-failed", "left-running"}, set(warning_codes(result)))
        self.assertFalse(is_alive(self.folder / "left"))

    def test_a_program_that_cannot_run_twice_is_blamed_and_no_lock_is(self):
        self.refused("every run must do the same", "try", *script("mkdir once"), status=3)

    def test_interrupting_keeps_the_finished_rounds(self):
        # After the first run and two rounds of two, it hangs.
        program = script("echo >>runs; test $(wc -l <runs) -lt 7 || { echo $$ >last; sleep 600; }")
        with subprocess.Popen(
                command(["try", "--format", "json", "-l", "tas", "--timeout", "600s", *program]),
                cwd=self.folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            while not (self.folder / "last").exists() and process.poll() is None:
                time.sleep(0.01)
            process.send_signal(signal.SIGINT)
            result = self.parse(process.stdout.read())
        self.assertEqual((process.returncode, result["complete"]), (130, False))
        self.assertEqual([len(case["metrics"]["wall_ns"]["samples"]) for case in result["cases"]],
                         [2, 2])

    def test_every_run_reads_a_redirected_file_from_its_start(self):
        (self.folder / "input").write_text("size 42\n")
        with open(self.folder / "input") as file:
            result = self.result("try", "-l", "tas", "--rounds", 2, "--metric", "size .*",
                                 *script("cat"), stdin=file)
        self.assertEqual(by_lock(result)["tas"]["metrics"]["value"]["samples"], [42, 42])

    def test_a_bad_pattern_costs_one_run_at_most(self):
        program = script("echo >>runs; echo 5 apples")
        self.refused("not a regular expression", "try", "--metric", "(", *program)
        self.refused("'5 apples'", "try", "--metric", r"(\d+) pears", *program)
        self.assertEqual((self.folder / "runs").read_text(), "\n")

    def test_a_program_without_mutexes_gets_an_explanation(self):
        self.refused("took no pthread mutex", "try", "--", "sh", "-c", "exit", status=3)

    @unittest.skipUnless(shutil.which("cc"), "needs a compiler")
    def test_a_static_program_gets_an_explanation(self):
        subprocess.run(["cc", "-static", "-xc", "-", "-o", self.folder / "static"], check=True,
                       input=b"int main(void) { return 0; }")
        self.refused("static", "try", "--", "./static", status=3)

    def test_bad_flags_are_refused_before_any_run(self):
        for message, *flags in (("cannot be swapped", "-l", "pthread-mutex"),
                                ("mine.so", "-l", "./mine.so"), ("mcs", "-l", "mcz"),
                                ("--load is empty", "--load", " "),
                                ("nothing to compare", "-l", "native"), ("--rounds", "--rounds", 0),
                                ("--metric", "--better", "lower"), ("--timeout", "--timeout", 5)):
            self.refused(message, "try", *flags, *script("touch ran"))
        self.assertFalse((self.folder / "ran").exists())
        self.refused("cannot run", "try", "--", "./absent")
