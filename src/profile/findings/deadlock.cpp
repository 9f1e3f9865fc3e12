#include "profile/findings/deadlock.hpp"

#include <algorithm>

namespace locklab {
namespace {

using namespace evidence;
using Threads = std::vector<BlockedThread>;

bool is_in_the_way(const BlockedThread& holder, const BlockedThread& waiter) {
    return waiter.awaits == Awaited::lock &&
           std::ranges::any_of(holder.held, [&](const Claim& held) {
               return held.lock == waiter.wanted.lock && !(held.shared && waiter.wanted.shared);
           });
}

Threads holders_among(Threads threads) {
    std::erase_if(threads, [](const BlockedThread& thread) { return thread.held.empty(); });
    return threads;
}

bool waits_for_any(const BlockedThread& waiter, const Threads& holders) {
    return std::ranges::any_of(
        holders, [&](const BlockedThread& holder) { return is_in_the_way(holder, waiter); });
}

/// Keeps only threads that wait for one that is itself kept: a cycle, and those queued behind it.
Threads in_or_behind_a_cycle(Threads threads) {
    for (std::size_t before = 0; before != threads.size();) {
        before = threads.size();
        const Threads holders = holders_among(threads);
        std::erase_if(threads,
                      [&](const BlockedThread& waiter) { return !waits_for_any(waiter, holders); });
    }
    return threads;
}

} // namespace

Threads deadlocked_threads(const BlockedProcess& process) {
    Threads threads = process.threads;
    const bool has_ownerless = std::erase_if(threads, [](const BlockedThread& thread) {
                                   return thread.wanted.ownerless;
                               }) != 0;
    if (Threads cycle = in_or_behind_a_cycle(threads); !cycle.empty()) {
        return cycle;
    }
    // With every thread asleep, nobody is left to signal a holder that waits on a condition.
    // But a lock that none of them holds may be released by another process.
    const Threads holders = holders_among(threads);
    const auto awaits_lock = [](const BlockedThread& thread) {
        return thread.awaits == Awaited::lock;
    };
    const auto awaits_outsider = [&](const BlockedThread& thread) {
        return awaits_lock(thread) && !waits_for_any(thread, holders);
    };
    if (!process.is_all_asleep || has_ownerless || std::ranges::none_of(threads, awaits_lock) ||
        std::ranges::any_of(threads, awaits_outsider)) {
        return {};
    }
    std::erase_if(threads, [](const BlockedThread& thread) {
        return thread.awaits == Awaited::thread && thread.held.empty();
    });
    return threads;
}

Deadlock describe_deadlock(const Threads& threads, const Recorded& recorded) {
    Deadlock deadlock;
    for (const BlockedThread& thread : threads) {
        StuckThread& stuck = deadlock.threads.emplace_back();
        stuck.process = thread.process;
        stuck.thread = thread.thread;
        for (const Claim& held : thread.held) {
            stuck.holds.push_back(recorded.origin(held.origin).exact_name);
        }
        stuck.waits_for = thread.awaits == Awaited::thread
                              ? "another thread to end"
                              : (thread.awaits == Awaited::signal ? "a signal on " : "") +
                                    recorded.origin(thread.wanted.origin).exact_name;
        for (const BlockedThread& holder : threads) {
            if (is_in_the_way(holder, thread)) {
                stuck.held_by.push_back(holder.thread);
            }
        }
        stuck.place = recorded.place(thread.stack);
    }
    return deadlock;
}

Threads KnownDeadlocks::add(const Threads& threads) {
    Threads fresh;
    for (const BlockedThread& thread : threads) {
        if (waits_.emplace(thread.serial, thread.since_ns).second) {
            fresh.push_back(thread);
        }
    }
    // A thread that merely joins the queue behind a known deadlock is no news.
    return fresh.size() == threads.size() || !in_or_behind_a_cycle(fresh).empty() ? fresh
                                                                                  : Threads();
}

} // namespace locklab
