"""The HTML report in a real browser: no label collides or is cut off, and all can be read."""

import json
import os
import re
import shutil
import subprocess

from driver import CPUS
from profiling import AWKWARD, FIXTURE
from stored import SAMPLES, StoredTest

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")

# Added to a copy of the report, which itself has no script and forbids any.
INSPECTOR = """<script>
const light = colour => colour.match(/[\\d.]+/g).slice(0, 3)
    .map(part => ((part / 255 + 0.055) / 1.055) ** 2.4)
    .reduce((sum, part, index) => sum + part * [0.2126, 0.7152, 0.0722][index], 0.05);
const paper = light(getComputedStyle(document.body).backgroundColor);
const problems = [];
for (const element of document.querySelectorAll("text, td, th, p")) {
    const ink = light(getComputedStyle(element).color);
    if (Math.max(ink / paper, paper / ink) < 4.5) problems.push("faint: " + element.textContent);
}
for (const svg of document.querySelectorAll("svg")) {
    const frame = svg.getBoundingClientRect();
    const texts = [...svg.querySelectorAll("text")];
    const boxes = texts.map(text => text.getBoundingClientRect());
    boxes.forEach((a, index) => {
        const name = texts[index].textContent;
        if (a.left < frame.left || a.right > frame.right || a.top < frame.top ||
            a.bottom > frame.bottom) problems.push("cut off: " + name);
        if (boxes.slice(0, index).some(b => a.left < b.right && b.left < a.right &&
            a.top + 1 < b.bottom && b.top + 1 < a.bottom)) problems.push("collides: " + name);
    });
}
if (document.documentElement.scrollWidth > innerWidth) problems.push("wider than the window");
const charts = document.querySelectorAll("svg").length;
document.title = JSON.stringify({problems, charts, dark: paper < 0.2});
</script>"""


class Browser(StoredTest):
    def setUp(self):
        super().setUp()
        if not BROWSER:
            self.assertFalse(os.environ.get("CI"), "CI must have a browser")
            self.skipTest("scripts/setup --consumers installs a browser")

    def inspect(self, html, dark=False):
        page = self.folder / "page.html"
        page.write_text(re.sub("<meta http-equiv.*", "", html) + INSPECTOR)
        dom = subprocess.run(
            [BROWSER, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
             "--disable-background-networking", "--disable-component-update", "--disable-sync",
             *(["--no-sandbox"] if os.geteuid() == 0 else []),
             f"--user-data-dir={self.folder}/profile", "--window-size=1000,800",
             f"--blink-settings=preferredColorScheme={0 if dark else 1}", "--dump-dom",
             page.as_uri()], capture_output=True, text=True, timeout=600).stdout
        return json.loads(re.search("<title>(.*)</title>", dom)[1])

    def test_three_locks_and_all_locks_are_legible_in_light_and_dark(self):
        few = self.locklab("report", SAMPLES / "run-v1.json", "--format", "html").stdout
        many = self.locklab("run", "-l", "all", "-t", "1,2", "--rounds", "1", "--duration", "5ms",
                            "--cpus", ",".join(map(str, CPUS[:2])), "--format", "html").stdout
        for html, least_charts in ((few, 8), (many, 60)):
            for dark in (False, True):
                seen = self.inspect(html, dark)
                self.assertEqual((seen["problems"], seen["dark"]), ([], dark))
                self.assertGreaterEqual(seen["charts"], least_charts)

    def test_labels_stay_apart_whatever_the_figures(self):
        files = [self.store(f"{metric}-{factor}.json", {"tas": factor}, metric=metric)
                 for metric, factors in (("jain", (0.97, 0.87, 0.77, 0.5, 0.01)),
                                         ("ops_per_s", (1e-7, 0.01, 300)))
                 for factor in factors]
        pages = [self.locklab("report", file, "--format", "html").stdout for file in files]
        self.assertEqual(self.inspect("".join(pages))["problems"], [])

    def test_a_profiles_pictures_are_legible_in_light_and_dark(self):
        self.locklab("profile", "-o", "p.html", "--", "sh", "-c",
                     f"{AWKWARD} wrapped; {FIXTURE} three-way; {FIXTURE} blame")
        html = (self.folder / "p.html").read_text()
        for caption in ("time, sampled", " did, sampled", "Waiters: ", "Holders: ", "holds C and"):
            self.assertRegex(html, f"(<figcaption>|<text [^>]*>)[^<]*{caption}")
        self.assertNotIn("<script", html)
        for dark in (False, True):
            self.assertEqual(self.inspect(html, dark)["problems"], [])

    def test_the_inspection_catches_planted_faults(self):
        html = self.locklab("report", SAMPLES / "run-v1.json", "--format", "html").stdout
        problems = self.inspect(html + "<style>text { font-size: 40px; color: #ddd }</style>")
        self.assertEqual({problem.split(":")[0] for problem in problems["problems"]},
                         {"faint", "cut off", "collides"})
