#include "profile/session/deadlock.hpp"

#include "base/os/files.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <csignal>
#include <filesystem>

namespace locklab {
namespace {

using namespace recording;
using Threads = std::vector<const Thread*>;

/// A thread's slot does not change while it waits, so one that has waited this long can be read.
constexpr std::uint64_t settled_ns = 700'000'000;

std::span<const Held> held_by(const Thread& thread) {
    return std::span(thread.held).first(std::min<std::size_t>(thread.depth, Thread::most_held));
}

bool is_in_the_way(const Thread& holder, const Thread& waiter) {
    return waiter.waiting == Waiting::for_lock &&
           std::ranges::any_of(held_by(holder), [&](const Held& held) {
               return held.claim.lock == waiter.wanted.lock && !held.suspended &&
                      !(held.claim.shared && waiter.wanted.shared);
           });
}

/// Keeps only threads that wait for one that is itself kept: a cycle, and those queued behind it.
Threads in_or_behind_a_cycle(Threads threads) {
    for (std::size_t before = 0; before != threads.size();) {
        before = threads.size();
        Threads holders = threads;
        std::erase_if(holders, [](const Thread* thread) { return thread->depth == 0; });
        std::erase_if(threads, [&](const Thread* waiter) {
            return std::ranges::none_of(
                holders, [&](const Thread* holder) { return is_in_the_way(*holder, *waiter); });
        });
    }
    return threads;
}

/// Whether these are all of their process's threads, and the kernel agrees that they sleep. Then
/// nobody is left to signal the condition variable that a lock's holder waits on.
bool is_whole_process_asleep(const Threads& threads) {
    std::error_code gone;
    std::size_t count = 0;
    for (const auto& task : std::filesystem::directory_iterator(
             fmt::format("/proc/{}/task", threads.front()->process_id), gone)) {
        const std::string status = read_kernel_file(task.path() / "stat").value_or("");
        if (status.compare(std::min(status.rfind(')'), status.size()), 3, ") S") != 0) {
            return false;
        }
        ++count;
    }
    const auto waits_for_a_sleeper = [&](const Thread* waiter) {
        return std::ranges::any_of(
            threads, [&](const Thread* holder) { return is_in_the_way(*holder, *waiter); });
    };
    return count == threads.size() && std::ranges::any_of(threads, waits_for_a_sleeper);
}

} // namespace

DeadlockWatch::Threads DeadlockWatch::stuck_threads(std::uint64_t now_ns) {
    const std::uint64_t our_namespace = pid_namespace();
    Threads stuck;
    for (std::uint32_t slot = 0;
         slot < std::min(recording_->slots_used.load(), Recording::most_threads); ++slot) {
        Thread& thread = recording_->threads.at(slot);
        std::uint8_t in_use = slot_in_use;
        // Another namespace's ids mean nothing here.
        if (recording_->slot_states.at(slot) != in_use || thread.pid_namespace != our_namespace) {
            continue;
        }
        const std::uint32_t serial = thread.serial;
        if (::tgkill(thread.process_id, thread.thread_id, 0) != 0 && errno == ESRCH) {
            if (thread.serial == serial &&
                recording_->slot_states.at(slot).compare_exchange_strong(in_use, 1)) {
                // Its last wait ended no later than now, and is booked by the slot's next user.
                if (thread.waiting.exchange(Waiting::no) != Waiting::no) {
                    thread.unbooked_wait_ns = now_ns - std::min(now_ns, thread.wait_began_ns);
                }
                recording_->slot_states.at(slot) = 0;
            }
        } else if (thread.waiting >= Waiting::for_lock &&
                   thread.wait_began_ns + settled_ns < now_ns &&
                   !recording_->locks[thread.wanted.lock].ownerless) {
            stuck.push_back(&thread);
        }
    }
    return stuck;
}

std::vector<Deadlock> DeadlockWatch::look(std::uint64_t now_ns) {
    std::map<std::uint32_t, Threads> by_image;
    for (const Thread* thread : stuck_threads(now_ns)) {
        by_image[thread->image].push_back(thread);
    }
    std::vector<Deadlock> found;
    for (const auto& [image, stuck] : by_image) {
        Threads threads = in_or_behind_a_cycle(stuck);
        if (threads.empty() && is_whole_process_asleep(stuck)) {
            threads = stuck;
            std::erase_if(threads, [](const Thread* thread) {
                return thread->waiting == Waiting::for_thread && thread->depth == 0;
            });
        }
        // A thread that merely joins the queue behind a known deadlock is no news.
        const auto was_reported = [&](const Thread* thread) {
            return reported_.contains({thread->serial, thread->wait_began_ns});
        };
        Threads fresh = threads;
        std::erase_if(fresh, was_reported);
        if (!fresh.empty() &&
            (fresh.size() == threads.size() || !in_or_behind_a_cycle(fresh).empty())) {
            found.push_back(describe(fresh));
        }
        for (const Thread* thread : threads) {
            reported_.emplace(thread->serial, thread->wait_began_ns);
        }
    }
    return found;
}

Deadlock DeadlockWatch::describe(const Threads& threads) {
    Deadlock deadlock;
    for (const Thread* thread : threads) {
        StuckThread& stuck = deadlock.threads.emplace_back();
        stuck.process = static_cast<unsigned>(thread->process_id);
        stuck.thread = static_cast<unsigned>(thread->thread_id);
        for (const Held& held : held_by(*thread)) {
            if (!held.suspended) {
                stuck.holds.push_back(names_->origin(held.claim.origin, true));
            }
        }
        stuck.waits_for = thread->waiting == Waiting::for_thread
                              ? "another thread to end"
                              : (thread->waiting == Waiting::for_signal ? "a signal on " : "") +
                                    names_->origin(thread->wanted.origin, true);
        for (const Thread* holder : threads) {
            if (is_in_the_way(*holder, *thread)) {
                stuck.held_by.push_back(static_cast<unsigned>(holder->thread_id));
            }
        }
        stuck.place = names_->place(recording_->sites[thread->wait_site].stack);
    }
    return deadlock;
}

std::set<int> DeadlockWatch::processes() const {
    std::set<int> ids;
    for (std::uint32_t slot = 0;
         slot < std::min(recording_->slots_used.load(), Recording::most_threads); ++slot) {
        if (recording_->slot_states.at(slot) == slot_in_use) {
            ids.insert(recording_->threads.at(slot).process_id);
        }
    }
    return ids;
}

} // namespace locklab
