"""The sampler's and the recorder's cases, run by an ordinary user in a guest."""

import re

from answers import DEADLOCKS, LOCKS, STUCK
from driver import warning_codes
from guest import RECORDER, run_jobs
from watching import functions, time_in

PROGRAMS = ("slow", "hanging", "queued")
# Its clients are told by sock_diag, which is a module that the guests lack.
STUCK_HERE = {case: function for case, function in STUCK.items() if case != "frozen-server"}


def as_user(command):
    return f"chmod 777 /tmp; su user -c 'cd /tmp; {command}'"


def attached(program, options="--duration 3s"):
    """A job that watches a program which is no descendant of locklab."""
    return as_user(f"rm -f up; setsid {program} > up & while [ ! -s up ]; do sleep 0.1; done; "
                   f"locklab profile --format json --pid $! {options}; kill -9 -$!; rm up")


def started(program, options=""):
    return as_user(f"locklab profile {options} -o p.json -- {program} > /dev/null; cat p.json")


JOBS = {
    "allow": "echo 2 > /proc/sys/kernel/perf_event_paranoid; "
             "echo 0 > /proc/sys/kernel/yama/ptrace_scope",
    **{case: attached(f"slow {case} 600") for case in (*LOCKS, "sleeper", "poll", "mutex", "mmap")},
    **{case: attached(f"hanging {case}", "--duration 60s --fail-on deadlock")
       for case in DEADLOCKS},
    **{case: attached(f"queued {case}")
       for case in (*STUCK_HERE, "pool", "fed", "retry", "slow-reader", "locked-client")},
    **{demo: started(f"locklab demo {demo}", "--fail-on deadlock")
       for demo in ("ranked", "nested-wait", "lucky")},
    "started": started("slow sleeper 2"),
    "doctor": as_user("locklab doctor --format json"),
}


class ProfiledGuest:
    """For a GuestTest, whose setUpClass calls boot()."""

    # Cases in which the function that waits cannot be seen on this machine.
    without_caller = ()

    @classmethod
    def boot(cls, machine, built, programs):
        cls.jobs = run_jobs(machine, {"bin/locklab": built / "bin/locklab",
                                      RECORDER: built / RECORDER,
                                      **{f"bin/{file.name}": file for file in programs}}, JOBS)

    def first(self, case, kind):
        result = self.outcome(case)
        self.assertEqual([found["kind"] for found in result["diagnoses"][:1]], [kind],
                         result["profile"]["summary"])
        return result["diagnoses"][0]

    def test_a_sleeping_holder_is_named_attached_and_started(self):
        for case in ("sleeper", "started"):
            found = self.first(case, "lock-wait")
            self.assertEqual((found["subject"], functions(found["waiters"])[0],
                              functions(found["holders"])[0]),
                             ("ledger", "read_balance", "flush_ledger"))

    def test_locks_of_every_make(self):
        for case, (kind, subject, function) in LOCKS.items():
            with self.subTest(case):
                if case in self.without_caller:
                    verdict = self.outcome(case)["profile"]["verdict"]
                    self.assertIn(verdict, ("contended", "unknown"))
                    continue
                found = self.first(case, kind)
                self.assertIn(subject, found["subject"])
                self.assertRegex(functions(found["waiters"])[0], function)

    def test_a_spin_is_decoded(self):
        self.assertEqual(self.first("poll", "spinning")["subject"], "busy_flag")

    def test_neither_a_hot_mutex_nor_the_address_spaces_lock_is_cleared(self):
        self.assertGreater(time_in(self.outcome("mutex"), "lock-wait"), 0)
        for case in ("mutex", "mmap"):
            self.assertIn(self.outcome(case)["profile"]["verdict"], ("contended", "unknown"))

    def test_each_kind_of_deadlock(self):
        for case, (cause, awaited) in DEADLOCKS.items():
            with self.subTest(case):
                deadlock, = self.outcome(case)["deadlocks"]
                self.assertIn(cause, deadlock["cause"])
                self.assertEqual({re.sub(r" \d+", "", thread["waits_for"])
                                  for thread in deadlock["threads"]}, awaited)

    def test_each_hang_that_cannot_be_proved(self):
        for case, function in STUCK_HERE.items():
            with self.subTest(case):
                self.assertIn(function, self.first(case, "stuck")["text"])

    def test_pools_retries_and_bottlenecks(self):
        self.assertEqual(functions(self.first("pool", "resource-wait")["holders"])[0], "run_query")
        self.assertEqual(functions(self.first("retry", "lock-wait")["waiters"])[0], "retry_ledger")
        self.assertIn("run_query", self.first("slow-reader", "bottleneck")["text"])
        self.assertEqual([found for found in self.outcome("fed")["diagnoses"]
                          if found["kind"] != "stall"], [])

    def test_sockets_that_the_kernel_does_not_describe_are_a_gap(self):
        self.assertIn("sockets-unseen", warning_codes(self.outcome("locked-client")))

    def test_the_recorder_counts_unwinds_and_finds_deadlocks(self):
        self.assertEqual([lock["acquisitions"] for lock in self.outcome("ranked")["locks"]],
                         [200_000, 200_000])
        edge = self.outcome("lucky")["cycles"][0]["edges"][0]
        self.assertEqual(edge["site"], "locklab::demo::transfer")
        self.assertGreater(len(edge["stack"]), 1)
        self.assertTrue(self.outcome("nested-wait")["deadlocks"])

    def status_of(self, check):
        return next(finding["status"] for finding in self.outcome("doctor")["findings"]
                    if finding["check"] == check)

    def test_the_doctor_sees_waits_holders_and_running_threads(self):
        for check in ("profile-sleeps", "profile-holders", "profile-cpu"):
            self.assertEqual(self.status_of(check), "ok", check)
