"""One Neoverse core whose PMU counts exactly, under the kernel's real driver."""

import subprocess
from pathlib import Path

from driver import ROOT, by_lock, median
from guest import BUILD, RECORDER, SWAPPER, Machine, run_jobs
from guest_test import GuestTest

SYSROOT = BUILD / "guests/arm64/root"
MACHINE = Machine(
    SYSROOT,
    "qemu-system-aarch64 -accel tcg -machine virt -cpu neoverse-n1,pmu=on -icount shift=0 "
    "-smp 1 -m 512M",
    "ttyAMA0", "lib/ld-linux-aarch64.so.1",
    [Path("/usr/aarch64-linux-gnu/lib"), SYSROOT / "usr/lib/aarch64-linux-gnu",
     SYSROOT / "lib/aarch64-linux-gnu"])

# Each lock() of loop.so runs this many more instructions than that of empty.so.
LOOP_INSTRUCTIONS = 20_000
LOOP = """
#include <locklab/plugin.h>
static void take(void* lock, void* node) {
    __asm__ volatile("mov x9, %0\\n1: subs x9, x9, 1\\nb.ne 1b" :: "i"(TURNS) : "x9", "cc");
}
static void give(void* lock, void* node) {}
const struct locklab_plugin* locklab_get_plugin(void) {
    static const struct locklab_plugin plugin = {1, NAME, .lock = take, .unlock = give};
    return &plugin;
}
"""

# Twelve names for the two events that the emulator counts, on a PMU with seven counters.
TWELVE = [name + mode for name in ("instructions", "r8", "r08", "cycles", "r11", "r011")
          for mode in ("", ":u")]

SWAP_CHECKS = ("before-main tries conditions cancels forks last-holder-frees liberties many-held "
               "c11 kinds")

RUN = "locklab run --format json --timeout 60s"
KNOWN = f"{RUN} -t 1 --hold 0 --think 0 --lines 0"
JOBS = {
    "list": "locklab list --format json",
    "locks": f"{RUN} -l all -t 1 -w section,transfer --reads 50% --rounds 1 --duration 1ms",
    "contended": f"{RUN} -l all -t 2 --hold 20us --think 0 --rounds 1 --duration 6ms",
    "wfe": f"{RUN} -l spin,queue,numa,rw --set wait=wfe -t 2 --hold 20us --think 0 --rounds 1 "
           "--duration 6ms",
    "known": f"{KNOWN} -l ./loop.so,./empty.so --rounds 3 --duration 20ms",
    "twelve": f"{KNOWN} -l ./loop.so --rounds 1 --duration 20ms -e {','.join(TWELVE)}",
    "sampled": f"{RUN} -l tas -t 1 --hold 3us --think 1us --rounds 6 --sample cycles",
    "doctor": "locklab doctor --format json",
    "try": "locklab try --format json -l spin,queue,numa,blocking,rw --rounds 1 --timeout 600s "
           f"--metric 'swapped (.*)' -- ./swapped {SWAP_CHECKS} rwlocks named",
    "try_only": "locklab try --format json -l mcs --rounds 1 --timeout 600s --only stripes "
                "--metric 'swapped (.*)' -- ./swapped named",
    "absent": f"{RUN} -l tas -t 1 --rounds 1 --sample cache-misses",
}


def build_loop(name, turns):
    library = BUILD / f"aarch64/{name}.so"
    subprocess.run(["aarch64-linux-gnu-gcc", "-O2", "-shared", "-fPIC", f"-I{ROOT}/include",
                    f'-DNAME="{name}"', f"-DTURNS={turns}", "-xc", "-", "-o", library],
                   input=LOOP, text=True, check=True)
    return library


def build_swapped():
    program = BUILD / "aarch64/swapped"
    subprocess.run(["aarch64-linux-gnu-g++", "-std=c++20", "-O1", ROOT / "tests/cli/swapped.cpp",
                    "-o", program], check=True)
    return program


def per_op(case, event):
    return case["counters"][event]["per_op"]["median"]


