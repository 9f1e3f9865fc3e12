#include "profile/analysis/wake_delay.hpp"

#include "profile/analysis/scene.hpp"
#include "profile/analysis/thresholds.hpp"

namespace locklab {

std::map<sampled::ThreadId, double> shares_after_waking(const sampled::Evidence& evidence) {
    // Sums of the products of sleeps (s), preemptions (p) and queued time (q).
    double ss = 0;
    double pp = 0;
    double sp = 0;
    double sq = 0;
    double pq = 0;
    std::size_t count = 0;
    std::map<sampled::ThreadId, std::pair<double, double>> switches;
    for (const sampled::Round& round : evidence.rounds) {
        for (const sampled::Look& look : round.looks) {
            const double sleeps = look.sleeps;
            const double preemptions = look.preemptions;
            if (sleeps + preemptions == 0) {
                continue;
            }
            ++count;
            ss += sleeps * sleeps;
            pp += preemptions * preemptions;
            sp += sleeps * preemptions;
            sq += sleeps * look.queued_us;
            pq += preemptions * look.queued_us;
            for (const sampled::ThreadId thread : {look.thread, 0U}) {
                switches[thread].first += sleeps;
                switches[thread].second += preemptions;
            }
        }
    }
    const double determinant = (ss * pp) - (sp * sp);
    std::map<sampled::ThreadId, double> shares;
    if (count < thresholds::least_switch_counts || (determinant <= 0 && pp > 0)) {
        return shares;
    }
    const double after_waking = pp == 0 ? 1 : std::max(0.0, ((sq * pp) - (pq * sp)) / determinant);
    const double after_preemption =
        pp == 0 ? 0 : std::max(0.0, ((pq * ss) - (sq * sp)) / determinant);
    for (const auto& [thread, counts] : switches) {
        const double woken = after_waking * counts.first;
        shares[thread] = ratio(woken, woken + (after_preemption * counts.second));
    }
    return shares;
}

} // namespace locklab
