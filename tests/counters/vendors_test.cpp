/// Processors that are not here: by their encodings, and by what their /sys would say.
#include "machine/counters/perf.hpp"
#include "machine/counters/pfm.hpp"
#include "machine/counters/portable.hpp"
#include "scratch.hpp"

#include <gtest/gtest.h>

namespace locklab {
namespace {

std::uint64_t config_of(const std::optional<Event>& event) {
    return event.value_or(Event{}).code.value_or(EventCode{}).config;
}

std::optional<Event> on_forced_pmu(const char* pmu, const std::string& name) {
    ::setenv("LIBPFM_FORCE_PMU", pmu, 1);
    std::optional<Event> event = pfm_event(name);
    ::unsetenv("LIBPFM_FORCE_PMU");
    return event;
}

struct Generation {
    const char* pmu;
    CpuIdentity cpu;
};

std::ostream& operator<<(std::ostream& stream, const Generation& generation) {
    return stream << generation.pmu;
}

class Libpfm : public testing::TestWithParam<Generation> {};

// One process for each, since libpfm4 chooses its PMU once.
TEST_P(Libpfm, AgreesWithOurEncodings) {
    if (CpuIdentity::of_this_machine().vendor.empty()) {
        GTEST_SKIP() << "libpfm4 has the x86 tables only on x86";
    }
    for (const std::string_view name : portable_event_names) {
        const Event ours = portable_event(name, GetParam().cpu);
        const std::string vendor_name = ours.resolved.substr(ours.resolved.find(", ") + 2);
        EXPECT_NE(config_of(ours), 0);
        EXPECT_EQ(config_of(on_forced_pmu(GetParam().pmu, vendor_name)) & 0xffffU, config_of(ours))
            << vendor_name;
    }
}

INSTANTIATE_TEST_SUITE_P(
    Servers, Libpfm,
    testing::Values(Generation{"ivb_ep", {"GenuineIntel", 6, 0x3e}},
                    Generation{"hsw_ep", {"GenuineIntel", 6, 0x3f}},
                    Generation{"bdw_ep", {"GenuineIntel", 6, 0x4f}},
                    Generation{"skx", {"GenuineIntel", 6, 0x55}},
                    Generation{"clx", {"GenuineIntel", 6, 0x55}},
                    Generation{"icx", {"GenuineIntel", 6, 0x6a}},
                    Generation{"spr", {"GenuineIntel", 6, 0x8f}},

                    Generation{"amd64_fam17h_zen2", {"AuthenticAMD", 0x17, 0x31}},
                    Generation{"amd64_fam19h_zen3", {"AuthenticAMD", 0x19, 0x01}},
                    Generation{"amd64_fam19h_zen4", {"AuthenticAMD", 0x19, 0x11}}));

TEST(LibpfmNames, AnEventThatTakesNoModifiersResolves) {
    if (CpuIdentity::of_this_machine().vendor.empty()) {
        GTEST_SKIP() << "libpfm4 has the x86 tables only on x86";
    }
    const std::optional<Event> event = on_forced_pmu("icx", "TOPDOWN_M:SLOTS");
    if (!event) {
        GTEST_SKIP() << "this libpfm4 has no such event";
    }
    EXPECT_NE(event->resolved.find("TOPDOWN_M"), std::string::npos);
}

TEST(Portable, AnUnknownProcessorGetsNoGuess) {
    for (const CpuIdentity& cpu :
         {CpuIdentity{}, CpuIdentity{"GenuineIntel", 6, 0x0f}, CpuIdentity{"AuthenticAMD", 0x17, 1},
          CpuIdentity{"AuthenticAMD", 0x1b, 0}}) {
        EXPECT_FALSE(portable_event("c2c-local", cpu).code);
        EXPECT_FALSE(portable_event("c2c-local", cpu).unavailable.empty());
    }
}

TEST(Portable, TheProcessorIsReadFromCpuinfo) {
    const auto cpu = CpuIdentity::from_cpuinfo(
        "processor\t: 0\nvendor_id\t: AuthenticAMD\ncpu family\t: 26\nmodel\t\t: 2\n"
        "model name\t: AMD EPYC 9755\n\nprocessor\t: 1\n");
    EXPECT_EQ(cpu.model, 2);
    EXPECT_EQ(config_of(portable_event("c2c-remote", cpu)), 0x1043);
}

TEST(Hybrid, AnEventGoesToThePmuOfTheThreadsCpu) {
    const Scratch devices;
    devices.put("cpu_core/type", "4");
    devices.put("cpu_core/cpus", "0-11");
    devices.put("uncore_imc/type", "12");
    devices.put("uncore_imc/cpumask", "0");
    EXPECT_TRUE(find_hybrid_pmus(devices.path).empty());
    devices.put("cpu_atom/type", "10");
    devices.put("cpu_atom/cpus", "12-15,18");

    PerfAccess access;
    access.hybrid_pmus = find_hybrid_pmus(devices.path);
    ASSERT_EQ(pmus_for(access, {18}).size(), 1);
    const CorePmu& atom = *pmus_for(access, {18}).front();
    EXPECT_EQ(on_pmu({.type = PERF_TYPE_HARDWARE, .config = 3}, &atom, access),
              (EventCode{.type = 0, .config = 0xa'0000'0003}));
    EXPECT_EQ(on_pmu({.type = PERF_TYPE_RAW, .config = 0x4d2, .atom_config = 0x20d1}, &atom, access)
                  .value_or(EventCode{})
                  .config,
              0x20d1);
    EXPECT_EQ(pmus_for(access, {0, 12}).size(), 2);
}

} // namespace
} // namespace locklab
