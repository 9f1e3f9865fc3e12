#include "profile/analysis/stuck.hpp"

#include "profile/analysis/thresholds.hpp"
#include "result/frames.hpp"

namespace locklab {
namespace {

using namespace sampled;

class StuckSearch {
public:
    StuckSearch(const Scene& scene, const Queues& queues) : scene_(scene), queues_(queues) {
        for (const LongWait& wait : scene.totals().long_waits) {
            std::uint64_t& longest = longest_ended_[scene.sleep(wait.sleep).stack];
            longest = std::max(longest, wait.was_seen_to_end ? wait.length_ns() : 0);
        }
        for (const Round& round : scene.evidence().rounds) {
            std::set<ResourceId> read;
            for (const Holding& holding : round.holdings) {
                // Threads that are being killed leave their locks behind.
                if (holding.basis == Basis::none && round.at_ns >= scene.dying_since_ns()) {
                    continue;
                }
                std::set<ThreadId>& holders = holders_[holding.resource];
                if (read.insert(holding.resource).second) {
                    holders.clear();
                }
                if (holding.basis != Basis::none) {
                    holders.insert(holding.thread);
                }
            }
        }
        for (const ThreadTotal& total : scene.totals().threads) {
            if (scene.lasted_to_the_end(total)) {
                by_process_[scene.thread(total.thread).process].push_back(total.thread);
                if (has_frozen(total)) {
                    frozen_.insert(total.thread);
                }
            }
        }
    }

    Stillness run() {
        for (const ThreadId thread : frozen_) {
            examine(thread);
        }
        for (const auto& [process, threads] : by_process_) {
            find_unattended(process, threads);
        }
        for (const auto& [process, threads] : by_process_) {
            find_cut_off(process, threads);
            stillness_.awaits_a_timer |= has_only_timers(threads);
        }
        for (const ThreadId thread : frozen_) {
            if (queue_of(thread).nature == Nature::join &&
                std::ranges::any_of(awaited_by(thread),
                                    [&](ThreadId other) { return found_.contains(other); })) {
                found_.try_emplace(thread, Predicament::joins);
            }
        }
        for (const auto& [thread, predicament] : found_) {
            stillness_.stuck.push_back({.thread = thread, .predicament = predicament});
            stillness_.since_ns = std::max(stillness_.since_ns, since_of(scene_.total(thread)));
        }
        return std::move(stillness_);
    }

private:
    [[nodiscard]] const Sleep& sleep_of(ThreadId thread) const {
        return scene_.sleep(scene_.total(thread).sleep);
    }
    [[nodiscard]] const WaitQueue& queue_of(ThreadId thread) const {
        return queues_.of(scene_.total(thread).sleep);
    }
    [[nodiscard]] bool is_main(ThreadId thread) const {
        return scene_.thread(thread).id == scene_.thread(thread).process;
    }

    /// Timeouts, and signals that find nothing changed, are no progress.
    [[nodiscard]] std::uint64_t since_of(const ThreadTotal& total) const {
        std::uint64_t since_ns = std::min(total.staying_since_ns, total.waiting_since_ns);
        const WaitQueue& queue = queues_.of(total.sleep);
        if (!scene_.sleep(total.sleep).has_timeout) {
            return total.waiting_since_ns;
        }
        for (const Waking& waking :
             queue.nature == Nature::signal && queue.cap == 0 ? queue.wakings : no_wakings_) {
            if (waking.round < scene_.evidence().rounds.size()) {
                since_ns = std::max(since_ns, scene_.evidence().rounds[waking.round].at_ns);
            }
        }
        return std::min(since_ns, total.waiting_since_ns);
    }

    [[nodiscard]] bool is_long(std::uint64_t since_ns) const {
        const auto length_ns = static_cast<double>(scene_.totals().end_ns -
                                                   std::min(since_ns, scene_.totals().end_ns));
        return length_ns >= thresholds::least_stuck_ns &&
               length_ns >= std::min(scene_.wall_ns() / 2, thresholds::surely_stuck_ns);
    }

    [[nodiscard]] bool has_frozen(const ThreadTotal& total) const {
        const Sleep& sleep = scene_.sleep(total.sleep);
        const auto usual = longest_ended_.find(sleep.stack);
        const bool is_usual = !sleep.has_timeout && usual != longest_ended_.end() &&
                              static_cast<double>(scene_.totals().end_ns - since_of(total)) <
                                  thresholds::stuck_over_usual * static_cast<double>(usual->second);
        return total.sleep != 0 && sleep.call != Call::stopped && is_long(since_of(total)) &&
               !is_usual;
    }

    /// It will go on by itself.
    [[nodiscard]] bool is_in_one_nap(ThreadId thread) const {
        return queue_of(thread).nature == Nature::nap &&
               is_long(scene_.total(thread).waiting_since_ns);
    }

