#include "bench/analysis/ranking.hpp"

#include <algorithm>
#include <tuple>

namespace locklab {
namespace {

/// Medians that are further apart are no tie, however wide their intervals.
constexpr double widest_tie = 1.1;

Standing standing_against(const Summary& own, const Summary& best, double floor) {
    if (std::min(own.confidence, best.confidence) < usual_confidence) {
        return Standing::unranked;
    }
    if (&own == &best) {
        return Standing::best;
    }
    if (std::max(own.high, floor) < best.low || own.low > std::max(best.high, floor)) {
        return Standing::slower;
    }
    const auto [lesser, greater] = std::minmax(own.median, best.median);
    return greater <= widest_tie * std::max(lesser, floor) ? Standing::tie : Standing::undecided;
}

} // namespace

void rank(std::vector<Contestant>& contestants, const Metric& metric) {
    const double sign = metric.better == Better::lower ? 1 : -1;
    std::ranges::stable_sort(contestants, {}, [&](const Contestant& one) {
        const std::optional<double> figure = one.result->median_of(metric);
        return std::tuple(one.result->status != Status::ok, !one.competes, !figure,
                          sign * figure.value_or(0));
    });
    const Summary* best =
        contestants.front().competes ? contestants.front().result->metric(metric) : nullptr;
    for (const Contestant& one : contestants) {
        const Summary* own = one.result->metric(metric);
        if (own == nullptr) {
            continue;
        }
        Ranking& ranking = one.result->ranking.emplace();
        // A wait too short to measure reads 0, and is still the best.
        const double floor = metric.better == Better::lower ? metric.floor : 0;
        if (best != nullptr && std::max(best->median, floor) > 0) {
            ranking.vs_best = std::max(own->median, floor) / std::max(best->median, floor);
            ranking.standing =
                one.competes ? standing_against(*own, *best, floor) : Standing::unranked;
        }
    }
}

} // namespace locklab
