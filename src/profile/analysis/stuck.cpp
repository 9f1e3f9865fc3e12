#include "profile/analysis/stuck.hpp"

#include "profile/analysis/frozen.hpp"
#include "profile/analysis/thresholds.hpp"
#include "result/frames.hpp"

namespace locklab {
namespace {

using namespace sampled;

class StuckSearch {
public:
    StuckSearch(const Scene& scene, const Queues& queues)
        : scene_(scene), queues_(queues), threads_(scene, queues) {}

    Stillness run() {
        for (const ThreadId thread : threads_.frozen()) {
            examine(thread);
        }
        for (const auto& [process, threads] : threads_.by_process()) {
            find_unattended(process, threads);
        }
        for (const auto& [process, threads] : threads_.by_process()) {
            find_cut_off(process, threads);
            stillness_.awaits_a_timer |= has_only_timers(threads);
        }
        for (const ThreadId thread : threads_.frozen()) {
            if (threads_.queue_of(thread).nature == Nature::join &&
                std::ranges::any_of(threads_.awaited_by(thread),
                                    [&](ThreadId other) { return found_.contains(other); })) {
                found_.try_emplace(thread, Predicament::joins);
            }
        }
        for (const auto& [thread, predicament] : found_) {
            stillness_.stuck.push_back({.thread = thread, .predicament = predicament});
            stillness_.since_ns =
                std::max(stillness_.since_ns, threads_.since_of(scene_.total(thread)));
        }
        return std::move(stillness_);
    }

private:
    /// A holder that naps again and again may release the lock in between. A mutex's release would
    /// have woken a waiter that has no timeout.
    [[nodiscard]] bool may_let_go(ThreadId holder, ThreadId waiter) const {
        const bool would_be_woken =
            !threads_.sleep_of(waiter).has_timeout &&
            scene_.resource(threads_.sleep_of(waiter).resource).kind == ResourceKind::mutex;
        return !threads_.is_frozen(holder) || threads_.is_in_one_nap(holder) ||
               (threads_.queue_of(holder).nature == Nature::nap && !would_be_woken);
    }

    /// Whether the chain of holders from a lock's waiter ends at one that will not go on.
    bool is_behind_a_stuck_holder(ThreadId waiter) {
        std::vector<ThreadId> chain;
        std::set<ThreadId> seen;
        bool is_stuck = true;
        for (ThreadId at = waiter; seen.insert(at).second;) {
            if (const auto known = is_behind_.find(at); known != is_behind_.end()) {
                is_stuck = known->second;
                break;
            }
            chain.push_back(at);
            const std::set<ThreadId>& holders = threads_.awaited_by(at);
            if (!threads_.is_frozen(at) || threads_.is_in_one_nap(at) ||
                std::ranges::any_of(holders,
                                    [&](ThreadId holder) { return may_let_go(holder, at); })) {
                is_stuck = false;
                break;
            }
            if (holders.empty()) {
                // Whoever holds it is among the queue's other users, or is any thread that moves.
                const WaitQueue& queue = threads_.queue_of(at);
                is_stuck =
                    !threads_.wants_a_lock(at) ||
                    (threads_.is_still(scene_.thread(at).process) &&
                     threads_.is_long(threads_.sleep_of(at).has_timeout ? 0 : queue.last_woke_ns) &&
                     std::ranges::none_of(queue.members, [&](ThreadId member) {
                         return scene_.lasted_to_the_end(scene_.total(member)) &&
                                may_let_go(member, at);
                     }));
                break;
            }
            at = *holders.begin();
        }
        for (const ThreadId thread : chain) {
            is_behind_[thread] = is_stuck;
        }
        return is_stuck;
    }

    /// A slow reader makes room only now and then, and one deaf client does not stop a server.
    bool may_get_room(ThreadId writer) {
        const unsigned own = scene_.thread(writer).process;
        const Resource& channel = scene_.resource(threads_.sleep_of(writer).resource);
        if (channel.role == SocketRole::accepted) {
            return !std::ranges::all_of(threads_.threads_of(own), [&](ThreadId thread) {
                return threads_.is_frozen(thread) &&
                       threads_.queue_of(thread).nature != Nature::input;
            });
        }
        return std::ranges::any_of(channel.readers, [&](unsigned reader) {
            const auto threads = threads_.by_process().find(reader);
            return reader != own && threads != threads_.by_process().end() &&
                   std::ranges::any_of(threads->second, [&](ThreadId thread) {
                       return !threads_.is_frozen(thread);
                   });
        });
    }

