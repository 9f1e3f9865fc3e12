"""`locklab verify`, and the lost wake-ups that `run` must not pass."""

import os
import shlex

from driver import CPUS, QUICK, ProgramTest, plugin

# The check that must find each, and how the lock fails it.
FAULTS = {"NeverWakes": ("drain", "hung"), "ForgetsSleepers": ("drain", "hung"),
          "TrustsItsSleep": ("signals", "violation"), "OneTicketEach": ("two-locks", None),
          "FirstReaderFrees": ("readers", "violation"), "Wraps": ("race", "hung"),
          "no_exclusion": ("crowd", "violation"), "crash": ("drain", "crashed"),
          "LosesPatience": ("drain", "violation")}


def broken(result):
    return [case for case in result["cases"] if case["status"] not in ("ok", "skipped")]


class Verify(ProgramTest):
    def test_each_planted_fault_is_found_by_its_check(self):
        for name, (check, status) in FAULTS.items():
            with self.subTest(name):
                case, = broken(self.result("verify", "-l", plugin(name), "--check", check,
                                           "--duration", "60s", "--timeout", "500ms", status=1))
                self.assertEqual(case["status"], status or case["status"])

    def test_a_race_is_found_with_two_cpus(self):
        if len(CPUS) < 2:
            self.skipTest("needs two CPUs")
        case, = broken(self.result("verify", "-l", plugin("TestsThenSets"), "--check", "race",
                                   "--duration", "120s", status=1))
        self.assertEqual(case["status"], "violation")

    def test_it_says_what_broke_and_its_command_shows_it_again(self):
        shown = self.locklab("verify", "-l", plugin("ForgetsSleepers"), "--timeout", "500ms", "-o",
                             "v.json", "-o", "v.xml", status=1).stdout
        self.assertIn("a wake-up or a release was lost", " ".join(shown.split()))
        self.assertEqual(self.locklab("report", "v.json").stdout, shown)
        self.assertIn('failures="1"', (self.folder / "v.xml").read_text())
        command, = self.parse((self.folder / "v.json").read_text())["repeat"].values()
        self.locklab(*shlex.split(command)[1:], status=1)

    def test_every_lock_of_the_catalog_passes_and_a_pass_says_what_it_does_not_prove(self):
        result = self.result("verify", "-l", f"all,{plugin('Sound')}", "--duration", "120ms",
                             "--timeout", "60s", "-o", "v.json")
        passed = {(case["lock"], case["workload"]) for case in result["cases"]
                  if case["status"] == "ok" and case["metrics"]["tries"]["median"] > 0}
        self.assertLessEqual({("mcs", "two-locks"), ("pthread-rwlock", "readers"),
                              ("flat-combining", "drain"), ("subtle", "signals")}, passed)
        self.assertIn("A pass is no proof", self.locklab("report", "v.json").stdout)

    def test_a_fault_that_takes_three_threads_is_none_in_a_lock_for_two(self):
        self.locklab("verify", "-l", plugin("ForgetsSleepers"), "-t", 2, "--duration", "120ms",
                     "--timeout", "60s")

    def test_one_cpu_is_enough_for_a_lost_wake_up_and_is_a_caveat_to_a_pass(self):
        def on_one():
            os.sched_setaffinity(0, CPUS[:1])
        self.locklab("verify", "-l", plugin("ForgetsSleepers"), "--timeout", "500ms", status=1,
                     preexec_fn=on_one)
        self.assertIn("With one CPU", self.locklab("verify", "-l", "futex", "--duration", "60ms",
                                                   "--timeout", "60s", preexec_fn=on_one).stdout)

    def test_bad_requests_are_refused(self):
        self.refused("drain", "verify", "--check", "drian")
        self.refused("is not a lock", "verify", "-l", "atomic")
        self.refused("goes with --workloads", "verify", "-l", plugin("odd"))
        self.refused("no shared side", "verify", "-l", "mcs", "--check", "readers")
        self.refused("--threads", "verify", "-t", 1)


class Run(ProgramTest):
    def test_a_lost_wake_up_is_a_hang(self):
        for name, threads in (("NeverWakes", 2), ("ForgetsSleepers", 3)):
            result = self.result("run", "-l", f"{plugin(name)},futex", "-t", f"1,{threads}", *QUICK,
                                 "--timeout", "2s", status=1)
            self.assertEqual([(case["lock"], case["threads"], case["status"])
                              for case in broken(result)], [("subtle", threads, "hung")])
