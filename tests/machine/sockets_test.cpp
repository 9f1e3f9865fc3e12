/// Machines with several nodes in a socket.
#include "machine/system/memory.hpp"
#include "machine/system/placement.hpp"
#include "planning.hpp"

#include <gtest/gtest.h>

namespace locklab {
namespace {

/// CPUs 0 to 7 are the first socket, two to a node.
std::vector<Cpu> nps4() {
    return load_topology("pack:2 l3:4 numa:1 core:2 pu:1").cpus;
}

TEST(Sockets, ScatterGoesToTheOtherSocketBeforeTheOtherNodes) {
    std::vector<unsigned> ids;
    for (const Cpu& cpu : placement_order(nps4(), Placement::scatter)) {
        ids.push_back(cpu.id);
    }
    EXPECT_EQ(ids, (std::vector<unsigned>{0, 8, 2, 10, 4, 12, 6, 14, 1, 9, 3, 11, 5, 13, 7, 15}));
}

TEST(Sockets, AreADistanceOfTheirOwnOnlyWhereTheyAreNotNodes) {
    const std::vector<Cpu> cpus = nps4();
    EXPECT_EQ(to_string(distance_between(cpus[0], cpus[2])), "other-node");
    EXPECT_EQ(to_string(distance_between(cpus[0], cpus[8])), "other-socket");
    EXPECT_EQ(to_string(distance_between(two_sockets().cpus.front(), two_sockets().cpus.back())),
              "other-node");
}

TEST(Sockets, MemoryOnANodeThatIsNotThereIsNeverCalledVerified) {
    EXPECT_FALSE(MemoryOnNode(1000).is_verified());
    EXPECT_FALSE(MemoryOnNode(std::nullopt).is_verified());
}

} // namespace
} // namespace locklab
