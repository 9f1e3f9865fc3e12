"""Two sockets of two cores with SMT, each a NUMA node, and a third node without CPUs."""

import re
from pathlib import Path

from driver import by_lock, median, warning_codes
from guest import BUILD, RECORDER, Machine, run_jobs
from guest_test import GuestTest

NODES = " ".join(f"-object memory-backend-ram,id=m{node},size=256M "
                 f"-numa node,nodeid={node},memdev=m{node}{cpus}"
                 for node, cpus in enumerate([",cpus=0-3", ",cpus=4-7", ""]))
MACHINE = Machine(
    BUILD / "guests/amd64/root",
    "qemu-system-x86_64 -accel tcg,thread=multi -machine q35 -cpu Skylake-Server,check=off "
    f"-m 768M -smp 8,sockets=2,cores=2,threads=2 {NODES}",
    "ttyS0", "lib64/ld-linux-x86-64.so.2", [Path("/usr/lib/x86_64-linux-gnu")])

RUN = "locklab run --format json --timeout 60s"
SPY = f"{RUN} -l ./spy.so --rounds 1"


def in_cgroup(name, file, value, command):
    folder = f"/sys/fs/cgroup/{name}"
    return (f"mkdir -p {folder}; echo '{value}' > {folder}/{file}; "
            f"echo $$ > {folder}/cgroup.procs; exec {command}")


def at_paranoid_level(level, command):
    return f"echo {level} > /proc/sys/kernel/perf_event_paranoid; su user -c '{command}'"


PLACEMENTS = {"compact": [0, 2, 4, 6, 1], "scatter": [0, 4, 2, 6, 1], "smt": [0, 1, 2, 3, 4]}
JOBS = {
    "topology": "locklab topology --format json",
    **{name: f"{SPY} -t 5 -p {name}" for name in PLACEMENTS},
    "unpinned": f"{SPY} -t 2 -p none --cpus 4-7",
    "local": f"{SPY} -t 2 --cpus 5,0",
    "node1": f"{SPY} -t 1 --memory node:1",
    "node2": f"{SPY} -t 1 --memory node:2",
    "interleave": f"{SPY} -t 1 --memory interleave --stripes 16 --lines 33",
    "handoffs": f"{RUN} -l ticket -t 2 -p compact,scatter --rounds 1 --hold 100us --duration 300ms",
    "numa_locks": f"{RUN} -l numa,mcs -t 4 -p scatter --rounds 3 --hold 2ms --think 0 "
                  "--duration 500ms",
    "lecture": "locklab lecture --format json --rounds 1 --cpus 0,2,4",
    "no_node1": in_cgroup("mems", "cpuset.mems", "0", f"{RUN} --memory node:1"),
    "no_node1_local": in_cgroup("mems", "cpuset.mems", "0", f"{SPY} -t 1 --cpus 4"),
    "cpuset": in_cgroup("cpus", "cpuset.cpus", "2-5", f"{SPY} -t max"),
    "quota": in_cgroup("quota", "cpu.max", "50000 100000",
                       f"{RUN} -l tas -t 2 --rounds 3 --duration 300ms"),
    "quota_doctor": in_cgroup("quota", "cpu.max", "50000 100000", "locklab doctor --format json"),
    "few_threads": in_cgroup("pids", "pids.max", "6", f"{RUN} -l futex -t 1,8 --rounds 1"),
    "level3": at_paranoid_level(3, "locklab run -l tas,futex -t 1,2 --rounds 2 --timeout 60s"),
    "level2": at_paranoid_level(2, f"{RUN} -l futex -t 16 --rounds 1 -e page-faults,migrations"),
    "locked_pages": "echo 0 > /proc/sys/kernel/perf_event_mlock_kb; " + at_paranoid_level(
        2, f"ulimit -l 0; {RUN} -l tas -t 1 --rounds 1 --sample cpu-clock"),
    "full_disk": "mkdir small; mount -t tmpfs -o size=4k tmpfs small; echo old > small/a.json; "
                 "locklab run -l tas -t 1 --rounds 1 -o small/a.json; status=$?; "
                 "cat small/a.json; ls -A small; exit $status",
}


