/// The part of a profile's page on deadlocks. However large they are, it stays short.
#pragma once

#include "report/pages/page.hpp"
#include "result/profile.hpp"

namespace locklab {

/// Threads that wait at one place for the same thing.
struct StuckGroup {
    std::vector<const StuckThread*> threads{};
    /// Whether another thread waits for these. If not, they are only behind the deadlock.
    bool is_awaited = false;
};

/// Those that are awaited come first, in the deadlock's order, and then the others, largest first.
std::vector<StuckGroup> stuck_groups_of(const Deadlock& deadlock);

/// "thread 7", or "threads 7, 8 and 40 more".
std::string threads_in_words(const std::vector<unsigned>& ids);

Page deadlock_page(const Deadlock& deadlock);

/// Suppressed ones are left out.
void add_deadlocks(Page& page, const std::vector<Deadlock>& deadlocks);

} // namespace locklab
