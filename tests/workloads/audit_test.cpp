/// Every workload's audit passes honest work, and catches a lock that lets two threads in.
#include "bench/catalog/catalog.hpp"

#include <gtest/gtest.h>

#include <cstring>

namespace locklab {
namespace {

/// Plays the part of a racing thread without one: it undoes every fifth holder's write to the data
/// beside its lock, as a second thread would that had read the data before and wrote it back after.
struct Saboteur {
    static constexpr std::size_t bytes = sizeof(std::uint64_t);

    std::atomic<Phase> phase{Phase::measuring};
    unsigned releases_left = 2000;
    bool active = false;
    std::uint64_t before = 0;

    static void* data_of(void* lock) { return static_cast<std::byte*>(lock) + arch::isolation; }

    static void acquire(void* lock, void* self) {
        if (auto& saboteur = *static_cast<Saboteur*>(self); saboteur.active) {
            std::memcpy(&saboteur.before, data_of(lock), bytes);
        }
    }

    static void release(void* lock, void* self) {
        auto& saboteur = *static_cast<Saboteur*>(self);
        if (saboteur.active && saboteur.releases_left % 5 == 0) {
            std::memcpy(data_of(lock), &saboteur.before, bytes);
        }
        if (--saboteur.releases_left == 0) {
            saboteur.phase = Phase::stopped;
        }
    }
};

Audit audit_of(const WorkloadInfo& info, bool sabotage,
               const std::map<std::string, std::string>& changed = {}) {
    Parameters parameters;
    for (const Parameter& parameter : info.parameters) {
        if (parameter.default_text.empty()) {
            continue;
        }
        const auto change = changed.find(parameter.name);
        parameters.values.push_back(parse_parameter(
            parameter, change == changed.end() ? parameter.default_text : change->second));
    }
    const LockHandle lock = find_locks("tas").front().lock;
    const Program& program = lock->programs.at(info.name);
    Setup setup({.parameters = &parameters, .lock_type = &lock->type});
    const std::unique_ptr<Workload> workload = program.make(setup);
    Arena memory({}, 0);
    ThreadSetup thread{.index = 0,
                       .seed = 1,
                       .memory = memory,
                       .speed = {.fixed = {}, .per_step = Nanoseconds(100)}};

    Saboteur saboteur{.active = sabotage};
    const LockAccess access{
        .calls = {Saboteur::acquire, Saboteur::release, Saboteur::acquire, Saboteur::release},
        .nodes = {&saboteur, &saboteur}};
    return workload->audit(
        program.watched(workload->add_worker(thread), access,
                        {.current = &saboteur.phase, .runs_during = Phase::measuring}));
}

TEST(Audit, PassesHonestWorkOnEveryWorkload) {
    for (const WorkloadInfo& workload : all_workloads()) {
        EXPECT_EQ(audit_of(workload, false).problem, "") << workload.name;
    }
    EXPECT_EQ(audit_of(find_workload("list"), false, {{"locking", "hand-over-hand"}}).problem, "");
    EXPECT_EQ(audit_of(find_workload("section"), false,
                       {{"reads", "50%"}, {"stripes", "7"}, {"lines", "3"}})
                  .problem,
              "");
}

TEST(Audit, CountsLostUpdatesExactly) {
    EXPECT_EQ(audit_of(find_workload("section"), true).lost_updates, 400);
    EXPECT_EQ(audit_of(find_workload("counter"), true).lost_updates, 400);
}

TEST(Audit, CatchesLostMoneyItemsAndKeys) {
    EXPECT_EQ(audit_of(find_workload("transfer"), true).problem, "the balances no longer add up");
    EXPECT_EQ(audit_of(find_workload("queue"), true).problem, "the queue lost or repeated items");
    EXPECT_NE(audit_of(find_workload("list"), true, {{"keys", "2"}}).problem, "");
}

} // namespace
} // namespace locklab
