#include "profile/analysis/bottlenecks.hpp"

#include "profile/analysis/pools.hpp"
#include "profile/analysis/thresholds.hpp"

#include <numeric>

namespace locklab {
namespace {

using namespace sampled;
using Threads = std::set<ThreadId>;

class BottleneckSearch {
public:
    BottleneckSearch(const Scene& scene, Queues& queues) : scene_(scene), queues_(queues) {
        for (const SleepTotal& total : scene.totals().sleeps) {
            times_[total.thread][&queues.of(total.sleep)] += static_cast<double>(total.time_ns);
        }
        for (const Thread& thread : scene.evidence().threads) {
            ++thread_counts_[thread.process];
        }
        // Looks miss short sleeps, and the scheduler does not.
        for (auto& [thread, times] : times_) {
            const ThreadTotal& total = scene.total(thread);
            const double seen_ns =
                std::transform_reduce(times.begin(), times.end(), 0.0, std::plus(),
                                      [](const auto& entry) { return entry.second; });
            for (auto& [queue, time_ns] : times) {
                time_ns *= ratio(total.watched_ns -
                                     std::min(total.watched_ns, total.cpu_ns + total.queued_ns),
                                 seen_ns);
            }
        }
    }

    /// Returns whether it found something new.
    bool follow(WaitQueue& queue) {
        if (!queue.awaited.empty() || queue.far_process != 0 || queue.wakeups == 0) {
            return false;
        }
        if (queue.nature == Nature::signal) {
            follow_wakers(queue);
        } else {
            follow_channel(queue);
        }
        std::erase_if(queue.awaited, [&](ThreadId thread) {
            return queue.sleepers.contains(thread) && queue.nature != Nature::signal;
        });
        // Work is all that full CPUs can be doing, but a sleeper holds others up beside them too.
        if (scene_.are_cpus_full() && std::ranges::all_of(queue.awaited, [&](ThreadId thread) {
                return running_share(thread) >= 0.5;
            })) {
            queue.awaited.clear();
        }
        return !queue.awaited.empty() || queue.far_process != 0;
    }

    /// Whether the waiting for one bottleneck is more than any busy thread's helpers do.
    [[nodiscard]] bool matters(std::span<WaitQueue* const> behind) const {
        double waiting = 0;
        double wakeups = 0;
        bool is_held_back = false;
        for (const WaitQueue* queue : behind) {
            wakeups += static_cast<double>(queue->wakeups);
            // A writer that finds no room has work in hand.
            is_held_back = is_held_back || scene_.sleep(queue->main_sleep).call == Call::write;
            for (const auto& [thread, count] : queue->woken) {
                waiting += times_.at(thread).at(queue) / scene_.wall_ns();
                is_held_back =
                    is_held_back || ratio(scene_.total(thread).cpu_ns, scene_.wall_ns()) >=
                                        thresholds::stage_busy_share;
            }
        }
        return wakeups >= thresholds::least_wakeups_per_s * scene_.wall_ns() / 1e9 &&
               waiting >= (is_held_back ? thresholds::least_waiting
                                        : thresholds::least_waiting_for_a_thread);
    }

private:
    [[nodiscard]] double running_share(ThreadId thread) const {
        const ThreadTotal& total = scene_.total(thread);
        return ratio(total.cpu_ns + total.queued_ns, scene_.wall_ns());
    }

    template <class Test>
    [[nodiscard]] double share_in(ThreadId thread, Test test) const {
        double time_ns = 0;
        if (const auto own = times_.find(thread); own != times_.end()) {
            for (const auto& [queue, time] : own->second) {
                time_ns += test(*queue) ? time : 0;
            }
        }
        return time_ns / scene_.wall_ns();
    }

    /// A server's loop also reads after it writes, and a subscriber reads without asking.
    [[nodiscard]] bool asks(const WaitQueue& queue) const {
        return scene_.awaits_reply(queue.main_sleep) &&
               (queue.nature == Nature::channel ||
                scene_.resource(scene_.sleep(queue.main_sleep).resource).role ==
                    SocketRole::connected);
    }

    /// The thread itself if it is never idle, or those for which it waits whenever it is not busy.
    /// A timer is idleness, unless `has_backlog` shows that work is waiting.
    [[nodiscard]] Threads roots_of(ThreadId thread, bool has_backlog) const {
        Threads further;
        const double behind = share_in(thread, [&](const WaitQueue& queue) {
            further.insert(queue.awaited.begin(), queue.awaited.end());
            return !queue.awaited.empty();
        });
        const double busy =
            running_share(thread) + share_in(thread, [&](const WaitQueue& queue) {
                const bool is_request =
                    (queue.nature == Nature::channel &&
                     scene_.sleep(queue.main_sleep).call == Call::write) ||
                    (asks(queue) && ratio(queue.wakeups, scene_.wall_ns() / 1e9) >=
                                        10 * thresholds::least_wakeups_per_s);
                return queue.awaited.empty() && (queue.nature == Nature::io || is_request ||
                                                 (has_backlog && queue.nature == Nature::nap));
            });
        if (busy >= thresholds::never_idle) {
            return {thread};
        }
        return busy + behind >= thresholds::never_idle ? further : Threads{};
    }

