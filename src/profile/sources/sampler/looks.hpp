/// Looking at threads through /proc, which does not stop them.
#pragma once

#include "profile/sources/sampler/sleeps.hpp"

namespace locklab {

class Looks {
public:
    Looks(Watch& watch, Sleeps& sleeps) : watch_(&watch), sleeps_(&sleeps) {}

    /// Reads where the threads that have lately run are, and nothing else. The sampler has just
    /// taken a CPU from one of them, and within microseconds the others are no longer as they
    /// usually are.
    void glance();

    /// Looks at each thread that is due, or in a key round at every one.
    void look_round(Instant now);

    /// Whether it is still in the very wait in which it was last found, and has not been stopped.
    static bool is_unmoved(const WatchedProcess& process, const Task& task);

    /// Whether a thread that is not asleep lacks a CPU. Nothing if the sampler itself may be why.
    static std::optional<bool> is_preempted(const WatchedProcess& process, const Task& task);

private:
    void look_at(WatchedProcess& process, Task& task, Instant now);
    sampled::Look read_times(WatchedProcess& process, Task& task, Instant now);
    void count_switches(const WatchedProcess& process, Task& task, sampled::Look& look,
                        Instant now);
    bool update_sleep(WatchedProcess& process, Task& task, bool has_run, Instant now);
    void update_name(const WatchedProcess& process, Task& task, bool is_first, Instant now);
    static bool has_done_io(const WatchedProcess& process, Task& task,
                            sampled::SleepId sleep_before, Instant now);
    void check_for_stop(const WatchedProcess& process, const Task& task, Asleep& asleep);

    Watch* watch_;
    Sleeps* sleeps_;
    bool has_scheduler_times_ = proc::has_scheduler_times();
    /// How many more threads' switches this round may count.
    unsigned switch_counts_left_ = 0;
};

} // namespace locklab
