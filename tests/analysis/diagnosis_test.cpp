#include "bench/analysis/diagnosis.hpp"
#include "expect.hpp"
#include "planning.hpp"
#include "scratch.hpp"

namespace locklab {
namespace {

using namespace std::chrono_literals;
using Names = std::vector<std::string>;

/// A well-kept two-node machine, until a test spoils something.
class Diagnosis : public testing::Test {
protected:
    Diagnosis() {
        root.put("sys/devices/system/cpu/cpu1/cpufreq/scaling_governor", "performance");
        root.put("sys/devices/system/cpu/intel_pstate/no_turbo", "1");
        root.put("proc/sys/kernel/numa_balancing", "0");
        root.put("proc/self/cgroup", "0::/a/b");
        root.put("sys/fs/cgroup/a/b/cpu.max", "max 100000");
    }

    [[nodiscard]] std::vector<Finding> findings() const {
        return diagnose({.topology = topology,
                         .environment = Environment::read({0, 1}, root.path),
                         .activity = activity,
                         .clock = clock,
                         .perf = perf});
    }

    /// "check: observed; fix" for each warning.
    [[nodiscard]] std::string problems() const {
        std::string text;
        for (const Finding& finding : findings()) {
            text += finding.status == FindingStatus::warning
                        ? finding.check + ": " + finding.observed + "; " + finding.fix + "\n"
                        : "";
        }
        return text;
    }

    Scratch root;
    Topology topology = load_topology("numa:2 core:2 pu:1");
    Activity activity{.other_processes = 0.01, .stolen = 0, .cpus = 4};
    ClockQuality clock{.read_cost = 20ns, .step = 20ns};
    PerfAccess perf{.kernel_mode = true, .has_pmu = true, .paranoid_level = 1, .hybrid_pmus = {}};
};

TEST_F(Diagnosis, AWellKeptMachineHasNoProblems) {
    EXPECT_EQ(problems(), "");
}

TEST_F(Diagnosis, FindsFrequencyScalingAndNumaBalancing) {
    root.put("sys/devices/system/cpu/cpu0/cpufreq/scaling_governor", "powersave");
    root.put("sys/devices/system/cpu/intel_pstate/no_turbo", "0");
    root.put("proc/sys/kernel/numa_balancing", "1");
    EXPECT_TRUE(contains(problems(), "performance and powersave; echo performance | sudo tee"));
    EXPECT_TRUE(
        contains(problems(),
                 "turbo is on; echo 1 | sudo tee /sys/devices/system/cpu/intel_pstate/no_turbo"));
    EXPECT_TRUE(contains(problems(), "sysctl kernel.numa_balancing=0"));
}

TEST_F(Diagnosis, FindsADeepIdleStateUnlessItIsOutOfUse) {
    const std::string cpu = "sys/devices/system/cpu/cpu1/";
    root.put(cpu + "cpuidle/state0/latency", "2");
    EXPECT_EQ(problems(), "");
    root.put(cpu + "cpuidle/state1/latency", "133");
    root.put(cpu + "cpuidle/state1/name", "C6");
    EXPECT_TRUE(contains(problems(), "C6, takes 133 us to leave; sudo cpupower idle-set"));
    EXPECT_EQ(as_run_warnings(findings()).at(0).code, "c-states");
    root.put(cpu + "power/pm_qos_resume_latency_us", "10");
    EXPECT_EQ(problems(), "");
    root.put(cpu + "power/pm_qos_resume_latency_us", "0");
    root.put(cpu + "cpuidle/state1/disable", "1");
    EXPECT_EQ(problems(), "");
}

TEST_F(Diagnosis, FindsTheTightestQuotaOfEitherCgroupVersion) {
    root.put("sys/fs/cgroup/a/cpu.max", "150000 100000");
    root.put("sys/fs/cgroup/cpu.max", "300000 100000");
    EXPECT_TRUE(contains(problems(), "allows 1.5 of 4 CPUs; echo max | sudo tee " +
                                         (root.path / "sys/fs/cgroup/a/cpu.max").string()));
    root.put("proc/self/cgroup", "4:cpuset:/\n3:cpu,cpuacct:/docker/not-mounted-here");
    root.put("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "50000");
    root.put("sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000");
    EXPECT_TRUE(contains(problems(), "allows 0.5 of 4 CPUs; echo -1"));
}

TEST_F(Diagnosis, FindsLoadAndStealFromTheKernelsAccounts) {
    root.put("proc/stat", "cpu  9 9 9 9 9 9 9 9\ncpu0 100 0 0 500 0 0 0 0\ncpu1 0 0 0 0 0 0 0 "
                          "0\ncpu2 0 0 0 0 0 0 0 0");
    TimeAccounts before = TimeAccounts::read({0, 1}, root.path);
    root.put("proc/stat", "cpu  9 9 9 9 9 9 9 9\ncpu0 900 0 200 500 0 0 0 0\ncpu1 0 0 0 0 0 0 0 "
                          "200\ncpu2 999 0 0 0 0 0 0 0");
    TimeAccounts after = TimeAccounts::read({0, 1}, root.path);
    EXPECT_FALSE(after.since(after));
    after.when = before.when + 10s;
    after.own = before.own;
    activity = after.since(before).value_or(Activity{});
    EXPECT_TRUE(contains(problems(), "other processes kept 1.00 of 2 CPUs busy"));
    EXPECT_TRUE(contains(problems(), "a hypervisor took 10%"));
}

TEST_F(Diagnosis, ARunRepeatsOnlyWhatItDoesNotShowElsewhere) {
    topology = two_sockets();
    topology.cpus.front().allowed = false;
    clock.read_cost = 1us;
    perf.kernel_mode = false;
    perf.has_pmu = false;
    for (const char* check :
         {"smt: ", "cpuset: 31 of 32", "clock: ", "perf-permission: only user", "pmu: "}) {
        EXPECT_TRUE(contains(problems(), check));
    }
    ASSERT_EQ(as_run_warnings(findings()).size(), 1);
    EXPECT_EQ(as_run_warnings(findings()).front().code, "clock");
}

} // namespace
} // namespace locklab
