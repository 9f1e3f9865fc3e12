#include "profile/wording/knots.hpp"

#include "profile/analysis/sites.hpp"
#include "profile/wording/names.hpp"

#include <fmt/format.h>

namespace locklab {
namespace {

using namespace sampled;

std::pair<std::string, std::string> about_lost_holder(const Waiter& waiter,
                                                      const std::string& lock) {
    const unsigned holder = waiter.holders.empty() ? 0 : waiter.holders.front();
    if (waiter.loss == HolderLoss::thread_ended) {
        return {fmt::format("Thread {} ended while it held {}.", holder, lock),
                "Release the lock on every way out of that thread, or make the mutex robust."};
    }
    if (waiter.loss == HolderLoss::process_ended) {
        return {fmt::format("The process of thread {} ended or was killed while it held {}.",
                            holder, lock),
                "Make a mutex that processes share robust (PTHREAD_MUTEX_ROBUST), and handle "
                "EOWNERDEAD."};
    }
    return {fmt::format("The process was forked while thread {} of its parent held {}, and that "
                        "thread does not exist here.",
                        holder, lock),
            "Fork before starting threads, or take the lock around the fork with pthread_atfork."};
}

/// The reason, and the advice.
std::pair<std::string, std::string> cause_and_cure(const Knot& knot, const Waiter& first,
                                                   const std::string& lock,
                                                   bool is_through_loader) {
    switch (knot.kind) {
    case Knot::Kind::lost_holder:
        return about_lost_holder(first, lock);
    case Knot::Kind::own_lock:
        return {"The thread waits for a lock that it holds itself.",
                "Release it first, or make the lock recursive."};
    case Knot::Kind::cycle:
        return {"The threads wait for each other in a cycle.",
                is_through_loader ? "A library's constructor runs with the loader's lock held, so "
                                    "it must take no lock and wait for no thread."
                                  : "Take these locks in one order everywhere, and wait for no "
                                    "thread while holding one."};
    case Knot::Kind::second_read:
        if (first.wants_to_read) {
            return {fmt::format("Thread {} asks for a second read lock on {}, behind a writer that "
                                "waits for its first.",
                                first.thread, lock),
                    "Never take a read lock twice."};
        }
        return {fmt::format("Thread {} asks for the write lock on {} while it holds a read lock.",
                            first.thread, lock),
                "Release that first."};
    default:
        return {"Every thread waits with no timeout, so none is left to release the lock.",
                "Look for opposite orders of locking, a wait with a lock held, or a lock that was "
                "held at a fork."};
    }
}

/// `describe` gives a waiter's `waits_for` and `place`, and its `holds` if its source knows them.
template <class Describe>
Deadlock knot_in_words(const Knot& knot, std::span<const Waiter> waiters, bool is_through_loader,
                       Describe describe) {
    Deadlock deadlock;
    std::map<unsigned, std::map<std::uint64_t, std::string>> held;
    std::map<std::uint64_t, std::vector<unsigned>> readers;
    for (const std::size_t at : knot.threads) {
        const Waiter& waiter = waiters[at];
        StuckThread& thread = deadlock.threads.emplace_back(describe(at));
        thread.process = waiter.process;
        thread.thread = waiter.thread;
        thread.held_by =
            waiter.wants == Waiter::Wants::thread_end ? std::vector<unsigned>{} : waiter.holders;
        for (const unsigned holder : thread.held_by) {
            held[holder].try_emplace(waiter.resource, thread.waits_for);
        }
        if (waiter.took_read_lock) {
            held[waiter.thread].try_emplace(waiter.resource, thread.waits_for);
            readers[waiter.resource].push_back(waiter.thread);
        }
    }
    for (std::size_t index = 0; index < knot.threads.size(); ++index) {
        StuckThread& thread = deadlock.threads[index];
        std::ranges::copy(readers[waiters[knot.threads[index]].resource],
                          std::back_inserter(thread.held_by));
        for (const auto& [resource, name] : thread.holds.empty() ? held[thread.thread] : held[0]) {
            thread.holds.push_back(name);
        }
    }
    std::tie(deadlock.reason, deadlock.advice) = cause_and_cure(
        knot, waiters[knot.first], describe(knot.first).waits_for, is_through_loader);
    deadlock.cause = deadlock.reason + " " + deadlock.advice;
    return deadlock;
}

std::string awaited_by(const Scene& scene, const Subjects& subjects, const Waiter& waiter,
                       SleepId sleep) {
    if (waiter.wants == Waiter::Wants::thread_end) {
        return waiter.holders.empty() ? "a child to end"
                                      : fmt::format("thread {} to end", waiter.holders.front());
    }
    const WaitSubject subject = subjects.of_sleep(sleep);
    if (waiter.wants == Waiter::Wants::signal) {
        return "a signal on " + in_words(subject, "condition");
    }
    const std::uint64_t offset = scene.resource(scene.sleep(sleep).resource).offset;
    return in_words(subject, "lock") + (subject.kind == WaitSubject::Kind::variable && offset != 0
                                            ? fmt::format("+{}", offset)
                                            : "");
}

} // namespace

std::vector<Deadlock> deadlocks_in(const Scene& scene, const Standstill& standstill) {
    const Subjects subjects(scene);
    const std::vector<Waiter> waiters = waiters_in(scene, standstill);
    std::vector<Deadlock> deadlocks;
    for (const Knot& knot : knots_in(scene, standstill)) {
        const bool is_through_loader =
            std::ranges::any_of(std::span(knot.threads).first(knot.in_knot), [&](std::size_t at) {
                const Runtime* runtime =
                    scene.meaning_of_sleep(standstill.blocked[at].sleep).runtime;
                return runtime != nullptr && runtime->variable.starts_with("_rtld_");
            });
        deadlocks.push_back(knot_in_words(knot, waiters, is_through_loader, [&](std::size_t at) {
            const SleepId sleep = standstill.blocked[at].sleep;
            StuckThread thread;
            thread.waits_for = awaited_by(scene, subjects, waiters[at], sleep);
            thread.place =
                place_in(scene.stack(scene.sleep(sleep).stack), scene.meaning_of_sleep(sleep).site);
            return thread;
        }));
    }
    return deadlocks;
}

std::vector<Deadlock> deadlocks_in(const evidence::BlockedProcess& process,
                                   std::span<const Knot> knots,
                                   const evidence::Recorded& recorded) {
    const std::vector<Waiter> waiters = waiters_in(process);
    std::vector<Deadlock> deadlocks;
    for (const Knot& knot : knots) {
        deadlocks.push_back(knot_in_words(knot, waiters, false, [&](std::size_t at) {
            const evidence::BlockedThread& blocked = process.threads[at];
            StuckThread thread;
            for (const evidence::Claim& held : blocked.held) {
                thread.holds.push_back(recorded.origin(held.origin).exact_name);
            }
            thread.waits_for =
                blocked.awaits == evidence::Awaited::thread
                    ? "another thread to end"
                    : (blocked.awaits == evidence::Awaited::signal ? "a signal on " : "") +
                          recorded.origin(blocked.wanted.origin).exact_name;
            thread.place = recorded.place(blocked.stack);
            return thread;
        }));
    }
    return deadlocks;
}

std::size_t add_new_deadlocks(std::vector<Deadlock>& known, std::vector<Deadlock> found) {
    std::set<unsigned> threads;
    for (const Deadlock& deadlock : known) {
        for (const StuckThread& thread : deadlock.threads) {
            threads.insert(thread.thread);
        }
    }
    std::erase_if(found, [&](const Deadlock& deadlock) {
        return std::ranges::any_of(deadlock.threads, [&](const StuckThread& thread) {
            return threads.contains(thread.thread);
        });
    });
    std::ranges::move(found, std::back_inserter(known));
    return found.size();
}

} // namespace locklab
