"""This machine's own tests of the profiler, with a newer glibc under every program."""

import subprocess
import sys
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import with_glibc
from driver import ROOT


class NewGlibc(unittest.TestCase):
    def check(self, release, least_version, *modules):
        folder = ROOT / f"build/glibc-{release}/root"
        if not (folder.parent / "packages").exists():
            self.skipTest(f"the glibc of Debian {release} could not be fetched")

        def run(*command):
            return subprocess.run([sys.executable, "-B", Path(with_glibc.__file__), folder,
                                   *command], cwd=ROOT / "tests/cli", text=True,
                                  capture_output=True)
        version = run("getconf", "GNU_LIBC_VERSION")
        if version.returncode == with_glibc.SKIPPED:
            self.skipTest("mount namespaces are not allowed")
        self.assertGreaterEqual(int(version.stdout.split(".")[1]), least_version, version.stderr)
        # They mostly sleep.
        with ThreadPoolExecutor(2) as pool:
            runs = pool.map(lambda name: run(sys.executable, "-B", "-m", "unittest", name), modules)
            for module, done in zip(modules, runs):
                with self.subTest(module):
                    self.assertEqual(done.returncode, 0, done.stderr)

    def test_the_samplers_and_the_recorders_tests_pass_on_debian_13s(self):
        self.check("trixie", 41, "test_attach", "test_waits", "test_profile", "test_profile_harm",
                   "test_profile_start", "test_profile_gates")

    def test_a_join_is_followed_where_its_futex_holds_no_id(self):
        self.check("sid", 43, "test_attach.Hangs", "test_attach.Names", "test_waits.Events")
