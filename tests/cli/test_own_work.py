"""`locklab run` on a user's own work: plugins, arrival rates, readers and writers, and rankings."""

import json
import shutil
import subprocess
import unittest

from driver import CPUS, QUICK, ROOT, ProgramTest, by_lock, median, plugin

SIX = ["--rounds", "6", "--duration", "5ms"]


def answer_in(text):
    return " ".join(text.rsplit("Answer", 1)[1].split())


class Workloads(ProgramTest):
    def test_the_examples_run_on_every_lock_with_their_parameters(self):
        result = self.result("run", "-w", f"{plugin('my_workload')},{plugin('my_c_workload')}",
                             "-l", "all", "-t", 2, "--set", "capacity=64", *QUICK)
        ran = {case["id"] for case in result["cases"] if case["status"] == "ok"}
        self.assertLessEqual({"cache/mcs/t2/compact/capacity=64,think=0",
                              "cache/flat-combining/t2/compact/capacity=64,think=0",
                              "rows/pthread-rwlock/t2/compact/rows=4,reads=90%,think=0"}, ran)
        self.assertEqual({case["status"] for case in result["cases"]
                          if case["lock"] in ("none", "atomic")}, {"skipped"})

    def test_its_audit_finds_a_lock_that_does_not_exclude(self):
        result = self.result("run", "-w", plugin("odd"), "-l", plugin("no_exclusion"), "-t", 2,
                             "--hold-sleep", "50us", "--rounds", 1, "--duration", "200ms", status=1)
        self.assertEqual(result["cases"][0]["status"], "violation")

    def test_each_way_to_go_wrong_gets_a_status_and_the_blame(self):
        for does, status, words in (("crash", "crashed", "SIGSEGV"), ("throw", "crashed", "out of"),
                                    ("hang", "hung", "no thread finished"),
                                    ("stray", "crashed", "took lock 3"),
                                    ("nest-thrice", "crashed", "third lock"),
                                    ("miscount", "violation", "the total is off")):
            with self.subTest(does):
                flags = ("-w", plugin("odd"), "--set", f"does={does}", "-l", "futex", "-t", 1)
                case, = self.result("run", *flags, *QUICK, "--timeout", "300ms", "-o",
                                    "r.json", status=1)["cases"]
                self.assertEqual(case["status"], status)
                self.assertIn(words, case["reason"])
                self.assertRegex(answer_in(self.locklab("report", "r.json").stdout),
                                 "The work .* with futex.* the workload's")

    def test_an_operation_that_looks_first_and_then_updates_is_a_write(self):
        case, = self.result("run", "-w", plugin("odd"), "--set", "does=upgrade", "-l",
                            "pthread-rwlock", "-t", 2, *QUICK)["cases"]
        self.assertNotIn("read_ops_per_s", case["metrics"])

    def test_a_second_lock_works_but_under_a_delegation_lock_must_be_declared(self):
        cases = by_lock(self.result("run", "-w", plugin("odd"), "--set", "does=nest", "-t", 2, "-l",
                                    "mcs,flat-combining", *QUICK, status=1))
        self.assertEqual(cases["mcs"]["status"], "ok")
        self.assertIn("holds_two_locks", cases["flat-combining"]["reason"])

    def test_a_scenario_names_it_beside_itself_and_sets_its_parameters(self):
        (self.folder / "mine").mkdir()
        shutil.copy(plugin("my_workload"), self.folder / "mine/cache.so")
        scenario = self.folder / "mine/cache.toml"
        scenario.write_text('capacity = 7\n[[experiment]]\nworkloads = "lru=./cache.so"\n')
        case = self.result("run", scenario, "--dry-run")["cases"][0]
        self.assertEqual((case["workload"], case["params"]["capacity"]), ("lru", 7))
        scenario.write_text('workloads = "./cache.so"\ncapasity = 7\n')
        self.refused("it has capacity", "run", scenario, "--dry-run")

    def test_bad_requests_are_refused(self):
        for message, words in {"goes with --locks": ["-w", plugin("my_lock")],
                               "goes with --workloads": ["-l", plugin("odd")],
                               "cannot open": ["-w", "./absent.so"],
                               "both called": ["-w", f"section,section={plugin('odd')}"],
                               "no parameter 'hold'": ["-w", plugin("odd"), "--hold", "1us"],
                               "could crash": ["-w", plugin("odd"), "-l", "none"]}.items():
            self.refused(message, "run", *words)

    @unittest.skipUnless(shutil.which("rustc"), "needs rustc")
    def test_the_example_of_a_lock_in_rust(self):
        subprocess.run(["rustc", "-O", "-D", "warnings", "--edition", "2021",
                        "--crate-type", "cdylib",
                        ROOT / "docs/examples/my_rust_lock.rs", "-o", "rust.so"], cwd=self.folder,
                       check=True)
        case, = self.result("run", "-l", "./rust.so", "-t", 2, *QUICK)["cases"]
        self.assertEqual((case["lock"], case["status"]), ("my-rust-lock", "ok"))