    [[nodiscard]] const std::set<ThreadId>& awaited_by(ThreadId thread) const {
        static const std::set<ThreadId> nobody;
        const auto found = holders_.find(sleep_of(thread).resource);
        return found == holders_.end() ? nobody : found->second;
    }

    [[nodiscard]] bool wants_a_lock(ThreadId thread) const {
        const ThreadActivity activity = queue_of(thread).activity;
        return activity == ThreadActivity::lock_wait || activity == ThreadActivity::kernel_wait ||
               activity == ThreadActivity::resource_wait;
    }

    /// A holder that naps again and again may release the lock in between. A mutex's release would
    /// have woken a waiter that has no timeout.
    [[nodiscard]] bool may_let_go(ThreadId holder, ThreadId waiter) const {
        const bool would_be_woken =
            !sleep_of(waiter).has_timeout &&
            scene_.resource(sleep_of(waiter).resource).kind == ResourceKind::mutex;
        return !frozen_.contains(holder) || is_in_one_nap(holder) ||
               (queue_of(holder).nature == Nature::nap && !would_be_woken);
    }

    /// Whether all its threads are frozen, or only keep house.
    bool is_still(unsigned process) {
        const auto [entry, is_new] = is_still_.try_emplace(process);
        if (is_new) {
            entry->second = std::ranges::all_of(by_process_[process], [&](ThreadId thread) {
                return is_long(scene_.total(thread).staying_since_ns) || frozen_.contains(thread) ||
                       ratio(scene_.total(thread).cpu_ns, scene_.total(thread).watched_ns) <
                           thresholds::housekeeping_share;
            });
        }
        return entry->second;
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
            const std::set<ThreadId>& holders = awaited_by(at);
            if (!frozen_.contains(at) || is_in_one_nap(at) ||
                std::ranges::any_of(holders,
                                    [&](ThreadId holder) { return may_let_go(holder, at); })) {
                is_stuck = false;
                break;
            }
            if (holders.empty()) {
                // Whoever holds it is among the queue's other users, or is any thread that moves.
                const WaitQueue& queue = queue_of(at);
                is_stuck = !wants_a_lock(at) ||
                           (is_still(scene_.thread(at).process) &&
                            is_long(sleep_of(at).has_timeout ? 0 : queue.last_woke_ns) &&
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
        const Resource& channel = scene_.resource(sleep_of(writer).resource);
        if (channel.role == SocketRole::accepted) {
            return !std::ranges::all_of(by_process_[own], [&](ThreadId thread) {
                return frozen_.contains(thread) && queue_of(thread).nature != Nature::input;
            });
        }
        return std::ranges::any_of(channel.readers, [&](unsigned reader) {
            const auto threads = by_process_.find(reader);
            return reader != own && threads != by_process_.end() &&
                   std::ranges::any_of(threads->second,
                                       [&](ThreadId thread) { return !frozen_.contains(thread); });
        });
    }

    void find_deaf_readers(ThreadId writer) {
        const unsigned own = scene_.thread(writer).process;
        for (const unsigned reader : scene_.resource(sleep_of(writer).resource).readers) {
            if (reader == own || !by_process_.contains(reader) ||
                !deaf_.emplace(reader, own).second) {
                continue;
            }
            for (const ThreadId thread : by_process_.at(reader)) {
                const Sleep& sleep = sleep_of(thread);
                const bool reads_from_it =
                    sleep.call == Call::read &&
                    std::ranges::count(scene_.resource(sleep.resource).writers, own) != 0;
                if (frozen_.contains(thread) && (reads_from_it || sleep.call == Call::child)) {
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
                           total.wakeups > 0 && !is_long(total.last_woke_ns);
                });
        }
        return entry->second;
    }

    void examine(ThreadId thread) {
        const Sleep& sleep = sleep_of(thread);
        if (wants_a_lock(thread) && is_behind_a_stuck_holder(thread)) {
            found_.try_emplace(thread, Predicament::wants_a_lock);
            for (const ThreadId holder : awaited_by(thread)) {
                if (!wants_a_lock(holder) && frozen_.contains(holder)) {
                    found_[holder] = Predicament::in_the_way;
                }
            }
        } else if (sleep.call == Call::write && scene_.resource(sleep.resource).is_channel()) {
            if (!may_get_room(thread)) {
                found_.try_emplace(thread, Predicament::cannot_write);
                find_deaf_readers(thread);
            }
        } else if (scene_.meaning_of_sleep(scene_.total(thread).sleep).is_sending &&
                   is_still(scene_.thread(thread).process)) {
            found_.try_emplace(thread, Predicament::cannot_write);
        } else if (scene_.meaning_of_sleep(scene_.total(thread).sleep).kind == WaitKind::future &&
                   !is_main(thread) && is_still(scene_.thread(thread).process) &&
                   !is_fetching(scene_.thread(thread).process) &&
                   (!sleep.has_timeout || queue_of(thread).sleepers.size() >= 2)) {
            found_.try_emplace(thread, Predicament::wants_a_result);
        }
    }

    /// A thread that serves a client is deeper in its work than one that waits for a client.
    void find_unattended(unsigned process, const std::vector<ThreadId>& threads) {
        std::size_t left = scene_.process(process).unattended_clients;
        std::map<std::pair<std::size_t, StackId>, std::vector<ThreadId>, std::greater<>> by_depth;
        for (const ThreadId thread :
             left >= thresholds::least_unattended ? threads : std::vector<ThreadId>{}) {
            if (frozen_.contains(thread) && queue_of(thread).nature == Nature::signal) {
                const StackId stack = sleep_of(thread).stack;
                by_depth[{std::ranges::count_if(scene_.stack(stack), is_users_frame), stack}]
                    .push_back(thread);
            }
        }
        std::vector<ThreadId> serving;
        for (const auto& [place, group] : by_depth) {
            if (group.size() <= left &&
                scene_.job_of(place.second) ==
                    scene_.job_of(
                        sleep_of(serving.empty() ? group.front() : serving.front()).stack)) {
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
        const Sleep& sleep = sleep_of(thread);
        const Resource& resource = scene_.resource(sleep.resource);
        const WaitQueue& queue = queue_of(thread);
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
                       by_process_,
                       [&](const auto& other) { return !is_closed(other.first, closed); }) ||
                   by_process_.size() == 1;
        }
        // Nothing is known of what wakes a runtime's own waits.
        return sleep.call == Call::futex ? resource.is_shared || queue.nature == Nature::idle ||
                                               (runtime != nullptr && !runtime->hides.empty()) ||
                                               (!sleep.has_timeout && !frozen_.contains(thread))
                                         : sleep.call != Call::write || may_get_room(thread);
    }

    /// Processes in `closed` are taken to be so, as those that wait only for each other are.
    bool is_closed(unsigned process, std::set<unsigned>& closed) {
        constexpr std::size_t most_followed = 64;
        if (!by_process_.contains(process) || closed.size() > most_followed) {
            return false;
        }
        return !closed.insert(process).second ||
               (is_still(process) &&
                std::ranges::none_of(by_process_[process], [&](ThreadId thread) {
                    // A main thread on a timer goes on by itself.
                    return may_get_input(thread, closed) ||
                           (is_main(thread) &&
                            (!frozen_.contains(thread) || queue_of(thread).nature == Nature::nap));
                }));
    }

    void find_cut_off(unsigned process, const std::vector<ThreadId>& threads) {
        const auto main =
            std::ranges::find_if(threads, [&](ThreadId thread) { return is_main(thread); });
        std::set<unsigned> closed;
        if (main == threads.end() || !frozen_.contains(*main) || !is_closed(process, closed)) {
            return;
        }
        // The main thread's chain of joins must end at a wait for another thread of the program's.
        ThreadId last = *main;
        std::set<ThreadId> chain{last};
        while (queue_of(last).nature == Nature::join && !awaited_by(last).empty() &&
               chain.insert(*awaited_by(last).begin()).second) {
            last = *awaited_by(last).begin();
        }
        const bool is_alone = last == *main && sleep_of(last).call == Call::futex;
        const bool is_timer = sleep_of(last).has_timeout && !wants_a_lock(last) &&
                              (is_alone || queue_of(last).nature == Nature::nap);
        if (!frozen_.contains(last) || is_timer || queue_of(last).nature == Nature::join ||
            (is_alone && scene_.process(process).awaits_termination) ||
            (wants_a_lock(last) && !found_.contains(last))) {
            return;
        }
        if (!found_.contains(last) && std::ranges::any_of(threads, [&](ThreadId thread) {
                return sleep_of(thread).has_timeout &&
                       is_long(scene_.total(thread).waiting_since_ns);
            })) {
            stillness_.awaits_a_timer = true;
            return;
        }
        for (const ThreadId thread : threads) {
            const bool is_blocked = frozen_.contains(thread) &&
                                    (!sleep_of(thread).has_timeout || chain.contains(thread));
            if (is_blocked) {
                found_.try_emplace(thread, queue_of(thread).nature == Nature::join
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
            if (frozen_.contains(thread) && queue_of(thread).nature == Nature::signal &&
                !sleep_of(thread).has_timeout) {
                places.insert(scene_.job_of(sleep_of(thread).stack));
            }
        }
        return places.size() >= 2 && is_still(process) &&
               std::ranges::none_of(threads,
                                    [&](ThreadId thread) { return may_get_input(thread, closed); });
    }

    const Scene& scene_;
    const Queues& queues_;
    const std::vector<Waking> no_wakings_;
    std::map<StackId, std::uint64_t> longest_ended_;
    /// As last seen. For a thread's end, that thread.
    std::map<ResourceId, std::set<ThreadId>> holders_;
    /// The threads that are alive at the end.
    std::map<unsigned, std::vector<ThreadId>> by_process_;
    std::set<ThreadId> frozen_;
    std::map<unsigned, bool> is_still_;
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
