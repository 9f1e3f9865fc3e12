/// What the parts of the sampler share.
#pragma once

#include "profile/native/code_reader.hpp"
#include "profile/native/unwinder.hpp"
#include "profile/sources/sampler/process_tree.hpp"
#include "profile/sources/sampler/sample_log.hpp"

namespace locklab {

inline double nanoseconds_in(Instant::duration time) {
    return std::chrono::duration<double, std::nano>(time).count();
}

struct Watch {
    Watch(unsigned root, bool only_descendants) : tree(root, only_descendants, modules, log) {}

    samples::StackId stack_of(Process& process, const ProbeSample& sample) {
        return log.add_stack(process.memory,
                             unwind(process.memory, code, sample.registers, sample.stack));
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

    Instant started = std::chrono::steady_clock::now();
    /// When a thread was last seen to start, to fall asleep, to wait for a lock or to call futex.
    Instant last_stir = started;
    Modules modules;
    CodeReader code;
    SampleLog log;
    ProcessTree tree;
};

} // namespace locklab
