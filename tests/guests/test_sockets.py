"""Two sockets that are each split into two NUMA nodes, as by sub-NUMA clustering."""

from pathlib import Path

from driver import median
from guest import BUILD, RECORDER, Machine, run_jobs
from guest_test import GuestTest

NODES = " ".join(f"-object memory-backend-ram,id=m{node},size=192M "
                 f"-numa node,nodeid={node},memdev=m{node},cpus={2 * node}-{2 * node + 1}"
                 for node in range(4))
MACHINE = Machine(
    BUILD / "guests/amd64/root",
    "qemu-system-x86_64 -accel tcg,thread=multi -machine q35 -cpu Skylake-Server,check=off "
    f"-m 768M -smp 8,sockets=2,cores=4,threads=1 {NODES}",
    "ttyS0", "lib64/ld-linux-x86-64.so.2", [Path("/usr/lib/x86_64-linux-gnu")])

RUN = "locklab run --format json --timeout 60s"
JOBS = {
    "scatter": f"{RUN} -l futex -t 4 -p scatter --rounds 1 --duration 10ms",
    "latency": "locklab latency --format json -l tas --rounds 1 --cpus 2,0,4",
    # Two nodes under one L3, so that grouping by L3 makes one cohort.
    "cohorts": f"{RUN} -l cohort --cpus 0,2,1,3 -t 4 --cohorts node,l3 --rounds 3 --hold 2ms "
               "--think 0 --duration 500ms",
}


class SplitSocketsGuest(GuestTest):
    @classmethod
    def setUpClass(cls):
        cls.jobs = run_jobs(MACHINE, {"bin/locklab": BUILD / "release/bin/locklab",
                                      RECORDER: BUILD / "release" / RECORDER}, JOBS)

    def test_scatter_alternates_between_sockets(self):
        self.assertEqual(self.outcome("scatter")["cases"][0]["cpus"], [0, 4, 2, 6])

    def test_latency_tells_another_socket_from_another_node(self):
        cases = self.outcome("latency")["cases"]
        self.assertEqual({case["params"]["distance"]: case["cpus"] for case in cases
                          if case["workload"] == "ping-pong"},
                         {"other-node": [2, 0], "other-socket": [2, 4]})
        self.assertEqual({tuple(case["memory_nodes"]) for case in cases}, {(1,)})

    def test_cohorts_by_l3_pay_no_heed_to_nodes(self):
        by_node, by_l3 = self.outcome("cohorts")["cases"]
        self.assertLess(min(by_node["metrics"]["node_handoff_rate"]["samples"]),
                        median(by_l3, "node_handoff_rate") * 0.8)