    void find_deaf_readers(ThreadId writer) {
        const unsigned own = scene_.thread(writer).process;
        for (const unsigned reader : scene_.resource(threads_.sleep_of(writer).resource).readers) {
            if (reader == own || !threads_.by_process().contains(reader) ||
                !deaf_.emplace(reader, own).second) {
                continue;
            }
            for (const ThreadId thread : threads_.threads_of(reader)) {
                const Sleep& sleep = threads_.sleep_of(thread);
                const bool reads_from_it =
                    sleep.call == Call::read &&
                    std::ranges::count(scene_.resource(sleep.resource).writers, own) != 0;
                if (threads_.is_frozen(thread) && (reads_from_it || sleep.call == Call::child)) {
                    found_[thread] = Predicament::awaits_the_writer;
                }
            }
        }
    }

    /// A download takes little CPU time, and is no housekeeping.
    bool is_fetching(unsigned process) {
        const auto [entry, is_new] = is_fetching_.try_emplace(process);
        if (is_new) {
            entry->second =
                std::ranges::any_of(scene_.totals().sleeps, [&](const SleepTotal& total) {
                    const Sleep& sleep = scene_.sleep(total.sleep);
                    const bool fetches =
                        (sleep.call == Call::read || sleep.call == Call::poll ||
                         queues_.of(total.sleep).nature == Nature::io) &&
                        !scene_.awaits_any_client(total.sleep) &&
                        scene_.resource(sleep.resource).role != SocketRole::accepted;
                    return fetches && scene_.thread(total.thread).process == process &&
                           total.wakeups > 0 && !threads_.is_long(total.last_woke_ns);
                });
        }
        return entry->second;
    }

    void examine(ThreadId thread) {
        const Sleep& sleep = threads_.sleep_of(thread);
        if (threads_.wants_a_lock(thread) && is_behind_a_stuck_holder(thread)) {
            found_.try_emplace(thread, Predicament::wants_a_lock);
            for (const ThreadId holder : threads_.awaited_by(thread)) {
                if (!threads_.wants_a_lock(holder) && threads_.is_frozen(holder)) {
                    found_[holder] = Predicament::in_the_way;
                }
            }
        } else if (sleep.call == Call::write && scene_.resource(sleep.resource).is_channel()) {
            if (!may_get_room(thread)) {
                found_.try_emplace(thread, Predicament::cannot_write);
                find_deaf_readers(thread);
            }
        } else if (scene_.meaning_of_sleep(scene_.total(thread).sleep).is_sending &&
                   threads_.is_still(scene_.thread(thread).process)) {
            found_.try_emplace(thread, Predicament::cannot_write);
        } else if (scene_.meaning_of_sleep(scene_.total(thread).sleep).kind == WaitKind::future &&
                   !threads_.is_main(thread) && threads_.is_still(scene_.thread(thread).process) &&
                   !is_fetching(scene_.thread(thread).process) &&
                   (!sleep.has_timeout || threads_.queue_of(thread).sleepers.size() >= 2)) {
            found_.try_emplace(thread, Predicament::wants_a_result);
        }
    }

    /// A thread that serves a client is deeper in its work than one that waits for a client.
    void find_unattended(unsigned process, const std::vector<ThreadId>& threads) {
        std::size_t left = scene_.process(process).unattended_clients;
        std::map<std::pair<std::size_t, StackId>, std::vector<ThreadId>, std::greater<>> by_depth;
        for (const ThreadId thread :
             left >= thresholds::least_unattended ? threads : std::vector<ThreadId>{}) {
            if (threads_.is_frozen(thread) && threads_.queue_of(thread).nature == Nature::signal) {
                const StackId stack = threads_.sleep_of(thread).stack;
                by_depth[{std::ranges::count_if(scene_.stack(stack), is_users_frame), stack}]
                    .push_back(thread);
            }
        }
        std::vector<ThreadId> serving;
        for (const auto& [place, group] : by_depth) {
            if (group.size() <= left &&
                scene_.job_of(place.second) ==
                    scene_.job_of(
                        threads_.sleep_of(serving.empty() ? group.front() : serving.front())
                            .stack)) {
                left -= group.size();
                serving.insert(serving.end(), group.begin(), group.end());
            }
        }
        for (const ThreadId thread :
             serving.size() >= std::max<std::size_t>(thresholds::least_unattended, left)
                 ? serving
                 : std::vector<ThreadId>{}) {
            found_.try_emplace(thread, Predicament::serves_a_client);
        }
    }

