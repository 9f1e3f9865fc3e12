#include "profile/analysis/stalls.hpp"

#include "profile/analysis/holders.hpp"
#include "profile/analysis/occupancy.hpp"
#include "profile/analysis/sites.hpp"
#include "profile/analysis/thresholds.hpp"

namespace locklab {
namespace {

using namespace sampled;

std::size_t count_episodes(std::vector<LongWait> waits) {
    std::ranges::sort(waits, {}, &LongWait::began_ns);
    std::size_t episodes = 0;
    std::uint64_t covered_ns = 0;
    for (const LongWait& wait : waits) {
        episodes += wait.began_ns >= covered_ns ? 1 : 0;
        covered_ns = std::max(covered_ns, wait.ended_ns);
    }
    return episodes;
}

} // namespace

void add_stall(const Scene& scene, const Queues& queues, Cause& cause) {
    std::vector<LongWait> waits;
    std::ranges::copy_if(
        scene.totals().long_waits, std::back_inserter(waits), [&](const LongWait& wait) {
            // Its ends are estimates, and count for half, so that a shorter wait is seldom taken
            // for a stall.
            return wait.length_ns() + wait.certain_ns >= 2 * scene.evidence().stall_ns &&
                   ratio(wait.certain_ns, scene.evidence().stall_ns) >=
                       thresholds::certain_part_of_stall &&
                   std::ranges::count(cause.queues, &queues.of(wait.sleep)) != 0;
        });
    if (waits.empty()) {
        return;
    }
    const LongWait longest = *std::ranges::max_element(waits, {}, &LongWait::length_ns);
    const Period period{.from_ns = std::max<std::uint64_t>(longest.began_ns, 1),
                        .to_ns = longest.ended_ns};
    const bool was_seen_whole = longest.was_seen_to_begin && longest.was_seen_to_end;
    Stall& stall =
        cause.stall.emplace(Stall{.longest_ns = static_cast<double>(
                                      was_seen_whole ? longest.length_ns() : longest.certain_ns),
                                  .at_ns = static_cast<double>(longest.began_ns),
                                  .was_seen_whole = was_seen_whole,
                                  .has_ended = longest.was_seen_to_end,
                                  .episodes = count_episodes(waits)});
    Sites sites;
    for (const LongWait& wait : waits) {
        const std::optional<std::size_t> site = scene.meaning_of_sleep(wait.sleep).site;
        if (site && wait.began_ns < period.to_ns && wait.ended_ns > period.from_ns) {
            sites.add(scene.stack(scene.sleep(wait.sleep).stack), *site, 1,
                      static_cast<double>(wait.length_ns()));
        }
    }
    stall.waiters = sites.take();
    stall.holders = cause.subject.kernel_lock == KernelLock::address_space
                        ? cause.holders
                        : holders_of(scene, queues, cause, stall.longest_ns, period);

    const WaitQueue& queue = queues.of(longest.sleep);
    const std::vector<Moment> moments = moments_of(scene, queues, queue);
    std::size_t waiters = 0;
    std::size_t long_waiters = 0;
    for (const Moment& moment : moments) {
        const std::uint64_t at_ns = scene.evidence().rounds[moment.round].at_ns;
        stall.threads = std::max(
            stall.threads, at_ns >= period.from_ns && at_ns <= period.to_ns ? moment.waiters : 0);
        waiters += moment.waiters;
        long_waiters += moment.long_waiters;
    }
    cause.is_rare = presence_of(scene, queue, moments) < thresholds::rare_presence &&
                    2 * long_waiters >= waiters &&
                    2 * cause.asleep_ns >= cause.time_ns - cause.woken_ns;
}

} // namespace locklab