class Rates(ProgramTest):
    def test_a_pause_is_in_the_latency_of_every_arrival_behind_it(self):
        # A third of the window's arrivals fall in the pause, and one operation's own time has it.
        case, = self.result("run", "-w", plugin("odd"), "--set", "does=pause,pause=100ms,at=100",
                            "-l", "futex", "-t", 1, "--rate", "10k", "--duration", "300ms",
                            "--warmup", 0, "--rounds", 1)["cases"]
        self.assertGreater(median(case, "latency_p99_ns"), 90e6)
        self.assertGreater(median(case, "latency_mean_ns"), 10e6)

    def test_a_sweep_says_which_rate_is_too_much_and_plots_latency_against_load(self):
        result = self.result("run", "-l", "futex,mcs", "-t", 1, "--hold", "100us", "--rate",
                             "1k,100k", "--duration", "60ms", "--rounds", 3, "-o", "r.html", "-o",
                             "r.json")
        curve, = result["load_curves"]
        self.assertEqual(curve["overloaded_at"], {"futex": 100_000, "mcs": 100_000})
        self.assertEqual({group["ranked_by"] for group in result["groups"]}, {"latency_p99_ns"})
        self.assertIn("more than", answer_in(self.locklab("report", "r.json").stdout))
        for caption in ("p99 latency against load", "The distribution of the latency"):
            self.assertIn(caption, (self.folder / "r.html").read_text())

    def test_a_pause_at_the_end_leaves_arrivals_unserved_and_is_no_overload(self):
        case, = self.result("run", "-w", plugin("odd"), "--set", "does=pause,pause=100ms,at=60",
                            "-l", "futex", "-t", 1, "--rate", "1k", "--duration", "120ms",
                            "--warmup", 0, "--rounds", 1)["cases"]
        self.assertGreater(median(case, "unserved_share"), 0.1)
        self.assertNotIn("overloaded", case)

    def test_cpu_time_is_that_of_the_operations_even_beside_other_work(self):
        with subprocess.Popen(["taskset", "-c", str(CPUS[0]), "sh", "-c",
                               "while :; do :; done"]) as rival:
            try:
                case, = self.result("run", "-l", "futex", "-t", 1, "--hold", "20us", "--rate", "2k",
                                    "--duration", "200ms", "--rounds", 3)["cases"]
            finally:
                rival.kill()
        self.assertTrue(0.3 < median(case, "cpu_ns_per_op") / median(case, "hold_ns") < 5, case)

    def test_a_gate_at_a_rate_looks_at_the_latency(self):
        work = ("-t", 1, "--rate", "2k", "--duration", "20ms", "--rounds", 15)
        result = self.result("run", "-l", "tas,futex", *work, "--baseline", "tas")
        self.assertEqual([one["metric"] for one in result["gate"]["comparisons"]],
                         ["ops_per_s", "latency_p50_ns", "latency_p99_ns"])
        stored = self.result("run", "-l", "tas", *work, "-o", "old.json", "-o", "old.bencher.json")
        self.assertIn("latency_p99_ns", (self.folder / "old.bencher.json").read_text())
        latency = stored["cases"][0]["metrics"]["latency_p50_ns"]
        latency.update({key: 1e9 for key in ("median", "low", "high")},
                       samples=[1e9] * len(latency["samples"]))
        (self.folder / "new.json").write_text(json.dumps(stored))
        self.locklab("compare", "old.json", "new.json", "--gate", "p99", status=1)

    def test_the_last_of_a_burst_waits_for_the_others(self):
        case, = self.result("run", "-l", "futex", "-t", 1, "--hold", "20us", "--rate", "5k",
                            "--burst", 50, "--duration", "300ms", "--rounds", 1)["cases"]
        self.assertGreater(median(case, "latency_p50_ns"), 200e3)

    def test_sleeps_bound_the_throughput_of_any_work(self):
        for flag, most in (("--sleep", 2000), ("--hold-sleep", 1000)):
            result = self.result("run", "-w", "counter,hash-table", "-l", "futex,flat-combining",
                                 "-t", 2, flag, "1ms", "--duration", "100ms", "--rounds", 1)
            for case in result["cases"]:
                self.assertLess(median(case, "ops_per_s"), 1.1 * most)

    def test_bad_requests_are_refused(self):
        for message, words in {"is not a rate": ["--rate", "fast"], "--rate": ["--rate", 0],
                               "without a rate": ["--burst", 4],
                               "one of the two": ["--rate", "1k", "--sleep", "1ms"],
                               "has a latency": ["--baseline", "tas", "--threshold", "5%", "--gate",
                                                 "tail-latency"],
                               "add --rate": ["--rank-by", "latency"],
                               "fairness": ["--rank-by", "fairnes"]}.items():
            self.refused(message, "run", *words)