class NumaGuest(GuestTest):
    @classmethod
    def setUpClass(cls):
        cls.jobs = run_jobs(MACHINE, {"bin/locklab": BUILD / "release/bin/locklab",
                                      RECORDER: BUILD / "release" / RECORDER,
                                      "work/spy.so": BUILD / "release/plugins/spy.so"}, JOBS)

    def spied(self, name, what):
        """What the plugin saw for itself, from sched_getcpu and move_pages."""
        return {tuple(map(int, numbers.split()))
                for numbers in re.findall(rf"spy {what} ([-\d ]+)", self.job(name).stderr)}

    def test_the_topology_has_a_node_without_cpus(self):
        topology = self.outcome("topology")["topology"]
        self.assertEqual([node["id"] for node in topology["nodes"]], [0, 1, 2])
        self.assertEqual([cpu["node"] for cpu in topology["cpus"]], [0] * 4 + [1] * 4)

    def test_each_placement_pins_where_it_says_with_queue_nodes_on_their_own_node(self):
        for name, cpus in PLACEMENTS.items():
            self.assertEqual(self.outcome(name)["cases"][0]["cpus"], cpus)
            self.assertEqual(self.spied(name, "thread"), {(cpu, 1, cpu // 4) for cpu in cpus})

    def test_unpinned_threads_may_use_all_the_listed_cpus(self):
        for cpu, allowed, _ in self.spied("unpinned", "thread"):
            self.assertEqual((cpu // 4, allowed), (1, 4))
        self.assertTrue(self.spied("unpinned", "thread"))

    def test_memory_is_where_it_says(self):
        for name, nodes in {"local": [1], "node1": [1], "node2": [2],
                            "interleave": [0, 1, 2]}.items():
            self.assertEqual(self.spied(name, "lock"), {(node,) for node in nodes}, name)
            self.assertEqual(self.outcome(name)["cases"][0]["memory_nodes"], nodes)

    def test_hand_overs_cross_nodes_only_when_threads_do(self):
        compact, scatter = self.outcome("handoffs")["cases"]
        self.assertGreater(median(compact, "handoff_rate"), 0)
        self.assertEqual(median(compact, "node_handoff_rate"), 0)
        self.assertGreater(median(scatter, "node_handoff_rate"), 0)
        self.assertEqual(median(scatter, "node_handoff_rate"), median(scatter, "handoff_rate"))

    def test_numa_locks_keep_to_their_real_nodes(self):
        cases = by_lock(self.outcome("numa_locks"))
        for lock in ("cohort", "cna", "hmcs"):
            self.assertLess(min(cases[lock]["metrics"]["node_handoff_rate"]["samples"]),
                            median(cases["mcs"], "node_handoff_rate") * 0.8, lock)

    def test_the_lecture_finishes_and_measures_its_numa_claims(self):
        chapters = self.outcome("lecture")["chapters"]
        self.assertEqual(len(chapters), 12)
        numa = [claim for chapter in chapters for claim in chapter["claims"]
                if "NUMA" in claim["text"]]
        self.assertEqual([claim["verdict"] == "not-measurable" for claim in numa], [False, False])

    def test_a_node_outside_the_cpuset_is_a_clear_error(self):
        self.assertIn("node 1 is outside this process's cpuset", self.job("no_node1", 2).stderr)

    def test_local_memory_that_is_forbidden_is_warned_of(self):
        result = self.outcome("no_node1_local")
        self.assertIn("no-local-memory", warning_codes(result))
        self.assertEqual(result["cases"][0]["memory_nodes"], [0])

    def test_a_cpuset_is_obeyed(self):
        self.assertEqual(self.outcome("cpuset")["cases"][0]["cpus"], [2, 4, 3, 5])

    def test_a_cpu_quota_is_warned_of_and_throttled_trials_are_noted(self):
        result = self.outcome("quota")
        self.assertLessEqual({"cpu-quota", "throttled"}, set(warning_codes(result)))
        self.assertTrue(result["cases"][0]["throttled_rounds"])
        finding, = [finding for finding in self.outcome("quota_doctor")["findings"]
                    if finding["check"] == "cpu-quota"]
        self.assertIn("/sys/fs/cgroup/quota/cpu.max", finding["fix"])

    def test_too_few_threads_lose_only_the_cases_that_need_them(self):
        small, large = self.outcome("few_threads", 3)["cases"]
        self.assertEqual((small["status"], large["status"]), ("ok", "skipped"))
        self.assertIn("pids.max", large["reason"])

    def test_an_ordinary_user_at_level_3_gets_tables_and_one_explanation(self):
        job = self.job("level3")
        self.assertRegex(job.stdout, r"(?s)Throughput.*CPU/op.*Fairness.*Answer")
        self.assertEqual(job.stderr.count("cannot count"), 1)
        self.assertIn("perf_event_paranoid is 3", job.stderr)

    def test_at_level_2_kernel_events_are_unavailable_and_not_zero(self):
        result = self.outcome("level2")
        counters = result["cases"][0]["counters"]
        self.assertEqual(counters["page-faults"]["status"], "counted")
        self.assertEqual(counters["cpu-migrations"]["status"], "unavailable")
        self.assertGreater(counters["context-switches"]["per_op"]["median"], 0)
        self.assertFalse(result["settings"]["events"][0]["includes_kernel"])

    def test_too_few_locked_pages_cost_only_the_samples(self):
        case, = self.outcome("locked_pages")["cases"]
        self.assertEqual(case["status"], "ok")
        self.assertIn("ulimit -l", case["sampling"]["reason"])

    def test_a_full_disk_keeps_the_old_file_and_the_tables(self):
        job = self.job("full_disk", 3)
        self.assertIn("No space left", job.stderr)
        self.assertRegex(job.stdout, r"(?s)Throughput.*\nold\na.json\n$")
