#include "profile/analysis/frozen.hpp"

#include "profile/analysis/thresholds.hpp"

#include <span>

namespace locklab {

using namespace sampled;

FrozenThreads::FrozenThreads(const Scene& scene, const Queues& queues)
    : scene_(scene), queues_(queues) {
    for (const LongWait& wait : scene.totals().long_waits) {
        std::uint64_t& longest = longest_ended_[scene.sleep(wait.sleep).stack];
        longest = std::max(longest, wait.was_seen_to_end ? wait.length_ns() : 0);
    }
    find_last_holders();
    for (const ThreadTotal& total : scene.totals().threads) {
        if (scene.lasted_to_the_end(total)) {
            by_process_[scene.thread(total.thread).process].push_back(total.thread);
            if (has_frozen(total)) {
                frozen_.insert(total.thread);
            }
        }
    }
    for (const auto& [process, threads] : by_process_) {
        if (std::ranges::all_of(threads, [&](ThreadId thread) {
                const ThreadTotal& total = scene.total(thread);
                return is_long(total.staying_since_ns) || is_frozen(thread) ||
                       ratio(total.cpu_ns, total.watched_ns) < thresholds::housekeeping_share;
            })) {
            still_.insert(process);
        }
    }
}

void FrozenThreads::find_last_holders() {
    for (const Round& round : scene_.evidence().rounds) {
        std::set<ResourceId> read;
        for (const Holding& holding : round.holdings) {
            // Threads that are being killed leave their locks behind.
            if (holding.basis == Basis::none && round.at_ns >= scene_.dying_since_ns()) {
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
}

std::uint64_t FrozenThreads::since_of(const ThreadTotal& total) const {
    std::uint64_t since_ns = std::min(total.staying_since_ns, total.waiting_since_ns);
    const WaitQueue& queue = queues_.of(total.sleep);
    if (!scene_.sleep(total.sleep).has_timeout) {
        return total.waiting_since_ns;
    }
    const bool is_signalled = queue.nature == Nature::signal && queue.cap == 0;
    for (const Waking& waking :
         is_signalled ? std::span(queue.wakings) : std::span<const Waking>()) {
        if (waking.round < scene_.evidence().rounds.size()) {
            since_ns = std::max(since_ns, scene_.evidence().rounds[waking.round].at_ns);
        }
    }
    return std::min(since_ns, total.waiting_since_ns);
}

bool FrozenThreads::is_long(std::uint64_t since_ns) const {
    const auto length_ns =
        static_cast<double>(scene_.totals().end_ns - std::min(since_ns, scene_.totals().end_ns));
    return length_ns >= thresholds::least_stuck_ns &&
           length_ns >= std::min(scene_.wall_ns() / 2, thresholds::surely_stuck_ns);
}

bool FrozenThreads::has_frozen(const ThreadTotal& total) const {
    const Sleep& sleep = scene_.sleep(total.sleep);
    const auto usual = longest_ended_.find(sleep.stack);
    const bool is_usual = !sleep.has_timeout && usual != longest_ended_.end() &&
                          static_cast<double>(scene_.totals().end_ns - since_of(total)) <
                              thresholds::stuck_over_usual * static_cast<double>(usual->second);
    return total.sleep != 0 && sleep.call != Call::stopped && is_long(since_of(total)) && !is_usual;
}

bool FrozenThreads::is_in_one_nap(ThreadId thread) const {
    return queue_of(thread).nature == Nature::nap && is_long(scene_.total(thread).waiting_since_ns);
}

const std::set<ThreadId>& FrozenThreads::awaited_by(ThreadId thread) const {
    static const std::set<ThreadId> nobody;
    const auto found = holders_.find(sleep_of(thread).resource);
    return found == holders_.end() ? nobody : found->second;
}

bool FrozenThreads::wants_a_lock(ThreadId thread) const {
    const ThreadActivity activity = queue_of(thread).activity;
    return activity == ThreadActivity::lock_wait || activity == ThreadActivity::kernel_wait ||
           activity == ThreadActivity::resource_wait;
}

const std::vector<ThreadId>& FrozenThreads::threads_of(unsigned process) const {
    static const std::vector<ThreadId> none;
    const auto found = by_process_.find(process);
    return found == by_process_.end() ? none : found->second;
}

} // namespace locklab
