"""`locklab profile --save`, and the rules on recordings of real programs in tests/samples."""

import json
import lzma

from stored import SAMPLES
from watching import HANGING, QUEUED, SLOW, WatchTest

# For each recording: its verdict, its first diagnosis, and words of its summary.
RECORDINGS = {
    "mariadb-row": ("contended", "resource-wait", "while 1 is inside"),
    "mariadb-alter": ("stuck", "stuck", "16 wait in MDL_wait::timed_wait"),
    "mariadb-query-cache": ("contended", "lock-wait", "query_cache"),
    "sqlite-writers": ("contended", "lock-wait", "between tries for SQLite's lock"),
    "sqlite-shared": ("contended", "lock-wait", "in total_orders"),
    "ruby-cpu": ("contended", "resource-wait", "while 1 is inside"),
    "rust-cycle": ("stuck", "stuck", "most likely deadlocked"),
    "mariadb-idle": ("idle", None, ""),
    "mariadb-light": ("idle", None, ""),
    "postgresql-light": ("idle", None, ""),
    "x264": ("clear", None, ""),
}


class Evidence(WatchTest):
    def test_each_recording_gets_its_answer(self):
        files = {file.name.removesuffix("-v1.xz"): file for file in SAMPLES.glob("evidence/*.xz")}
        self.assertEqual(files.keys(), RECORDINGS.keys())
        for name, (verdict, kind, words) in RECORDINGS.items():
            with self.subTest(name):
                (self.folder / name).write_bytes(lzma.decompress(files[name].read_bytes()))
                result = self.result("report", name)
                self.assertEqual(result["profile"]["verdict"], verdict)
                self.assertEqual([found["kind"] for found in result["diagnoses"][:1]],
                                 [kind] if kind else [])
                self.assertIn(words, result["profile"]["summary"])

    def test_the_first_formats_sample_opens(self):
        result = self.result("report", SAMPLES / "evidence/pool-v1.evidence")
        self.assertEqual(result["diagnoses"][0]["kind"], "resource-wait")

    def test_saved_evidence_gives_the_live_result(self):
        for program in ((QUEUED, "pool"), (HANGING, "cycle")):
            process = self.start(*program)
            live = self.watch(process.pid, "--duration", "1.5s", "--save", "p.evidence")
            again = self.result("report", "p.evidence")
            for deadlock in live["deadlocks"]:
                del deadlock["suppression"]
            self.assertEqual(again, live)
        self.locklab("profile", "--save", "p.evidence", "-o", "p.json", "--", SLOW, "sleeper", 1)
        self.assertEqual(self.result("report", "p.evidence"),
                         json.loads((self.folder / "p.json").read_text()))

    def test_damaged_evidence_is_refused_with_the_cause(self):
        text = (SAMPLES / "evidence/pool-v1.evidence").read_text()
        stored = json.loads(text)
        stored["evidence"]["sleeps"].pop()
        unblank = json.loads(text)
        unblank["evidence"]["sleeps"][0] = unblank["evidence"]["sleeps"][-1]
        for message, damaged in {"truncated": text[:len(text) // 2],
                                 "not there": json.dumps(stored),
                                 "not blank": json.dumps(unblank),
                                 "newer locklab": text.replace('"evidence_version": 1',
                                                               '"evidence_version": 2')}.items():
            (self.folder / "bad").write_text(damaged)
            self.refused(message, "report", "bad")