    /// Whether what a thread waits for can come from outside the processes in `closed`.
    bool may_get_input(ThreadId thread, std::set<unsigned>& closed) {
        const Sleep& sleep = threads_.sleep_of(thread);
        const Resource& resource = scene_.resource(sleep.resource);
        const WaitQueue& queue = threads_.queue_of(thread);
        const Runtime* runtime = scene_.meaning_of_sleep(scene_.total(thread).sleep).runtime;
        if (scene_.total(thread).sleep == 0 || queue.nature == Nature::nap) {
            return false;
        }
        if (sleep.call == Call::read && resource.is_channel()) {
            return resource.writers.empty() ||
                   std::ranges::any_of(resource.writers,
                                       [&](unsigned writer) { return !is_closed(writer, closed); });
        }
        if (sleep.call == Call::child) {
            return std::ranges::any_of(
                       threads_.by_process(),
                       [&](const auto& other) { return !is_closed(other.first, closed); }) ||
                   threads_.by_process().size() == 1;
        }
        // Nothing is known of what wakes a runtime's own waits.
        return sleep.call == Call::futex ? resource.is_shared || queue.nature == Nature::idle ||
                                               (runtime != nullptr && !runtime->hides.empty()) ||
                                               (!sleep.has_timeout && !threads_.is_frozen(thread))
                                         : sleep.call != Call::write || may_get_room(thread);
    }

    /// Processes in `closed` are taken to be so, as those that wait only for each other are.
    bool is_closed(unsigned process, std::set<unsigned>& closed) {
        constexpr std::size_t most_followed = 64;
        if (!threads_.by_process().contains(process) || closed.size() > most_followed) {
            return false;
        }
        return !closed.insert(process).second ||
               (threads_.is_still(process) &&
                std::ranges::none_of(threads_.threads_of(process), [&](ThreadId thread) {
                    // A main thread on a timer goes on by itself.
                    return may_get_input(thread, closed) ||
                           (threads_.is_main(thread) &&
                            (!threads_.is_frozen(thread) ||
                             threads_.queue_of(thread).nature == Nature::nap));
                }));
    }

    void find_cut_off(unsigned process, const std::vector<ThreadId>& threads) {
        const auto main = std::ranges::find_if(
            threads, [&](ThreadId thread) { return threads_.is_main(thread); });
        std::set<unsigned> closed;
        if (main == threads.end() || !threads_.is_frozen(*main) || !is_closed(process, closed)) {
            return;
        }
        // The main thread's chain of joins must end at a wait for another thread of the program's.
        ThreadId last = *main;
        std::set<ThreadId> chain{last};
        while (threads_.queue_of(last).nature == Nature::join &&
               !threads_.awaited_by(last).empty() &&
               chain.insert(*threads_.awaited_by(last).begin()).second) {
            last = *threads_.awaited_by(last).begin();
        }
        const bool is_alone = last == *main && threads_.sleep_of(last).call == Call::futex;
        const bool is_timer = threads_.sleep_of(last).has_timeout && !threads_.wants_a_lock(last) &&
                              (is_alone || threads_.queue_of(last).nature == Nature::nap);
        if (!threads_.is_frozen(last) || is_timer ||
            threads_.queue_of(last).nature == Nature::join ||
            (is_alone && scene_.process(process).awaits_termination) ||
            (threads_.wants_a_lock(last) && !found_.contains(last))) {
            return;
        }
        if (!found_.contains(last) && std::ranges::any_of(threads, [&](ThreadId thread) {
                return threads_.sleep_of(thread).has_timeout &&
                       threads_.is_long(scene_.total(thread).waiting_since_ns);
            })) {
            stillness_.awaits_a_timer = true;
            return;
        }
        for (const ThreadId thread : threads) {
            const bool is_blocked =
                threads_.is_frozen(thread) &&
                (!threads_.sleep_of(thread).has_timeout || chain.contains(thread));
            if (is_blocked) {
                found_.try_emplace(thread, threads_.queue_of(thread).nature == Nature::join
                                               ? Predicament::joins
                                               : Predicament::cut_off);
            }
        }
    }

    /// Nothing comes from outside, and threads of several jobs have never been woken: they may all
    /// be waiting for each other. Workers of one job cannot be.
    bool has_only_timers(const std::vector<ThreadId>& threads) {
        const unsigned process = scene_.thread(threads.front()).process;
        std::set<std::string> places;
        std::set<unsigned> closed{process};
        for (const ThreadId thread : threads) {
            if (threads_.is_frozen(thread) && threads_.queue_of(thread).nature == Nature::signal &&
                !threads_.sleep_of(thread).has_timeout) {
                places.insert(scene_.job_of(threads_.sleep_of(thread).stack));
            }
        }
        return places.size() >= 2 && threads_.is_still(process) &&
               std::ranges::none_of(threads,
                                    [&](ThreadId thread) { return may_get_input(thread, closed); });
    }

    const Scene& scene_;
    const Queues& queues_;
    const FrozenThreads threads_;
    std::map<unsigned, bool> is_fetching_;
    /// Processes that do not read, and those that write to them.
    std::set<std::pair<unsigned, unsigned>> deaf_;
    std::map<ThreadId, bool> is_behind_;
    std::map<ThreadId, Predicament> found_;
    Stillness stillness_;
};

} // namespace

Stillness find_stuck(const Scene& scene, const Queues& queues) {
    return StuckSearch(scene, queues).run();
}

} // namespace locklab
