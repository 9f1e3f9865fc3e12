#include "expect.hpp"
#include "machine/system/placement.hpp"
#include "planning.hpp"

#include <rapidcheck/gtest.h>

#include <filesystem>
#include <set>

namespace locklab {
namespace {

using Ids = std::vector<unsigned>;

Ids first_cpus(Placement placement, std::size_t count) {
    Ids ids;
    for (const Cpu& cpu : placement_order(two_sockets().cpus, placement)) {
        ids.push_back(cpu.id);
    }
    ids.resize(count);
    return ids;
}

/// Whether CPUs with an equal `member` all come together.
template <class Key>
bool stay_together(std::span<const Cpu> cpus, Key Cpu::* member) {
    std::set<Key> met;
    for (std::size_t at = 0; at < cpus.size(); ++at) {
        if (!met.insert(cpus[at].*member).second && cpus[at - 1].*member != cpus[at].*member) {
            return false;
        }
    }
    return true;
}

/// Whether no package, or node, gets a second thread more than another that still has a core free.
template <class Key>
bool is_round_robin(std::span<const Cpu> cores, Key Cpu::* member) {
    std::map<Key, unsigned> used;
    unsigned round = 0;
    return std::ranges::all_of(cores, [&](const Cpu& cpu) {
        const unsigned turn = ++used[cpu.*member];
        return std::exchange(round, turn) <= turn;
    });
}

/// The promise that `order` breaks, if any.
std::string broken_promise(const std::vector<Cpu>& allowed, const std::vector<Cpu>& order,
                           Placement placement) {
    if (sorted_ids(order) != sorted_ids(allowed)) {
        return "every allowed CPU once";
    }
    if (placement == Placement::smt) {
        return stay_together(order, &Cpu::core) ? "" : "siblings together";
    }
    const std::span cores(order.begin(), group_cpus(allowed, &Cpu::core).size());
    if (group_cpus({cores.begin(), cores.end()}, &Cpu::core).size() != cores.size()) {
        return "siblings last";
    }
    if (placement == Placement::scatter) {
        const bool within_each = std::ranges::all_of(
            group_cpus({cores.begin(), cores.end()}, &Cpu::package),
            [](const std::vector<Cpu>& package) { return is_round_robin(package, &Cpu::node); });
        return is_round_robin(cores, &Cpu::package) && within_each ? "" : "round-robin";
    }
    return stay_together(cores, &Cpu::cache) && stay_together(cores, &Cpu::package)
               ? ""
               : "nearest first";
}

std::string broken_promises(const std::vector<Cpu>& allowed) {
    std::string broken;
    for (const Placement placement : {Placement::compact, Placement::scatter, Placement::smt}) {
        broken += broken_promise(allowed, placement_order(allowed, placement), placement);
    }
    return broken;
}

TEST(Placement, EachGivesTheOrderWorkedOutByHand) {
    EXPECT_EQ(first_cpus(Placement::compact, 18),
              (Ids{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17}));
    EXPECT_EQ(first_cpus(Placement::scatter, 18),
              (Ids{0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15, 16, 24}));
    EXPECT_EQ(first_cpus(Placement::smt, 4), (Ids{0, 16, 1, 17}));
}

TEST(Placement, TheChecksCatchAWrongOrder) {
    const std::vector<Cpu>& cpus = two_sockets().cpus;
    EXPECT_EQ(broken_promise(cpus, placement_order(cpus, Placement::smt), Placement::compact),
              "siblings last");
    EXPECT_EQ(broken_promise(cpus, placement_order(cpus, Placement::scatter), Placement::compact),
              "nearest first");
    EXPECT_EQ(broken_promise(cpus, placement_order(cpus, Placement::compact), Placement::scatter),
              "round-robin");
    EXPECT_EQ(broken_promise(cpus, placement_order(cpus, Placement::compact), Placement::smt),
              "siblings together");
    EXPECT_EQ(broken_promise(cpus, {cpus.front()}, Placement::smt), "every allowed CPU once");
}

TEST(Placement, HoldsOnSyntheticMachinesUpTo2048Cpus) {
    for (const char* levels :
         {"pu:1", "core:7 pu:1", "numa:2 pack:2 core:3 pu:2",
          "pack:1 l3:1 group:4 [numa] core:4 pu:2", "pack:8 numa:2 l3:2 core:16 pu:4"}) {
        EXPECT_EQ(broken_promises(load_topology(levels).cpus), "") << levels;
    }
    EXPECT_EQ(load_topology("pack:8 numa:2 l3:2 core:16 pu:4").cpus.size(), 2048);
}

RC_GTEST_PROP(Placement, HoldsUnderAnyCpuset, ()) {
    std::string levels;
    for (const char* level : {"pack:", " numa:", " l3:", " core:", " pu:"}) {
        levels += level + std::to_string(*rc::gen::inRange(1, 4));
    }
    std::vector<Cpu> cpus = load_topology(levels).cpus;
    std::erase_if(cpus, [](const Cpu&) { return *rc::gen::arbitrary<bool>(); });
    RC_PRE(!cpus.empty());
    RC_ASSERT(broken_promises(cpus).empty());
    RC_ASSERT(default_thread_counts(cpus).front() == 1U);
    RC_ASSERT(default_thread_counts(cpus).back() == cpus.size());
}

TEST(Placement, HoldsOnEveryRealMachineProvided) {
    const char* folder = std::getenv("LOCKLAB_TEST_TOPOLOGIES");
    if (folder == nullptr) {
        GTEST_SKIP() << "LOCKLAB_TEST_TOPOLOGIES names no folder of hwloc XML files";
    }
    int machines = 0;
    for (const auto& file : std::filesystem::directory_iterator(folder)) {
        if (file.path().extension() == ".xml") {
            const Topology topology = load_topology(file.path());
            EXPECT_EQ(broken_promises(topology.allowed_cpus()), "") << file.path();
            EXPECT_LE(plan_of({}, topology).estimate(), std::chrono::seconds(90)) << file.path();
            ++machines;
        }
    }
    EXPECT_GT(machines, 0);
}

TEST(Placement, TheDefaultSweepStopsAtEachEdge) {
    EXPECT_EQ(default_thread_counts(load_topology("pu:1").cpus), Ids{1});
    EXPECT_EQ(default_thread_counts(two_sockets().cpus), (Ids{1, 2, 4, 8, 16, 32}));
    EXPECT_EQ(default_thread_counts(load_topology("pack:2 numa:1 l3:12 core:8 pu:2").cpus),
              (Ids{1, 2, 4, 8, 16, 32, 64, 96, 192, 384}));
    EXPECT_EQ(default_thread_counts(load_topology("pack:1 numa:2 l3:2 core:3 pu:1").cpus),
              (Ids{1, 2, 3, 6, 12}));
}

TEST(Topology, ABadDescriptionIsRefused) {
    EXPECT_TRUE(contains(refusal([] { load_topology("sockets galore"); }), "neither a file nor"));
    EXPECT_TRUE(contains(refusal([] { load_topology("pack:999 core:999 pu:999"); }),
                         "more than 16384 CPUs"));
    EXPECT_TRUE(contains(refusal([] { load_topology("missing.xml"); }), "No such file"));
    EXPECT_TRUE(contains(refusal([] { load_topology("/proc/version"); }), "not a topology"));
}

TEST(Host, AThreadThatIsElsewhereIsCaught) {
    const Host host;
    const Ids allowed = sorted_ids(host.topology().allowed_cpus());
    host.confine_this_thread(Ids{allowed.back()});
    EXPECT_EQ(::sched_getcpu(), allowed.back());
    EXPECT_TRUE(
        contains(refusal([&] { check_running_on(Ids{allowed.back() + 1}); }, ExitCode::unable),
                 "was found on CPU"));
    EXPECT_TRUE(contains(refusal([&] { host.confine_this_thread(Ids{60000}); }, ExitCode::unable),
                         "cannot pin"));
    host.confine_this_thread(allowed);
}

} // namespace
} // namespace locklab