class Sides(ProgramTest):
    def test_the_sides_add_up_and_each_lock_says_whether_its_readers_shared(self):
        locks = f"futex,pthread-rwlock,{plugin('SharesWithANode')}"
        cases = by_lock(self.result("run", "-l", locks, "-t", 2, "--reads", "75%", "--rounds", 1,
                                    "--duration", "100ms"))
        self.assertEqual({name: case["shared_side"] for name, case in cases.items()},
                         {"futex": False, "pthread-rwlock": True, "subtle": True})
        for case in cases.values():
            self.assertAlmostEqual(median(case, "read_ops_per_s") + median(case, "write_ops_per_s"),
                                   median(case, "ops_per_s"), delta=1)
            self.assertAlmostEqual(median(case, "read_ops_per_s") / median(case, "ops_per_s"), 0.75,
                                   delta=0.1)

    def test_readers_that_overlap_starve_a_writer_of_glibcs_lock(self):
        result = self.result("run", "-l", "pthread-rwlock", "-t", 9, "--writers", 1, "--think", 0,
                             "--set", "read-hold=2us", "--hold-sleep", "2ms", "--duration", "300ms",
                             "--rounds", 3)
        self.assertIn("pthread-rwlock starves writers", result["groups"][0]["summary"])
        case, = result["cases"]
        self.assertGreater(median(case, "write_wait_p99_ns"), median(case, "read_wait_p99_ns"))

    def test_bad_requests_are_refused(self):
        for message, words in {"more writers than threads": ["--writers", 3, "-t", 2],
                               "one of the two": ["--writers", 1, "--reads", "50%"],
                               "no operation reads": ["--set", "read-hold=1us"],
                               "choose the workload": ["-w", "counter", "--writers", 1]}.items():
            self.refused(message, "run", *words)


class Rankings(ProgramTest):
    def test_the_order_the_table_and_the_answer_follow_the_metric(self):
        for word, metric, noun, sign in (("cpu", "cpu_ns_per_op", "CPU time per operation", 1),
                                         ("p99", "wait_p99_ns", "p99 wait", 1),
                                         ("fairness", "jain", "fairness", -1)):
            result = self.result("run", "-l", "tas,futex,ticket", "-t", 2, *SIX, "--rank-by", word,
                                 "-o", "r.json")
            cases = {case["id"]: case for case in result["cases"]}
            figures = [sign * median(cases[name], metric) for name in result["groups"][0]["cases"]
                       if metric in cases[name]["metrics"]]
            self.assertEqual(figures, sorted(figures))
            shown = self.locklab("report", "r.json").stdout
            self.assertIn("By " + noun, shown)
            self.assertIn(noun, answer_in(shown))
