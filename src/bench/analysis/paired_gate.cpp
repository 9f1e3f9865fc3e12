#include "bench/analysis/paired_gate.hpp"

#include "bench/analysis/metrics.hpp"
#include "bench/analysis/verdict.hpp"

#include <algorithm>

namespace locklab {
namespace {

/// Positions in the plan's cases.
struct Pairing {
    std::size_t subject;
    std::size_t baseline;
};

struct Pair {
    const CaseResult* subject;
    const CaseResult* baseline;
};

std::vector<Pairing> find_pairings(const Plan& plan) {
    std::vector<Pairing> pairings;
    for (const Group& group : plan.groups) {
        const std::optional<std::size_t> baseline = plan.baseline_of(group);
        for (const std::size_t index : group.cases) {
            if (baseline && index != *baseline && plan.cases[index].program != nullptr) {
                pairings.push_back({.subject = index, .baseline = *baseline});
            }
        }
    }
    return pairings;
}

/// Every look at the evidence is another chance to be wrong, so it counts as another interval.
GateResult start_gate(const Plan& plan, std::size_t pairs) {
    const std::size_t looks = plan.is_open_ended() ? gate_looks.size() + 1 : 1;
    GateResult gate;
    gate.baseline = {plan.baseline};
    gate.threshold = plan.criteria.threshold;
    gate.confidence = gate.threshold
                          ? corrected_confidence(pairs * plan.criteria.metrics.size() * looks)
                          : usual_confidence;
    return gate;
}

/// Stopping early takes more than a verdict does: a regression must be shown to be at least half
/// the threshold, or the early looks would raise most of the false alarms.
bool is_settled(const Comparison& comparison, const GatedMetric& metric, double threshold) {
    if (!comparison.ratio) {
        return true;
    }
    if (comparison.verdict != Verdict::regressed) {
        return comparison.verdict != Verdict::inconclusive;
    }
    return metric.higher_is_better ? comparison.high < 1 - (threshold / 2)
                                   : comparison.low > 1 + (threshold / 2);
}

Comparison compare_pair(const Pair& pair, const GatedMetric& metric, const GateResult& gate) {
    Comparison comparison{.id = pair.subject->id, .metric = metric.name};
    const std::vector<double> values = samples_of(*pair.subject, metric);
    const std::vector<double> baseline = samples_of(*pair.baseline, metric);
    if (values.empty() || baseline.empty()) {
        comparison.verdict = gate.threshold ? std::optional(Verdict::inconclusive) : std::nullopt;
        comparison.reason =
            (values.empty() ? pair.subject : pair.baseline)->lock + " has no figure for it";
        return comparison;
    }
    comparison.value = pair.subject->median_of(metric.name);
    comparison.baseline = pair.baseline->median_of(metric.name);
    // A trial that could not support the metric leaves a gap, after which rounds no longer pair up.
    const Ratio ratio = values.size() == baseline.size()
                            ? signed_rank_ratio(values, baseline, gate.confidence)
                            : unpaired_ratio(values, baseline, gate.confidence);
    judge(comparison, ratio, metric, gate.threshold, std::min(values.size(), baseline.size()));
    return comparison;
}

} // namespace

GateResult compare_with_baseline(const Plan& plan, const Result& result) {
    const std::vector<Pairing> pairings = find_pairings(plan);
    GateResult gate = start_gate(plan, pairings.size());
    for (const Pairing& pairing : pairings) {
        const Pair pair{.subject = &result.cases[pairing.subject],
                        .baseline = &result.cases[pairing.baseline]};
        if (gate.threshold && is_broken(pair.subject->status) &&
            pair.baseline->status == Status::ok) {
            gate.comparisons.push_back(broken_case(*pair.subject));
            continue;
        }
        for (const GatedMetric& metric : plan.criteria.metrics) {
            if (metric.applies_to(*pair.subject)) {
                gate.comparisons.push_back(compare_pair(pair, metric, gate));
            }
        }
    }
    conclude_gate(gate);
    return gate;
}

bool gate_is_settled(const Plan& plan, const Measurements& measured, std::size_t group) {
    const auto so_far = [&](std::size_t index) {
        CaseResult one;
        summarise_case(measured.cases[index], plan, plan.cases[index], measured.counters, one);
        return one;
    };
    const std::vector<Pairing> pairings = find_pairings(plan);
    const GateResult gate = start_gate(plan, pairings.size());
    return std::ranges::all_of(pairings, [&](const Pairing& pairing) {
        if (plan.cases[pairing.subject].group != group) {
            return true;
        }
        const CaseResult subject = so_far(pairing.subject);
        const CaseResult baseline = so_far(pairing.baseline);
        return std::ranges::all_of(plan.criteria.metrics, [&](const GatedMetric& metric) {
            return is_settled(
                compare_pair({.subject = &subject, .baseline = &baseline}, metric, gate), metric,
                gate.threshold.value_or(0));
        });
    });
}

} // namespace locklab
