/// What the parts of the sampler share.
#pragma once

#include "profile/native/code_reader.hpp"
#include "profile/native/unwinder.hpp"
#include "profile/sources/sampler/process_tree.hpp"
#include "profile/sources/sampler/tables.hpp"

namespace locklab {

inline double nanoseconds_in(Instant::duration time) {
    return std::chrono::duration<double, std::nano>(time).count();
}

inline Instant::duration own_cpu_time() {
    timespec time{};
    ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

/// How many of each may be open, so that some descriptors are always left for a look.
struct DescriptorShares {
    explicit DescriptorShares(std::size_t limit)
        : threads(std::min<std::size_t>(limit / 16, 200)),
          probes(std::min<std::size_t>(limit / 16, 48)),
          modules(std::min<std::size_t>(limit / 8, 2048)) {}

    std::size_t threads;
    std::size_t probes;
    std::size_t modules;
};

struct Watch {
    Watch(unsigned root, bool only_descendants, DescriptorShares allowed)
        : shares(allowed), modules{.known = {}, .room = allowed.modules},
          tree(root, only_descendants, allowed.threads, modules, tables) {}

    sampled::StackId stack_of(WatchedProcess& process, const ProbeSample& sample) {
        return tables.add_stack(process.memory,
                                unwind(process.memory, code, sample.registers, sample.stack).calls);
    }

    /// That of entry 0, for a thread that is awake.
    [[nodiscard]] const sampled::Sleep& sleep_of(const Task& task) const {
        return tables.sleep(task.asleep ? task.asleep->sleep : 0);
    }

    template <class Visit>
    void for_each_task(Visit visit) {
        for (auto& [process_id, process] : tree.processes()) {
            for (auto& [task_id, task] : process.tasks) {
                if (!task.has_ended) {
                    visit(process, task);
                }
            }
        }
    }

    DescriptorShares shares;
    Instant started = std::chrono::steady_clock::now();
    /// When a thread was last seen to start, to fall asleep, to wait for a lock or to call futex.
    Instant last_change = started;
    Modules modules;
    CodeReader code;
    Tables tables;
    ProcessTree tree;
    /// The one that is being filled.
    sampled::Round round;
};

} // namespace locklab
