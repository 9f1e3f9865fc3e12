#include "bench/analysis/paired_gate.hpp"

#include "bench/analysis/verdict.hpp"

#include <algorithm>

namespace locklab {
namespace {

struct Pair {
    const CaseResult* subject;
    const CaseResult* baseline;
};

std::vector<Pair> find_pairs(const Plan& plan, const Result& result) {
    std::vector<Pair> pairs;
    for (const Group& group : plan.groups) {
        const auto baseline = std::ranges::find_if(group.cases, [&](std::size_t index) {
            return plan.cases[index].lock->name == plan.baseline &&
                   plan.cases[index].program != nullptr;
        });
        for (const std::size_t index : group.cases) {
            if (baseline != group.cases.end() && index != *baseline &&
                plan.cases[index].program != nullptr) {
                pairs.push_back(
                    {.subject = &result.cases[index], .baseline = &result.cases[*baseline]});
            }
        }
    }
    return pairs;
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
                            ? paired_ratio(values, baseline, gate.confidence)
                            : unpaired_ratio(values, baseline, gate.confidence);
    judge(comparison, ratio, metric, gate.threshold, std::min(values.size(), baseline.size()));
    return comparison;
}

} // namespace

GateResult compare_with_baseline(const Plan& plan, const Result& result) {
    const std::vector<Pair> pairs = find_pairs(plan, result);
    GateResult gate;
    gate.baseline = {plan.baseline};
    gate.threshold = plan.criteria.threshold;
    gate.confidence = gate.threshold
                          ? corrected_confidence(pairs.size() * plan.criteria.metrics.size())
                          : usual_confidence;
    for (const Pair& pair : pairs) {
        if (gate.threshold && is_broken(pair.subject->status) &&
            pair.baseline->status == Status::ok) {
            gate.comparisons.push_back(broken_case(*pair.subject));
            continue;
        }
        for (const GatedMetric& metric : plan.criteria.metrics) {
            gate.comparisons.push_back(compare_pair(pair, metric, gate));
        }
    }
    conclude_gate(gate);
    return gate;
}

} // namespace locklab
