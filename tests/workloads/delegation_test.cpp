/// Workloads hand their critical sections to a lock that asks for them.
#include "workloads/all.hpp"

#include <gtest/gtest.h>

#include <thread>

namespace locklab {
namespace {

/// Runs each section on a new thread, and ends the phase after a number of them.
struct DelegatingLock {
    static constexpr unsigned sections = 200;
    static inline std::atomic<Phase> phase;
    static inline unsigned run_elsewhere = 0;

    template <class Section>
    void execute(Section& section) {
        std::jthread([&] {
            section();
            if (++run_elsewhere == sections) {
                phase = Phase::stopped;
            }
        }).join();
    }

    static void lock() {
        ADD_FAILURE() << "the workload took the lock itself";
        phase = Phase::stopped;
    }
    static void unlock() {}
};

struct DelegatingLockWithNode : DelegatingLock {
    struct Node {};

    template <class Section>
    void execute(Node& /*node*/, Section& section) {
        DelegatingLock::execute(section);
    }

    static void lock(Node& /*node*/) { DelegatingLock::lock(); }
    static void unlock(Node& /*node*/) {}
};

template <class Definition, class Lock = DelegatingLock>
void expect_delegation(const std::map<std::string, std::string>& changed = {}) {
    const WorkloadInfo info = Definition::info();
    Parameters parameters;
    for (const Parameter& parameter : info.parameters) {
        if (parameter.default_text.empty()) {
            continue;
        }
        const auto change = changed.find(parameter.name);
        parameters.values.push_back(parse_parameter(
            parameter, change == changed.end() ? parameter.default_text : change->second));
    }
    const LockType type = lock_type_of<Lock>();
    Setup setup({.parameters = &parameters, .lock_type = &type});
    WorkloadOf<Definition> workload(setup);
    Arena memory({}, 0);
    ThreadSetup thread{.index = 0,
                       .seed = 1,
                       .memory = memory,
                       .speed = {.fixed = {}, .per_step = Nanoseconds(100)}};
    Lock::phase = Phase::measuring;
    Lock::run_elsewhere = 0;
    const std::uint64_t operations = run_loop<Definition, Inlined<Lock>>(
        workload.add_worker(thread), {.calls = type.calls, .nodes = {type.make_node(memory)}},
        {.current = &Lock::phase, .runs_during = Phase::measuring});
    EXPECT_EQ(operations, Lock::sections) << info.name;
    EXPECT_EQ(Lock::run_elsewhere, Lock::sections) << info.name;
    EXPECT_EQ(workload.audit(operations).problem, "") << info.name;
}

TEST(Delegation, SectionsUnderOneLockRunOnAnotherThreadAndPassTheirAudit) {
    expect_delegation<Section>({{"reads", "50%"}, {"lines", "2"}});
    expect_delegation<Section>({{"lines", "0"}, {"hold", "0"}, {"think", "0"}});
    expect_delegation<Counter>();
    expect_delegation<HashTable>();
    expect_delegation<List>();
    expect_delegation<Queue>();
}

TEST(Delegation, ALockMayTakeANodeWithTheSection) {
    expect_delegation<Counter, DelegatingLockWithNode>();
}

} // namespace
} // namespace locklab
