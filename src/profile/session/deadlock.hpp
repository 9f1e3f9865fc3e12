/// Noticing, from outside, that a running program is stuck.
#pragma once

#include "profile/session/names.hpp"

#include <set>

namespace locklab {

class DeadlockWatch {
public:
    DeadlockWatch(recording::Recording& recording, Names& names)
        : recording_(&recording), names_(&names) {}

    /// To be called a few times a second. Returns each deadlock once, when it has lasted a while.
    /// It also frees the slots of threads that died without saying so.
    std::vector<Deadlock> look(std::uint64_t now_ns);

    /// The processes that have a recorded thread alive.
    [[nodiscard]] std::set<int> processes() const;

private:
    using Threads = std::vector<const recording::Thread*>;

    Threads stuck_threads(std::uint64_t now_ns);
    Deadlock describe(const Threads& threads);

    recording::Recording* recording_;
    Names* names_;
    /// Each wait that has been reported, by thread serial and start time.
    std::set<std::pair<std::uint32_t, std::uint64_t>> reported_;
};

} // namespace locklab
