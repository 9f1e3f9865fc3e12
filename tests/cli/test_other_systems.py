"""The sampler on other C libraries and runtimes, and under a container's limits."""

import ctypes
import json
import resource
import shutil
import subprocess
import unittest

from driver import BUILD, ROOT, warning_codes
from watching import SLOW, WatchTest, functions, time_in

PLAIN = BUILD / "bin/plain_waits"
CONDITIONAL = BUILD / "bin/conditional"


@unittest.skipUnless(shutil.which("musl-gcc"), "needs musl-tools")
class Musl(WatchTest):
    def build(self, *flags):
        subprocess.run(["musl-gcc", "-g", "-O1", *flags, ROOT / "tests/sampler/plain_waits.c",
                        "-o", "musl"], cwd=self.folder, check=True)
        return self.folder / "musl"

    def test_a_mutex_is_diagnosed_and_a_condition_is_not_taken_for_one(self):
        for flags in ([], ["-static"]):
            with self.subTest(flags):
                program = self.build(*flags)
                found = self.diagnose(program, "mutex", kind="lock-wait")
                self.assertEqual((found["subject"], functions(found["waiters"])[0]),
                                 ("ledger", "post_entries"))
                self.assertIn("holders-unseen", warning_codes(self.seen))
                idle = self.start(program, "idle")
                result = self.watch(idle.pid, "--duration", "1.5s", "--fail-on", "deadlock")
                self.end(idle)
                self.assertEqual(result["profile"]["verdict"], "idle")

    def test_a_cycle_does_not_pass_the_gate(self):
        result = self.watch(self.start(self.build(), "cycle").pid, "--duration", "3s", "--fail-on",
                            "deadlock", status=3)
        self.assertEqual(result["profile"]["verdict"], "stuck")

    def test_a_started_program_gets_the_sampler_and_its_limits_are_named(self):
        self.locklab("profile", "--timeout", "2s", "-o", "p.json", "--", self.build(), "mutex",
                     status=137)
        result = json.loads((self.folder / "p.json").read_text())
        self.assertEqual(result["diagnoses"][0]["subject"], "ledger")
        self.assertLessEqual({"unrecorded", "holders-unseen"}, set(warning_codes(result)))


class Layouts(WatchTest):
    def test_a_mutex_that_is_not_as_glibc_has_it_is_a_gap_and_no_holder_is_made_up(self):
        result = self.watch(self.start(PLAIN, "spoilt").pid, "--duration", "2s")
        self.assertEqual(result["deadlocks"], [])
        self.assertIn("holders-unseen", warning_codes(result))
        result = self.watch(self.start(PLAIN, "mutex").pid, "--duration", "1s")
        self.assertNotIn("holders-unseen", warning_codes(result))

    @unittest.skipUnless(CONDITIONAL.exists(), "needs Abseil")
    def test_abseils_lock_when_is_a_condition_though_it_leaves_no_frame(self):
        result = self.watch(self.start(CONDITIONAL, "idle").pid, "--duration", "1.5s")
        self.assertEqual(result["profile"]["verdict"], "idle")
        found = self.diagnose(CONDITIONAL, "contended", kind="lock-wait")
        self.assertEqual(functions(found["waiters"])[0], "post_entry")


class Limits(WatchTest):
    def test_with_little_locked_memory_a_late_spinner_is_still_sampled(self):
        def limit():
            resource.setrlimit(resource.RLIMIT_MEMLOCK, (65536, 65536))
            # PR_CAPBSET_DROP of CAP_IPC_LOCK, with which root has no limit.
            ctypes.CDLL(None).prctl(24, 14)
        result = self.watch(self.start(SLOW, "late-spinner", 600).pid, "--duration", "4s",
                            preexec_fn=limit, needs="cpu-unseen")
        self.assertGreater(time_in(result, "spinning"), 0)
