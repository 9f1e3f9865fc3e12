#include "bench/analysis/ranking.hpp"

#include <algorithm>
#include <tuple>

namespace locklab {
namespace {

Standing standing_against(const Summary& own, const Summary& best) {
    if (std::min(own.confidence, best.confidence) < usual_confidence) {
        return Standing::unranked;
    }
    if (&own == &best) {
        return Standing::best;
    }
    return own.high >= best.low && own.low <= best.high ? Standing::tie : Standing::slower;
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
        if (best != nullptr && best->median > 0) {
            ranking.vs_best = own->median / best->median;
            ranking.standing = one.competes ? standing_against(*own, *best) : Standing::unranked;
        }
    }
}

} // namespace locklab