    void follow_wakers(WaitQueue& queue) const {
        if (queue.wakings.size() >= thresholds::least_wakings) {
            std::map<ThreadId, std::size_t> counts;
            for (const Waking& waking : queue.wakings) {
                ++counts[waking.waker];
            }
            std::size_t explained = 0;
            Threads roots;
            for (const auto& [waker, count] : counts) {
                Threads own = roots_of(waker, false);
                explained += own.empty() ? 0 : count;
                roots.merge(own);
            }
            queue.awaited = 2 * explained >= queue.wakings.size() ? roots : Threads{};
            return;
        }
        if (queue.silences > queue.wakings.size() || scene_.sleep(queue.main_sleep).has_timeout) {
            return;
        }
        // Failing that, the waker is among those that ran whenever a wait ended.
        const std::vector<Moment> moments = moments_of(scene_, queues_, queue);
        Threads roots;
        for (const auto& [thread, share] : outsiders_at_turns(scene_, queue, moments)) {
            if (thread != 0 && share >= thresholds::undisturbed_share) {
                Threads own = roots_of(thread, false);
                if (own.empty()) {
                    return;
                }
                roots.merge(own);
            }
        }
        queue.awaited = roots;
    }

    void follow_channel(WaitQueue& queue) const {
        const Sleep& sleep = scene_.sleep(queue.main_sleep);
        const bool writes = sleep.call == Call::write;
        std::set<unsigned> ends;
        for (const ResourceId id : queue.resources) {
            const std::vector<unsigned>& far =
                writes ? scene_.resource(id).readers : scene_.resource(id).writers;
            ends.insert(far.begin(), far.end());
        }
        // A child that has not closed the end that it does not use is no far end of its own.
        if (const unsigned own = scene_.thread(*queue.sleepers.rbegin()).process; ends.size() > 1) {
            ends.erase(own);
        }
        const bool has_backlog = writes || sleep.follows_a_write;
        std::map<ThreadId, double> efforts;
        for (const Thread& thread : scene_.evidence().threads) {
            if (ends.contains(thread.process) && !queue.sleepers.contains(thread.thread) &&
                !roots_of(thread.thread, has_backlog).empty()) {
                // Each turn stands for some work, so that a reader outweighs a ticker.
                const ThreadTotal& total = scene_.total(thread.thread);
                efforts[thread.thread] =
                    static_cast<double>(total.cpu_ns) + (1e5 * static_cast<double>(total.turns));
            }
        }
        const double most_effort = efforts.empty() ? 0 : efforts[largest_in(efforts)];
        for (const auto& [thread, effort] : efforts) {
            // It has to wake about as often as the queue moves.
            const bool keeps_step =
                running_share(thread) >= 0.5 ||
                thread_counts_.at(scene_.thread(thread).process) == 1 ||
                2 * scene_.total(thread).turns * queue.woken.size() >= queue.wakeups;
            if (2 * effort >= most_effort && keeps_step) {
                queue.awaited.merge(roots_of(thread, has_backlog));
            }
        }
        for (const unsigned id : ends) {
            const Process& process = scene_.process(id);
            const bool is_busy =
                ratio(process.cpu_ns, process.measured_ns) >= thresholds::never_idle;
            if (queue.awaited.empty() && !process.is_watched &&
                (writes || (is_busy && queue.nature == Nature::channel))) {
                queue.far_process = id;
            }
        }
    }

    const Scene& scene_;
    Queues& queues_;
    std::map<unsigned, std::size_t> thread_counts_;
    std::map<ThreadId, std::map<const WaitQueue*, double>> times_;
};

} // namespace

void find_bottlenecks(const Scene& scene, Queues& queues, std::span<WaitQueue* const> candidates) {
    BottleneckSearch search(scene, queues);
    // Each pass follows the waits one stage further from the bottleneck.
    for (bool has_grown = true; has_grown;) {
        has_grown = false;
        for (WaitQueue* queue : candidates) {
            has_grown = search.follow(*queue) || has_grown;
        }
    }
    std::map<std::pair<Threads, unsigned>, std::vector<WaitQueue*>> behind;
    for (WaitQueue* queue : candidates) {
        if (!queue->awaited.empty() || queue->far_process != 0) {
            behind[{queue->awaited, queue->far_process}].push_back(queue);
        }
    }
    for (const auto& [awaited, list] : behind) {
        const bool matters = search.matters(list);
        for (WaitQueue* queue : list) {
            const bool is_explained = queue->activity == ThreadActivity::unknown;
            queue->activity = matters ? ThreadActivity::bottleneck
                                      : (is_explained ? ThreadActivity::idle : queue->activity);
        }
    }
}

} // namespace locklab
