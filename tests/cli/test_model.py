"""`locklab model` on a matrix of core-to-core times, and with the limits of its locks."""

from driver import ProgramTest, by_lock, median

XEON = ("--topology", "pack:2 numa:1 l3:1 core:22 pu:2", "-p", "smt")
NO_WORK = ("--hold", "0", "--think", "0", "--lines", "0")


def time_between(cpu, other):
    """Two sockets of four cores. CPU n + 8 is the sibling of CPU n."""
    return 8 if cpu % 8 == other % 8 else 45 if cpu % 8 // 4 == other % 8 // 4 else 127


MATRIX = "".join(",".join(str(time_between(cpu, other)) if other < cpu else ""
                          for other in range(16)) + "\n" for cpu in range(16))


class Matrix(ProgramTest):
    def setUp(self):
        super().setUp()
        (self.folder / "m.csv").write_text(MATRIX)

    def cases(self, *arguments):
        return by_lock(self.result("model", "--latency", "m.csv", *arguments))

    def test_a_matrix_gives_both_the_machine_and_its_costs(self):
        result = self.result("model", "--latency", "m.csv", "-l", "mcs", "-t", "4", "-p", "smt")
        self.assertEqual([result["machine"][part] for part in ("nodes", "cores", "cpus")],
                         [2, 8, 16])
        self.assertEqual(result["cases"][0]["cpus"], [0, 8, 1, 9])
        self.assertIn("m.csv (smt-sibling 8.00 ns, same-l3 45.0 ns, other-node 127 ns)",
                      result["settings"]["model"])

    def test_a_spreadsheet_may_have_saved_it(self):
        arguments = ("-l", "mcs", "-t", "16")
        plain = self.cases(*arguments)
        (self.folder / "m.csv").write_text(MATRIX.replace(",", "\t").replace("\n", "\r\n"),
                                           encoding="utf-16")
        self.assertEqual(self.cases(*arguments), plain)

    def test_errors_name_the_file(self):
        self.refused("m.csv: its cores are 45.0 ns or 127 ns apart", "model", "--latency", "m.csv",
                     "--topology", "pack:2 numa:1 l3:2 core:2 pu:1")
        (self.folder / "m.csv").write_text(MATRIX[:-20])
        self.refused("m.csv: line 16 has no time between CPUs 15 and", "model",
                     "--latency", "m.csv")

    def test_saturated_locks_are_near_what_lockhammer_measured(self):
        # Nanoseconds for each acquisition on Arm's host x86-3, with 88 threads.
        published = {"qspinlock": 297, "ticket": 553, "tas": 2111}
        cases = self.cases("-l", ",".join(published), "-t", "88", *XEON, *NO_WORK)
        times = {lock: 1e9 / median(case, "ops_per_s") for lock, case in cases.items()}
        self.assertEqual(sorted(times, key=times.get), list(published))
        for lock, time in times.items():
            self.assertTrue(0.5 < time / published[lock] < 2, (lock, time))

    def test_siblings_do_not_start_next_to_each_other_in_a_queue(self):
        # Each hand-over to another core moves the data's line. In a random order of 44 threads,
        # one in 43 is to a sibling.
        cases = self.cases("-l", "clh", "-t", "44", *XEON)
        self.assertGreater(median(cases["clh"], "data_misses_per_op"), 0.85)

    def test_a_long_hold_with_one_waiter_takes_no_longer_to_simulate(self):
        for placement in ("compact", "smt"):
            for case in self.cases("-l", "tas,ticket,mcs", "-t", "2", "-p", placement,
                                   "--hold", "100ms").values():
                self.assertAlmostEqual(median(case, "ops_per_s"), 10, places=3)


class Steady(ProgramTest):
    def test_a_crowd_does_not_collapse_it_and_earlier_cases_do_not_change_it(self):
        alone, ttas = self.result("model", "-l", "steady,ttas", "-t", 64)["cases"]
        self.assertGreater(median(alone, "ops_per_s"), 2 * median(ttas, "ops_per_s"))
        self.assertEqual(self.result("model", "-l", "steady", "-t", "16,64")["cases"][1]["metrics"],
                         alone["metrics"])


class Limits(ProgramTest):
    def test_max_turns_sets_how_often_cna_leaves_its_node(self):
        result = self.result("model", "-l", "cna,mcs", "-t", "20", "--set", "max-turns=50,2000")
        rates = {(case["lock"], case["params"]["max_turns"]): median(case, "node_handoff_rate")
                 for case in result["cases"]}
        for turns in (50, 2000):
            self.assertTrue(0.5 < rates["cna", turns] * turns < 3, rates)
        self.assertEqual(rates["mcs", 50], rates["mcs", 2000])

    def test_a_parameter_that_it_would_ignore_is_refused(self):
        for setting in ("wait=spin", "stripes=2", "zipf=1"):
            self.refused("the model has no parameter", "model", "--set", setting)
