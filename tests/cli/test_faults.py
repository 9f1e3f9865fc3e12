"""Interrupts, kills, full disks and shortages."""

import os
import pty
import resource
import signal
import subprocess
import termios
import time
from pathlib import Path

from driver import CPUS, PROGRAM, QUICK, ProgramTest, command, read_terminal, warning_codes

ENDLESS = ("run", "-l", "tas,futex", "-t", "1", "--rounds", "10000")


def processes():
    """The parent and state of every process, by its id."""
    found = {}
    for file in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, parent = file.read_text().rpartition(")")[2].split()[:2]
            found[int(file.parent.name)] = (int(parent), state)
        except (OSError, ValueError):
            pass
    return found


def wait_for_trials(process, count):
    """Waits until `count` different trials have been seen, and returns the last one's id."""
    seen = []
    while len(seen) < count:
        assert process.poll() is None
        seen += [child for child, (parent, _) in processes().items()
                 if parent == process.pid and child not in seen]
    return seen[-1]


def limit(which, value):
    return lambda: resource.setrlimit(which, (value, value))


class Stopping(ProgramTest):
    def start(self, *arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
        process = subprocess.Popen(command(arguments), cwd=self.folder, text=True,
                                   start_new_session=True, **options)
        self.addCleanup(process.communicate)
        self.addCleanup(process.kill)
        return process

    def test_a_signal_prints_and_saves_the_whole_rounds(self):
        for number in (signal.SIGINT, signal.SIGTERM):
            process = self.start(*ENDLESS, "-o", "part.json")
            wait_for_trials(process, 10)
            os.killpg(process.pid, number)
            self.assertIn("Throughput", process.communicate(timeout=60)[0])
            self.assertEqual(process.returncode, 128 + number)
            result = self.parse((self.folder / "part.json").read_text())
            self.assertFalse(result["complete"])
            self.assertGreater(result["settings"]["rounds_done"], 0)
            for case in result["cases"]:
                self.assertEqual(len(case["metrics"]["ops_per_s"]["samples"]),
                                 result["settings"]["rounds_done"])

    def test_a_signal_ends_a_long_simulation_and_invents_no_figure(self):
        process = self.start("model", "-l", "tas", "-t", "64", "--hold", "100ms",
                             "--format", "json")
        # Fields 14 and 15: its CPU time, in hundredths of a second.
        while sum(map(int, Path(f"/proc/{process.pid}/stat").read_text().split()[13:15])) < 100:
            self.assertIsNone(process.poll())
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        result = self.parse(process.communicate(timeout=60)[0])
        self.assertEqual((process.returncode, result["complete"], result["cases"][0]["status"]),
                         (130, False, "planned"))

    def test_a_signal_does_not_wait_for_a_long_trial_and_invents_no_figure(self):
        process = self.start("run", "--duration", "3600s", "--format", "json")
        wait_for_trials(process, 1)
        process.send_signal(signal.SIGINT)
        result = self.parse(process.communicate(timeout=60)[0])
        self.assertEqual({case["status"] for case in result["cases"]}, {"planned"})

    def test_the_terminal_is_left_as_it_was(self):
        terminal, other_side = pty.openpty()
        before = termios.tcgetattr(other_side)
        process = self.start("run", "--duration", "3600s", stderr=other_side,
                             env={**os.environ, "TERM": "xterm", "NO_COLOR": "1"})
        wait_for_trials(process, 1)
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=60)
        self.assertEqual(termios.tcgetattr(other_side), before)
        os.close(other_side)
        self.assertRegex(read_terminal(terminal), r"left\r\x1b\[Kwarning")

    def test_no_trial_survives_a_parent_that_is_killed(self):
        process = self.start("run", "-l", "tas", "-t", "2", "--duration", "3600s")
        child = wait_for_trials(process, 1)
        process.kill()
        deadline = time.monotonic() + 60
        while processes().get(child, (0, "Z"))[1] != "Z":
            self.assertLess(time.monotonic(), deadline, "the trial is still running")

    def test_being_suspended_is_not_a_hang(self):
        process = self.start("run", "-l", "tas", "-t", "1", "--rounds", "30", "--timeout", "1s")
        wait_for_trials(process, 2)
        os.killpg(process.pid, signal.SIGSTOP)
        time.sleep(2)
        os.killpg(process.pid, signal.SIGCONT)
        self.assertEqual(process.wait(timeout=600), 0)


class Output(ProgramTest):
    def test_a_failed_write_keeps_the_old_file_and_the_tables(self):
        (self.folder / "a.json").write_text("old")
        done = self.locklab("run", "-l", "tas", "-t", "1", *QUICK, "-o", "a.json", status=3,
                            preexec_fn=limit(resource.RLIMIT_FSIZE, 100))
        self.assertIn("Throughput", done.stdout)
        self.assertIn("cannot write 'a.json'", done.stderr)
        self.assertEqual({file.name: file.read_text() for file in self.folder.iterdir()},
                         {"a.json": "old"})

    def test_full_standard_output_is_an_error(self):
        with open("/dev/full", "w") as full:
            self.assertIn("No space left", self.locklab("list", stdout=full, status=3).stderr)

    def test_a_closed_pipe_is_quiet_and_files_are_still_written(self):
        reader, writer = os.pipe()
        os.close(reader)
        done = self.locklab("list", "-o", "a.json", stdout=writer)
        os.close(writer)
        self.assertEqual(done.stderr, "")
        self.parse((self.folder / "a.json").read_text())


class Shortages(ProgramTest):
    def test_too_few_descriptors_cost_only_the_counters(self):
        case, = self.result("run", "-l", "futex", "-t", "32", "-e", "page-faults", "--rounds", "1",
                            preexec_fn=limit(resource.RLIMIT_NOFILE, 16))["cases"]
        self.assertEqual(case["status"], "ok")
        self.assertRegex(case["counters"]["page-faults"]["reason"], "ulimit -n|perf_event")

    def test_too_little_room_for_threads_loses_only_the_cases_that_need_them(self):
        if b"__asan_init" in PROGRAM.read_bytes():
            self.skipTest("AddressSanitizer needs terabytes of address space")
        small, large = self.result("run", "-l", "futex", "-t", "1,4096", *QUICK, status=3,
                                   preexec_fn=limit(resource.RLIMIT_AS, 2**29))["cases"]
        self.assertEqual((small["status"], large["status"]), ("ok", "skipped"))
        self.assertIn("ulimit -v", large["reason"])

    def test_hundreds_of_threads_start_and_stop_on_few_cpus(self):
        result = self.result("run", "-l", "futex,ticket", "-t", "200", "--rounds", "1",
                             "--cpus", ",".join(map(str, CPUS[:2])))
        self.assertEqual([case["status"] for case in result["cases"]], ["ok", "ok"])

    def test_hwloc_variables_cannot_replace_the_real_machine(self):
        (self.folder / "other.xml").write_text("<topology/>")
        for variable, value in (("HWLOC_SYNTHETIC", "pack:4 core:100 pu:2"),
                                ("HWLOC_XMLFILE", "other.xml")):
            result = self.result("run", "-l", "futex", "-t", "max", *QUICK,
                                 env={variable: value, "HWLOC_THISSYSTEM": "1"})
            self.assertEqual(sorted(result["cases"][0]["cpus"]), CPUS)
            self.assertIn("hwloc-environment", warning_codes(result))
