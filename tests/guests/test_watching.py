"""The sampler under the restrictions of a distribution's kernel."""

import shutil
from pathlib import Path

import test_numa
from driver import warning_codes
from guest import BUILD, RECORDER, run_jobs
from guest_test import GuestTest
from profiled_guest import attached
from watching import time_in


def contained(cgroup):
    """The start of a command that runs the rest in a cgroup, and sees only that one."""
    return (f"echo $$ > {cgroup}/cgroup.procs; cd /; exec in_namespace -C -m --propagation "
            'unchanged sh -c "umount /sys/fs/cgroup; mount -t cgroup2 none /sys/fs/cgroup; '
            'exec \\$@" --')


class Restricted(GuestTest):
    @classmethod
    def setUpClass(cls):
        files = {"bin/locklab": BUILD / "release/bin/locklab",
                 RECORDER: BUILD / "release" / RECORDER,
                 "bin/slow": BUILD / "release/bin/slow",
                 "bin/in_namespace": Path(shutil.which("unshare"))}
        as_user = attached("slow sleeper 600")
        settings = ("chmod 777 /tmp; echo {} > /proc/sys/kernel/yama/ptrace_scope; "
                    "echo {} > /proc/sys/kernel/perf_event_paranoid; ")
        cls.jobs = run_jobs(test_numa.MACHINE, files, {
            "paranoid": settings.format(0, 3) + as_user,
            "yama": settings.format(1, 2) + as_user,
            "yama_started": "su user -c 'cd /tmp; locklab profile --no-preload -o p.json -- "
                            "slow sleeper 3 > /dev/null; cat p.json'",
            "doctor": settings.format(1, 3) + "su user -c 'locklab doctor --format json'",
            "throttled": "cd /sys/fs/cgroup; mkdir slow; echo '20000 100000' > slow/cpu.max; "
                         "sh -c 'echo $$ > slow/cgroup.procs; exec slow compute 600' > /dev/null & "
                         "sleep 2; locklab profile --format json --pid $! --duration 2s; kill $!",
            # As `kubectl debug` has it: each is in a cgroup namespace, with a mount of its own.
            "beside": f"cd /sys/fs/cgroup; mkdir debug; sh -c '{contained('slow')} slow compute "
                      "600' > /dev/null & sleep 3; "
                      f"sh -c '{contained('debug')} locklab profile --format json --duration 2s "
                      "--pid '$!; kill $!"})

    def test_without_perf_event_sleepers_are_still_diagnosed(self):
        result = self.outcome("paranoid")
        self.assertEqual(result["diagnoses"][0]["subject"], "ledger")
        self.assertIn("kernel.perf_event_paranoid=2", self.job("paranoid").stderr)

    def test_yama_hides_a_strangers_waits_but_not_those_of_a_started_program(self):
        result = self.outcome("yama")
        self.assertIn("sleeps-unseen", warning_codes(result))
        self.assertIn("kernel.yama.ptrace_scope=0", self.job("yama").stderr)
        self.assertIn("could not be seen", result["profile"]["summary"])
        self.assertEqual(self.outcome("yama_started")["diagnoses"][0]["subject"], "ledger")

    def test_a_cgroups_limit_is_named(self):
        result = self.outcome("throttled")
        self.assertIn("cgroup /slow throttled", result["profile"]["summary"])
        self.assertGreater(time_in(result, "cpu-wait"), time_in(result, "working"))

    def test_the_limit_is_found_from_another_cgroup_namespace(self):
        self.assertIn("cgroup /../slow throttled", self.outcome("beside")["profile"]["summary"])

    def test_the_doctor_says_what_the_profiler_cannot_see_and_the_fix(self):
        found = {finding["check"]: finding for finding in self.outcome("doctor")["findings"]}
        self.assertIn("ptrace_scope=0", found["profile-sleeps"]["fix"])
        self.assertIn("perf_event_paranoid=2", found["profile-cpu"]["fix"])
        self.assertIn("unix_diag", found["profile-sockets"]["fix"])
        self.assertEqual((found["profile-holders"]["status"], found["profile-wakers"]["status"]),
                         ("ok", "warning"))
