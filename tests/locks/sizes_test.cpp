/// The manual's table gives each class's real size.
#include "bench/catalog/own_locks.hpp"

#include <gtest/gtest.h>
#include <locklab/locks/flat_combining.hpp>

#include <fstream>
#include <map>
#include <sstream>
#include <string>
#include <vector>

namespace locklab {
namespace {

/// By class, the start of the cell "Bytes": "4", or "16 (8)" for a class and its Basic template.
std::map<std::string, std::string> sizes_in_manual() {
    std::map<std::string, std::string> sizes;
    std::ifstream manual(LOCKS_MANUAL);
    for (std::string line; std::getline(manual, line) && line != "## Other people's locks";) {
        std::vector<std::string> cells;
        std::istringstream row(line);
        for (std::string cell; std::getline(row, cell, '|');) {
            cells.push_back(cell);
        }
        if (cells.size() == 8 && cells[2].starts_with(" `")) {
            const std::string bytes = cells[5].substr(1, cells[5].size() - 2);
            sizes[cells[2].substr(2, cells[2].size() - 4)] = bytes.substr(0, bytes.find(','));
        }
    }
    return sizes;
}

template <class Lock>
std::string size_of(std::type_identity<Lock> /*lock*/) {
    return std::to_string(sizeof(Lock));
}

template <class Basic>
std::string size_of(std::type_identity<StandardLock<Basic>> /*lock*/) {
    return std::to_string(sizeof(StandardLock<Basic>)) + " (" + std::to_string(sizeof(Basic)) + ")";
}

TEST(Sizes, TheManualGivesTheRealSizeOfEachClass) {
#define CLASS(name)                                                                                \
    {                                                                                              \
        #name, size_of(tag<name>)                                                                  \
    }
    const std::map<std::string, std::string> real{
        CLASS(TasLock),           CLASS(TtasLock),        CLASS(TtasBackoffLock),
        CLASS(TicketLock),        CLASS(TicketStoreLock), CLASS(TicketBackoffLock),
        CLASS(TwaLock),           CLASS(AndersonLock),    CLASS(McsLock),
        CLASS(ClhLock),           CLASS(Qspinlock),       CLASS(Hemlock),
        CLASS(ReciprocatingLock), CLASS(CohortLock),      CLASS(CnaLock),
        CLASS(HmcsLock),          CLASS(FutexLock),       CLASS(FutexAdaptiveLock),
        CLASS(McsParkLock),       CLASS(ChannelMutex),    CLASS(SemaphoreLock),
        CLASS(RwSpinLock),        CLASS(RwPhaseFairLock), CLASS(RtmElisionLock),
        CLASS(FlatCombiningLock), CLASS(SteadyLock),      CLASS(BravoLock),
        CLASS(FissileLock),       CLASS(MalthusianLock),  CLASS(ParkingLock)};
#undef CLASS
    EXPECT_EQ(sizes_in_manual(), real);

    std::size_t listed = 0;
    for_each_own_lock<NativePlatform>([&](auto /*lock*/, const LockInfo& /*info*/) { ++listed; });
    EXPECT_EQ(real.size(), listed + 1) << "a lock of the catalog is missing above";
}

} // namespace
} // namespace locklab
