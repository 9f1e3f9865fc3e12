"""--set for the locks' own parameters, and the lock that is handed its sections."""

import platform

from driver import QUICK, ProgramTest, by_lock, median


class LockParameters(ProgramTest):
    def test_a_sweep_makes_a_group_for_each_value_and_changes_only_the_locks_that_have_it(self):
        cases = self.result("run", "-l", "cna,mcs", "-t", "2", "--set", "max-turns=1,1024",
                            *QUICK)["cases"]
        self.assertEqual(
            {(case["lock"], case["params"]["max_turns"], case["inlined"], case["status"])
             for case in cases},
            {(lock, turns, lock == "mcs", "ok") for lock in ("cna", "mcs") for turns in (1, 1024)})
        self.assertEqual(len({case["id"] for case in cases}), 4)

    def test_without_set_a_lock_is_inlined_and_keeps_its_id(self):
        case, = self.result("run", "-l", "cna", "-t", "1", "--dry-run")["cases"]
        self.assertTrue(case["inlined"])
        self.assertEqual(case["id"],
                         "section/cna/t1/compact/hold=50ns,think=150ns,lines=1,stripes=1")

    def test_a_scenario_sets_them_as_keys_or_through_set(self):
        (self.folder / "s.toml").write_text(
            'threads = 1\n[[experiment]]\nlocks = "ttas-backoff"\nbackoff_max = [8, 64]\n'
            '[[experiment]]\nlocks = "ticket-backoff"\nset = { backoff-step = 9 }\n')
        cases = self.result("run", "s.toml", *QUICK)["cases"]
        self.assertEqual([(case["params"].get("backoff_max"), case["params"].get("backoff_step"))
                          for case in cases], [(8, None), (64, None), (None, 9)])
        self.assertEqual(len(self.result("run", "s.toml", "-l", "mcs", "--dry-run")["cases"]), 1)

    def test_a_value_that_would_do_nothing_or_cannot_be_is_refused(self):
        self.refused("choose the lock cohort, cna, hmcs", "run", "--set", "max-turns=8")
        self.refused("did you mean 'max-turns'?", "run", "-l", "cna", "--set", "max-turn=8")
        self.refused("--set max-turns", "run", "-l", "cna", "--set", "max-turns=0")
        self.refused("above backoff-max, 1024", "run", "--set", "backoff-min=2048")
        if platform.machine() == "x86_64":
            self.refused("takes an AArch64 processor", "run", "--set", "wait=wfe", status=3)


class FlatCombining(ProgramTest):
    def test_it_is_audited_and_watched_like_the_rest(self):
        case, = self.result("run", "-l", "flat-combining", "-t", "2", "--reads", "50%",
                            "--lines", "2", "--rounds", "2", "--duration", "50ms")["cases"]
        self.assertEqual(case["status"], "ok")
        self.assertGreater(median(case, "handoff_rate"), 0)
        self.assertIn("wait_p99_ns", case["metrics"])

    def test_where_it_cannot_apply_it_says_why(self):
        for work in (("-w", "transfer"), ("-w", "list", "--set", "locking=hand-over-hand")):
            case = by_lock(self.result("run", "-l", "flat-combining,tas", "-t", "1", *work,
                                       *QUICK))["flat-combining"]
            self.assertEqual(case["status"], "skipped")
            self.assertIn("holds two at once", case["reason"])
        self.refused("must be handed the critical section", "try", "-l", "flat-combining", "--",
                     "true")
        self.refused("cannot time flat-combining", "latency", "-l", "flat-combining")
        self.refused("cannot model flat-combining", "model", "-l", "flat-combining")
