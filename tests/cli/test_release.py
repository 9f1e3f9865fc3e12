"""What earlier releases wrote and accepted, as kept in tests/samples, still works."""

import json
import subprocess

from driver import QUICK, ROOT, ProgramTest
from stored import SAMPLES

KINDS = {"run", "list", "topology", "doctor", "compare", "fleet", "latency", "litmus", "model",
         "lecture", "profile", "profile-comparison", "try"}


class Released(ProgramTest):
    def test_each_kind_of_result_is_written_back_with_every_field(self):
        kinds = set()
        for sample in SAMPLES.glob("*.json"):
            with self.subTest(sample.name):
                stored = json.loads(sample.read_text())
                self.assertEqual(self.result("report", sample), stored)
                for form in ("table", "markdown", "html"):
                    self.assertTrue(self.locklab("report", sample, "--format", form).stdout)
                kinds.add(stored["kind"])
        self.assertLessEqual(KINDS, kinds)

    def test_a_deadlock_from_before_diagnoses_is_in_the_answer(self):
        for name, deadlocked in (("profile-deadlock-v1.json", True), ("profile-v1.json", False)):
            answer = self.locklab("report", SAMPLES / name).stdout.split("\nAnswer\n")[1]
            self.assertEqual("has deadlocked" in answer, deadlocked)

    def test_an_attached_profile_keeps_its_answer_and_exports_its_waiters(self):
        sample = SAMPLES / "profile-attached-v1.json"
        found = json.loads(sample.read_text())["diagnoses"][0]
        answer = " ".join(self.locklab("report", sample).stdout.split("\nAnswer\n")[1].split())
        self.assertRegex(answer, "^=+ lock-wait, ")
        self.assertIn(found["text"], answer)
        self.assertIn("Next: " + found["advice"], answer)
        folded = self.locklab("report", sample, "--format", "folded").stdout
        self.assertIn(f";[{found['subject']}] ", folded)

    def test_an_attached_hang_keeps_its_cause_and_advice(self):
        report = self.locklab("report", SAMPLES / "profile-hang-v1.json").stdout
        self.assertRegex(report, r"waits for journal, held by thread \d+\n +at +transfer ")
        self.assertIn("in a cycle.\nNext: Take these locks in one order", report)

    def test_each_scenario_gives_the_same_cases(self):
        for sample in SAMPLES.glob("*.toml"):
            ids = [case["id"] for case in self.result("run", sample, "--dry-run")["cases"]]
            self.assertEqual(ids, sample.with_suffix(".ids").read_text().split())

    def test_each_flag_still_parses(self):
        # The first word that a command does not know is the one that it complains of.
        files = [SAMPLES / "flags-v1.txt", SAMPLES / "flags-v2.txt"]
        for line in sorted({line for file in files for line in file.read_text().splitlines()}):
            with self.subTest(line):
                self.refused("unknown option '--last'", *line.split(), "--last")
        self.refused("unknown option '--gone'", "run", "--gone", "VALUE", "--last")

    def test_a_plugin_built_against_the_first_header_runs(self):
        subprocess.run(["cc", "-shared", "-fPIC", "-O1", f"-I{SAMPLES / 'plugin-v1'}", "-o",
                        "old.so", ROOT / "tests/cli/slowed_plugin.c", "-DSTEPS=0"],
                       cwd=self.folder, check=True)
        case, = self.result("run", "-l", "./old.so", "-t", "2", *QUICK)["cases"]
        self.assertEqual(case["status"], "ok")
