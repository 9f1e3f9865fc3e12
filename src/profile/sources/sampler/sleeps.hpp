/// Finding out where a thread sleeps, and on what.
#pragma once

#include "profile/sources/sampler/channels.hpp"
#include "profile/sources/sampler/lock_state.hpp"
#include "profile/sources/sampler/surroundings.hpp"

namespace locklab {

class Sleeps {
public:
    Sleeps(Watch& watch, Channels& channels, Surroundings& surroundings)
        : watch_(&watch), channels_(&channels), surroundings_(&surroundings) {}

    /// Nothing for a thread that is awake, or that has ended, which it is then marked as.
    std::optional<Asleep> find(WatchedProcess& process, Task& task);

    /// Why a thread's system call could not be read: an errno, or 0.
    [[nodiscard]] int refusal() const { return refusal_; }

    /// A lock that is freed just after a look misleads one reading, and another C library all.
    [[nodiscard]] bool has_met_other_layouts() const { return 20 * other_layouts_ > locks_read_; }

private:
    std::optional<Asleep> find_without_call(const WatchedProcess& process, Task& task);
    std::shared_ptr<const KnownStack> read_stack(WatchedProcess& process, Task& task,
                                                 const proc::BlockedCall& call);
    void add_futex(WatchedProcess& process, const FutexWait& wait, Asleep& asleep,
                   sampled::Sleep& sleep);
    void add_retry(WatchedProcess& process, Asleep& asleep, sampled::Sleep& sleep);

    Watch* watch_;
    Channels* channels_;
    Surroundings* surroundings_;
    int refusal_ = 0;
    std::uint64_t locks_read_ = 0;
    std::uint64_t other_layouts_ = 0;
    std::vector<std::uint8_t> copy_;
};

} // namespace locklab
