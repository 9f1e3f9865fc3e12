/// Telling a deadlock from a long wait.
#pragma once

#include "profile/evidence/recorded.hpp"

#include <set>
#include <utility>
#include <vector>

namespace locklab {

/// The threads of a process that can never go on. Empty if there are none.
std::vector<evidence::BlockedThread> deadlocked_threads(const evidence::BlockedProcess& process);

Deadlock describe_deadlock(const std::vector<evidence::BlockedThread>& threads,
                           const evidence::Recorded& recorded);

/// Remembers the deadlocks of earlier looks, so that each is reported once.
class KnownDeadlocks {
public:
    /// Those of deadlocked_threads() that form a new deadlock. Empty if there is none.
    std::vector<evidence::BlockedThread> add(const std::vector<evidence::BlockedThread>& threads);

private:
    /// Each wait, by thread serial and start time.
    std::set<std::pair<std::uint32_t, std::uint64_t>> waits_;
};

} // namespace locklab
