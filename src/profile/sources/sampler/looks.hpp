/// Looking at threads through /proc, which does not stop them.
#pragma once

#include "profile/sources/sampler/watch.hpp"

namespace locklab {

class Looks {
public:
    explicit Looks(Watch& watch) : watch_(&watch) {}

    /// Looks at each thread that is due, or with `at_all` at every one.
    void look_round(bool at_all);

    /// Why a thread's system call could not be read: an errno, or 0.
    [[nodiscard]] int refusal() const { return refusal_; }

    /// Whether it is still in the very wait in which it was last found, and has not been stopped.
    static bool is_unmoved(const Process& process, const Task& task);

    static bool has_run_since(const Process& process, const Task& task);

    /// Whether a thread that is not asleep lacks a CPU. Nothing if the sampler itself may be why.
    static std::optional<bool> is_preempted(const Process& process, const Task& task);

private:
    void look_at(Process& process, Task& task, Instant now);
    bool add_times(Process& process, Task& task, Instant now);
    std::optional<Asleep> find_asleep(Process& process, Task& task);
    std::optional<Asleep> find_asleep_without_rights(const Process& process, Task& task);
    samples::StackId read_stack(Process& process, const Task& task, const proc::BlockedCall& call);
    samples::WordId awaited_word(Process& process, const Task& task, const Asleep& asleep);

    Watch* watch_;
    int refusal_ = 0;
    std::vector<std::uint8_t> stack_ = std::vector<std::uint8_t>(stack_copy_size);
};

} // namespace locklab
