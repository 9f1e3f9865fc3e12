"""Sampling, `locklab doctor`, and what a run notices about its machine."""

import mmap
import os
import shutil

import subprocess

from driver import CPUS, PROGRAM, QUICK, ProgramTest, plugin, warning_codes


class Sampling(ProgramTest):
    def sampling(self, *arguments, **options):
        sampling = self.result("run", "-t", "1", *arguments, **options)["cases"][0]["sampling"]
        if sampling["status"] == "unavailable":
            self.skipTest(sampling["reason"])
        return sampling

    def test_clock_samples_fall_mostly_in_the_longer_delay(self):
        for hold, think, most, least in (("3us", "1us", "critical_section", "outside"),
                                         ("1us", "3us", "outside", "critical_section")):
            sampling = self.sampling("-l", "tas", "--hold", hold, "--think", think,
                                     "--sample", "cpu-clock")
            self.assertGreater(sampling["regions"][most], sampling["regions"][least])
            self.assertEqual(sum(sampling["regions"].values()), sampling["samples"])
            self.assertNotIn("lines", sampling)

    def test_samples_with_addresses_are_put_down_to_their_lines(self):
        if mmap.PAGESIZE != 4096:
            self.skipTest("the plugin assumes 4 KiB pages")
        sampling = self.sampling("-l", plugin("spy"), "--sample", "page-faults",
                                 env={"SPY_FAULTS": "1"})
        self.assertGreater(sampling["lines"]["queue_nodes"], sampling["samples"] / 3)
        self.assertGreater(sampling["lines"]["lock_word"], sampling["samples"] / 3)
        self.assertEqual(sampling["lines"]["protected_data"], 0)
        self.assertLessEqual(sampling["lines"]["queue_nodes"], sampling["regions"]["acquiring"])
        self.assertLessEqual(sampling["lines"]["lock_word"], sampling["regions"]["releasing"])

    def test_an_event_that_cannot_be_sampled_costs_only_the_samples(self):
        result = self.result("run", "-l", "tas", "-t", "1", *QUICK, "--sample", "iTLB-stores")
        self.assertEqual(result["cases"][0]["status"], "ok")
        self.assertEqual(result["cases"][0]["sampling"]["status"], "unavailable")
        self.assertIn("sampling-unavailable", warning_codes(result))


class Doctor(ProgramTest):
    def test_it_makes_every_check(self):
        checks = [finding["check"] for finding in self.result("doctor")["findings"]]
        self.assertLessEqual({"cache-misses", "L1-dcache-load-misses", "cycles"}, set(checks[12:]))
        self.assertEqual(checks[:12],
                         ["governor", "turbo", "smt", "load", "steal", "cpu-quota", "cpuset",
                          "numa-balancing", "clock", "perf-permission", "pmu", "c-states"])

    def test_it_rehearses_the_profiler_and_notices_a_missing_recorder(self):
        found = {finding["check"]: finding for finding in self.result("doctor")["findings"]}
        self.assertLessEqual({"profile-cpu", "profile-wakers", "profile-scheduler",
                              "profile-kernel-locks", "profile-sockets"}, found.keys())
        self.assertEqual(found["profile-recorder"]["status"], "ok")
        if found["profile-sleeps"]["status"] == "ok":
            self.assertEqual(found["profile-holders"]["status"], "ok")
        alone = shutil.copy(PROGRAM, self.folder)
        result = self.parse(subprocess.check_output([alone, "doctor", "--format", "json"]))
        self.assertEqual([finding["status"] for finding in result["findings"]
                          if finding["check"] == "profile-recorder"], ["warning"])


class Busy(ProgramTest):
    def setUp(self):
        super().setUp()
        busy = subprocess.Popen(["sh", "-c", "while :; do :; done"],
                                preexec_fn=lambda: os.sched_setaffinity(0, CPUS[:1]))
        self.addCleanup(busy.wait)
        self.addCleanup(busy.kill)

    def beside_it(self, *arguments):
        return self.result("run", "-l", "tas", "--cpus", CPUS[0], "--rounds", "3", *arguments)

    def test_lost_time_is_cut_out_of_a_trial_or_the_trial_is_noted(self):
        case, = self.beside_it("-t", "1", "--duration", "100ms")["cases"]
        metrics = case["metrics"]
        for round_, (ops, cpu) in enumerate(zip(metrics["ops_per_s"]["samples"],
                                                metrics["cpu_ns_per_op"]["samples"])):
            # The share of the counted time for which the thread had its CPU; a half, if uncut.
            self.assertEqual(ops * cpu / 1e9 > 0.8, round_ not in case.get("preempted_rounds", []))

    def test_trials_that_cannot_be_cleaned_are_named_in_the_closing_sentence(self):
        result = self.beside_it("-t", "1", "--hold", "30ms", "--duration", "60ms")
        self.assertEqual(result["cases"][0]["preempted_rounds"], [0, 1, 2])
        self.assertIn("preempted", warning_codes(result))
        self.assertIn("Too few trials of tas were clean (0 of 3)", result["groups"][0]["summary"])

    def test_threads_that_share_a_cpu_keep_their_preemptions(self):
        case, = self.beside_it("-t", "2", "--duration", "50ms")["cases"]
        self.assertFalse({"preempted_rounds", "repeated_trials"} & set(case))
        self.assertGreaterEqual(min(case["metrics"]["window_ns"]["samples"]), 49e6)
