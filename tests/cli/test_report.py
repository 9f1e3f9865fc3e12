"""Reading results back, many hosts, and the export formats."""

import csv
import io
import json
import os
import socket
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

from driver import QUICK, median, plugin
from stored import SAMPLES, StoredTest

FORMATS = {"table": ".txt", "json": ".json", "html": ".html", "markdown": ".md", "csv": ".csv",
           "junit": ".xml", "gbench": ".gbench.json", "github": ".github.json",
           "bencher": ".bencher.json"}
COMPARE_PY = Path("/usr/share/benchmark/compare.py")


class Reading(StoredTest):
    def test_a_stored_run_renders_exactly_as_it_did_live_in_every_format(self):
        outputs = [word for ending in FORMATS.values() for word in ("-o", f"live{ending}")]
        live = self.locklab("run", "-l", f"tas,futex,none,atomic,{plugin('crash')}", "-t", "1,2",
                            "--rounds", "7", "--duration", "2ms", "--sample", "cpu-clock",
                            "--baseline", "tas", "--threshold", "5%", *outputs, status=1)
        for name, ending in FORMATS.items():
            again = self.locklab("report", "live.json", "--format", name)
            self.assertEqual(again.stdout, (self.folder / f"live{ending}").read_text(), name)
            self.assertEqual(again.stderr, live.stderr)

    def test_so_does_every_other_kind_of_result(self):
        files = self.store("a.json"), self.store("b.json", host="b")
        for arguments in (["list"], ["topology"], ["doctor"], ["run", "--dry-run"],
                          ["compare", *files], ["report", *files]):
            live = self.locklab(*arguments, "-o", "stored.json")
            self.parse((self.folder / "stored.json").read_text())
            self.assertEqual(self.locklab("report", "stored.json").stdout, live.stdout)

    def test_a_resaved_file_reads_the_same(self):
        text = (SAMPLES / "run-v1.json").read_text()
        expected = self.locklab("report", SAMPLES / "run-v1.json").stdout
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32"):
            (self.folder / "saved.json").write_bytes(text.replace("\n", "\r\n").encode(encoding))
            self.assertEqual(self.locklab("report", "saved.json").stdout, expected)

    def test_a_bad_file_is_refused_with_the_cause(self):
        text = (SAMPLES / "run-v1.json").read_text()
        for message, content in {
            "it is empty": "",
            "it is not JSON": "lock  ops/s",
            "it is truncated": text[:len(text) // 2],
            "not valid JSON at line 3": text.replace('"version"', "version", 1),
            "not a locklab result": '{"benchmarks": []}',
            "format version 2": text.replace('"version": 1', '"version": 2'),
            "nested far more deeply": "[" * 1_000_000,
            "/cases/0/threads is not a count": text.replace('"threads": 1', '"threads": -1', 1),
            "/cases/0/status is missing": text.replace('"status": "ok",', "", 1),
            "a group names a case": text.replace("section/", "other/", 1),
        }.items():
            with self.subTest(message):
                (self.folder / "bad.json").write_text(content)
                self.refused(message, "report", "bad.json")
        os.truncate(self.folder / "bad.json", 2**30)
        self.refused("larger than 256 MiB", "compare", "bad.json", "bad.json")

    def test_an_input_is_never_overwritten(self):
        self.refused("would be overwritten", "report", self.store("a.json"), "-o", "./a.json",
                     "--format", "csv")


class ManyHosts(StoredTest):
    def test_a_run_names_its_file_after_its_host(self):
        self.locklab("run", "-l", "tas", "-t", "1", *QUICK, "-o", "results/{host}.json")
        self.assertTrue((self.folder / f"results/{socket.gethostname()}.json").exists())

    def test_a_stored_host_name_cannot_steer_the_path(self):
        self.locklab("report", self.store("a.json", host="../up"), "-o", "out/{host}.md")
        self.assertEqual([file.name for file in (self.folder / "out").iterdir()], ["_.._up.md"])

    def test_an_outlier_is_found_among_like_machines_only(self):
        files = [self.store(f"{number}.json", machine=1 + number / 100, host=f"h{number}")
                 for number in range(5)]
        files.append(self.store("slow.json", {"mcs": 0.6}, host="slow"))
        files.append(self.store("other.json", machine=0.3, host="other",
                                change=lambda result: result["machine"].update(model="Other")))
        outliers = self.result("report", *files)["fleet"]["outliers"]
        self.assertEqual({(found["host"], found["id"].split("/")[1]) for found in outliers},
                         {("slow", "mcs")})
        self.assertRegex(self.locklab("report", *files).stdout, r"\nslow .*! \d")

    def test_two_results_of_one_host_are_told_apart(self):
        hosts = self.result("report", self.store("a.json"), self.store("b.json"))["fleet"]["hosts"]
        self.assertEqual(len({host["name"] for host in hosts}), 2)


class Elements(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.text += data


class Exports(StoredTest):
    def export(self, name, *files):
        files = files or [SAMPLES / "run-v1.json"]
        return self.locklab("report", *files, "--format", name).stdout

    def setUp(self):
        super().setUp()
        self.cases = json.loads((SAMPLES / "run-v1.json").read_text())["cases"]

    def test_csv_has_a_row_a_case_and_no_zero_for_a_missing_counter(self):
        rows = list(csv.DictReader(io.StringIO(self.export("csv"))))
        self.assertEqual([float(row["ops_per_s"]) for row in rows],
                         [median(case, "ops_per_s") for case in self.cases])
        self.assertEqual({row["cycles_per_op"] for row in rows}, {""})

    def test_junit_fails_what_regressed_under_unique_names(self):
        xml = self.locklab("compare", self.store("a.json"), self.store("b.json", {"mcs": 0.5}),
                           "--format", "junit", status=1).stdout
        suite, = ElementTree.fromstring(xml)
        self.assertEqual((suite.get("tests"), suite.get("failures")), ("6", "2"))
        self.assertEqual(len({test.get("name") for test in suite}), 6)
        self.assertEqual(len(suite.findall("testcase/failure")), 2)

    def test_github_and_bencher_carry_the_throughput(self):
        first = self.cases[0]
        entry = json.loads(self.export("github"))[0]
        self.assertEqual((entry["name"], entry["unit"], entry["value"]),
                         (first["id"], "ops/s", median(first, "ops_per_s")))
        ops = first["metrics"]["ops_per_s"]
        self.assertEqual(json.loads(self.export("bencher"))[first["id"]]["throughput"],
                         {"value": ops["median"], "lower_value": ops["low"],
                          "upper_value": ops["high"]})

    def test_gbench_has_a_time_for_each_round(self):
        rows = [row for row in json.loads(self.export("gbench"))["benchmarks"]
                if row["name"] == self.cases[0]["id"]]
        self.assertEqual([row["real_time"] for row in rows],
                         [1e9 / ops for ops in self.cases[0]["metrics"]["ops_per_s"]["samples"]])

    def test_google_benchmarks_compare_py_sees_a_slowdown(self):
        if not COMPARE_PY.exists():
            self.skipTest("scripts/setup --consumers installs compare.py")
        for name, locks in (("a", {}), ("b", {"mcs": 0.5})):
            self.locklab("report", self.store(f"{name}.json", locks), "-o", f"{name}.gbench.json")
        output = subprocess.check_output([sys.executable, COMPARE_PY, "--no-color", "benchmarks",
                                          "a.gbench.json", "b.gbench.json"],
                                         cwd=self.folder, text=True)
        self.assertRegex(output, r"/mcs/t1/\S*_median +\+1\.0000")
        self.assertRegex(output, r"/mcs/t1/\S*_pvalue +0\.0000")

    def test_outside_text_stays_text_in_every_format(self):
        hostile = '=1+2,"<script>x</script> | [a](http://b) @c `d` \x1b[2J;=e'

        def rename(result):
            result["cases"][0]["lock"] = hostile
            result["settings"]["command"] = hostile
            result["warnings"][0]["message"] = hostile
        file = self.store("a.json", host=hostile, change=rename)
        for files in ([file], [file, self.store("b.json")]):
            for name in FORMATS:
                self.assertNotIn("\x1b", self.export(name, *files))
            for name in ("gbench", "github", "bencher"):
                json.loads(self.export(name, *files))
            junit = ElementTree.fromstring(self.export("junit", *files))
            self.assertFalse(junit.findall(".//script"))
            page = Elements(self.export("html", *files))
            self.assertIn("<script>x</script>", page.text)
            self.assertFalse({"script", "a", "img", "link"} & page.tags)
            self.assertFalse({"src", "href"} & page.attributes)
            for delimiter in ",;":
                for row in csv.reader(io.StringIO(self.export("csv", *files)), delimiter=delimiter):
                    self.assertFalse([cell for cell in row if cell.startswith(tuple("=+-@"))])
            prose = [line for line in self.export("markdown", *files).splitlines()
                     if not line.startswith("    ")]
            self.assertNotRegex("\n".join(prose), r"<script|[^\\]\[a|://b|@c|[^\\]`|; \| ")

    def test_a_format_that_makes_no_sense_is_refused(self):
        self.refused("has no gbench form", "doctor", "--format", "gbench")
