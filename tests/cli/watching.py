"""Starting a program, and watching it with `locklab profile --pid`."""

import os
import signal
import subprocess

from driver import BUILD, ProgramTest, warning_codes

SLOW = BUILD / "bin/slow"
STATIC = BUILD / "bin/slow_static"
UNOPTIMISED = BUILD / "bin/slow_unoptimised"
QUEUED = BUILD / "bin/queued"
HANGING = BUILD / "bin/hanging"


def functions(sites):
    return [site["site"].split(" (")[0] for site in sites]


def time_in(result, activity):
    return sum(each["time_ns"] for each in result["thread_time"]["activities"]
               if each["activity"] == activity)


class WatchTest(ProgramTest):
    def start(self, *command, **options):
        process = subprocess.Popen([str(word) for word in command], cwd=self.folder, text=True,
                                   stdout=subprocess.PIPE, start_new_session=True, **options)
        self.addCleanup(self.end, process)
        self.assertEqual(process.stdout.readline(), "ready\n")
        return process

    def end(self, process):
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        process.stdout.close()

    def watch(self, pid, *options, needs="sleeps-unseen", **more):
        result = self.result("profile", "--pid", pid, *options, **more)
        if needs in warning_codes(result):
            self.skipTest(f"this machine's settings give {needs}")
        return result

    def diagnose(self, *command, kind, **more):
        """The first diagnosis. On a busy machine it takes a longer watch to get enough samples."""
        process = self.start(*command, 600)
        for duration in ("1.5s", "5s", "20s"):
            self.seen = self.watch(process.pid, "--duration", duration, **more)
            counts = self.seen["thread_time"]
            if (counts["clock_samples"] >= 100 if more.get("needs") == "cpu-unseen"
                    else counts["looks"] >= 30 * self.seen["profile"]["threads"]):
                break
        self.end(process)
        self.assertEqual([found["kind"] for found in self.seen["diagnoses"][:1]], [kind],
                         self.seen["profile"]["summary"])
        return self.seen["diagnoses"][0]
