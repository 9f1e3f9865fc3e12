"""A test that was skipped never shows as a pass."""

import subprocess
import sys

from driver import ROOT, ProgramTest


class Runner(ProgramTest):
    def runner(self, what):
        return subprocess.run([sys.executable, "-B", ROOT / "tests/cli/runner.py", "notes", what],
                              cwd=self.folder, env={"PYTHONPATH": self.folder}, text=True,
                              capture_output=True)

    def status_of(self, *bodies):
        (self.folder / "planted.py").write_text(
            "import unittest\nclass Case(unittest.TestCase):\n    pass\n" +
            "".join(f"    def test_{at}(self): {body}\n" for at, body in enumerate(bodies)))
        return self.runner("planted").returncode

    def test_a_partly_skipped_file_is_a_skip_and_is_listed_with_its_reason(self):
        self.assertEqual(self.status_of("pass", "self.skipTest('no PMU')"), 77)
        self.assertIn("planted: 1 skipped, of 2\n  Case.test_1: no PMU\n",
                      self.runner("--list").stdout)
        self.runner("--forget")
        self.assertEqual(self.runner("--list").stdout, "")

    def test_a_skip_hides_no_failure_and_an_empty_file_fails(self):
        self.assertEqual(self.status_of("pass"), 0)
        self.assertEqual(self.status_of("self.fail()", "self.skipTest('no PMU')"), 1)
        self.assertEqual(self.status_of(), 1)