class Aarch64Guest(GuestTest):
    @classmethod
    def setUpClass(cls):
        cls.jobs = run_jobs(MACHINE, {
            "bin/locklab": BUILD / "aarch64/bin/locklab",
            RECORDER: BUILD / "aarch64" / RECORDER,
            SWAPPER: BUILD / "aarch64" / SWAPPER,
            "work/swapped": build_swapped(),
            "work/loop.so": build_loop("loop", 1 + LOOP_INSTRUCTIONS // 2),
            "work/empty.so": build_loop("empty", 1)}, JOBS)

    def test_a_build_without_the_optional_libraries_names_their_packages(self):
        locks = {lock["name"]: lock for lock in self.outcome("list")["locks"]}
        for lock, package in {"ck-mcs": "libck-dev", "tbb-spin": "libtbb-dev", "rcu": "liburcu-dev",
                              "absl-mutex": "libabsl-dev", "nsync": "libnsync-dev"}.items():
            self.assertIn(f"not built; install {package}", locks[lock]["reason"])

    def test_our_locks_run(self):
        usable = {lock["name"] for lock in self.outcome("list")["locks"]
                  if "section" in lock["workloads"] and lock["available"]}
        self.assertGreaterEqual(len(usable), 30)
        for job in ("locks", "contended"):
            result = self.outcome(job)
            self.assertEqual(result["machine"]["architecture"], "aarch64")
            for case in result["cases"]:
                runs = case["lock"] in usable and (
                    (case["lock"], case["workload"]) != ("flat-combining", "transfer"))
                self.assertEqual(case["status"], "ok" if runs else "skipped")

    def test_locks_that_wait_with_wfe_are_woken(self):
        cases = self.outcome("wfe")["cases"]
        self.assertEqual({case["status"] for case in cases}, {"ok"})
        waiting = {case["lock"] for case in cases
                   if case["params"]["wait"] == "wfe" and not case["inlined"]}
        self.assertLessEqual({"ttas", "ticket", "mcs", "clh", "qspinlock", "cna"}, waiting)

    def test_instructions_and_cycles_agree_with_a_loop_of_known_length(self):
        cases = by_lock(self.outcome("known"))
        for event in ("instructions", "cycles"):
            extra = per_op(cases["loop"], event) - per_op(cases["empty"], event)
            print(f"\n  {event}: {extra:.0f} for a loop of {LOOP_INSTRUCTIONS}", end=" ")
            self.assertAlmostEqual(extra / LOOP_INSTRUCTIONS, 1, delta=0.01)

    def test_twelve_events_at_once_each_have_the_right_unscaled_value(self):
        case, = self.outcome("twelve")["cases"]
        for event in TWELVE:
            self.assertAlmostEqual(per_op(case, event) / LOOP_INSTRUCTIONS, 1, delta=0.01,
                                   msg=event)
            self.assertNotIn("scaled_from", case["counters"][event])

    def test_the_doctor_rehearses_each_counter(self):
        result = self.outcome("doctor")
        findings = {finding["check"]: finding for finding in result["findings"]}
        for event in ("cycles", "instructions"):
            self.assertEqual(findings[event]["status"], "ok")
            self.assertIn("a step on a loop in registers", findings[event]["observed"])
        self.assertEqual(findings["cache-misses"]["status"], "warning")
        self.assertEqual(result["tool"]["atomics"], "outline-lse")

    def test_hardware_samples_fall_where_the_time_goes(self):
        sampling = self.outcome("sampled")["cases"][0]["sampling"]
        self.assertGreater(sampling["samples"], 300)
        self.assertAlmostEqual(sampling["regions"]["critical_section"] / sampling["samples"],
                               0.75, delta=0.1)

    def test_every_lock_stands_in_for_mutexes_with_conditions_cancellation_and_fork(self):
        # The program prints how many mutexes of each of four origins are not glibc's.
        printed = {lock: median(case, "value")
                   for lock, case in by_lock(self.outcome("try")).items()}
        # The reader-writer locks stand in for its read-write lock instead.
        for lock in ("native", "rw-spin", "rw-phase-fair", "bravo"):
            self.assertEqual(printed.pop(lock), 90000)
        self.assertGreaterEqual(len(printed), 22)
        self.assertEqual(set(printed.values()), {91433})
        self.assertEqual(median(by_lock(self.outcome("try_only"))["mcs"], "value"), 90400)

    def test_an_event_that_the_pmu_lacks_is_unavailable(self):
        case, = self.outcome("absent")["cases"]
        self.assertIn("has no such event", case["counters"]["cache-misses"]["reason"])
        self.assertEqual(case["counters"]["cycles"]["status"], "counted")
        self.assertEqual(case["sampling"]["status"], "unavailable")
