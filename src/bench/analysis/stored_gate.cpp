#include "bench/analysis/stored_gate.hpp"

#include "base/text/strings.hpp"
#include "bench/analysis/differences.hpp"
#include "bench/analysis/methods.hpp"
#include "bench/analysis/verdict.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

namespace locklab {
namespace {

using History = std::vector<StoredCase>;

std::map<std::string, StoredCase> index_cases(const Result& result) {
    std::map<std::string, StoredCase> index;
    for (const CaseResult& one : result.cases) {
        if (one.status == Status::ok || is_broken(one.status)) {
            index.emplace(one.id, StoredCase{.subject = &one,
                                             .group = nullptr,
                                             .method = result.settings.method.value_or(1)});
        }
    }
    for (const GroupResult& group : result.groups) {
        for (const std::string& id : group.cases) {
            if (const auto found = index.find(id); found != index.end()) {
                found->second.group = &group;
            }
        }
    }
    return index;
}

std::vector<double> reference_samples(const History& history, const std::string& name) {
    std::vector<double> samples;
    for (const StoredCase& stored : history) {
        if (stored.group != nullptr && stored.group->references.contains(name)) {
            std::ranges::transform(stored.group->references.at(name).samples,
                                   std::back_inserter(samples),
                                   [](double sample) { return std::max(sample, 1.0); });
        }
    }
    return samples;
}

/// Nothing unless both sides measured that reference.
std::optional<Ratio> reference_ratio(const History& before, const StoredCase& now,
                                     const std::string& name) {
    const std::vector<double> old_samples = reference_samples(before, name);
    const std::vector<double> new_samples = reference_samples({now}, name);
    if (old_samples.empty() || new_samples.empty()) {
        return std::nullopt;
    }
    return unpaired_ratio(new_samples, old_samples, usual_confidence);
}

/// Whether waking threads can matter to it.
bool sleeps(const StoredCase& stored) {
    const Summary* switches = stored.subject->per_op("context-switches");
    return switches != nullptr && switches->high > background_switches_per_op;
}

/// A case may be more sensitive to the machine than the reference is, hence `power`.
void allow_for(Drift& drift, const Ratio& machine, double power) {
    drift.worst *= std::pow(std::min(machine.low, 1.0), power);
    drift.best *= std::pow(std::max(machine.high, 1.0), power);
}

Drift machine_drift(const History& before, const StoredCase& now, const GatedMetric& metric,
                    Comparison& comparison) {
    Drift drift;
    const std::optional<Ratio> spinning = reference_ratio(before, now, "spinning");
    const std::optional<Ratio> sleeping = reference_ratio(before, now, "sleeping");
    if (spinning) {
        // A machine that moved can shift even fairness, but less.
        allow_for(drift, *spinning, metric.follows_speed() ? 2 : 1);
        drift.likely_help = metric.follows_speed() ? std::max(spinning->estimate, 1.0) : 1;
        comparison.machine_ratio = spinning->estimate;
    }
    // Without a spinning reference threads share CPUs, and then the scheduler matters to every
    // lock.
    if (sleeping && (!spinning || sleeps(now) || std::ranges::any_of(before, sleeps))) {
        allow_for(drift, *sleeping, 1);
        if (!spinning ||
            std::abs(std::log(sleeping->estimate)) > std::abs(std::log(spinning->estimate))) {
            comparison.machine_ratio = sleeping->estimate;
        }
    }
    return drift;
}

void allow_for_method(Drift& drift, const History& before, const StoredCase& now) {
    double shift = 1;
    for (const StoredCase& stored : before) {
        shift = std::min(shift, shift_of_method(stored, now));
    }
    if (shift < drift.worst) {
        drift.cause = "the measuring method has changed, which can move a contended case as much";
    }
    drift.worst *= shift;
    drift.best /= shift;
}

/// A case with two states can differ by as much as they do, with no change in the lock.
void allow_for_states(Drift& drift, History cases, const StoredCase& now,
                      const GatedMetric& metric) {
    cases.push_back(now);
    for (const StoredCase& stored : cases) {
        const std::vector<double>& states = stored.subject->states;
        if (!metric.follows_speed() || states.empty() || states.front() <= 0 ||
            states.back() <= 0) {
            continue;
        }
        const double gap = states.front() / states.back();
        if (gap < drift.worst) {
            drift.worst = gap;
            drift.cause = "the lock runs in two states that differ as much";
        }
        drift.best = std::max(drift.best, 1 / gap);
    }
}

Comparison compare_figures(const History& before, const StoredCase& now, const GatedMetric& metric,
                           const GateResult& gate) {
    Comparison comparison{.id = now.subject->id, .metric = metric.name};
    const std::vector<double> values = samples_of(*now.subject, metric);
    std::vector<double> pooled;
    std::vector<double> medians;
    std::vector<double> stated_medians;
    for (const StoredCase& stored : before) {
        const std::vector<double> samples = samples_of(*stored.subject, metric);
        if (!samples.empty()) {
            pooled.insert(pooled.end(), samples.begin(), samples.end());
            medians.push_back(median(samples));
            stated_medians.push_back(stored.subject->median_of(metric.name).value_or(0));
        }
    }
    if (values.empty() || pooled.empty()) {
        comparison.verdict = Verdict::inconclusive;
        comparison.reason =
            fmt::format("the {} has no figure for it", values.empty() ? "new run" : "baseline");
        return comparison;
    }
    comparison.value = now.subject->median_of(metric.name);
    comparison.baseline = median(stated_medians);

    // What earlier runs differed by among themselves is drift too, whatever its cause.
    // Their quartiles, so that one odd run in a long history does not switch the gate off.
    Drift drift = machine_drift(before, now, metric, comparison);
    std::ranges::sort(medians);
    const std::size_t quarter = (medians.size() - 1) / 4;
    const Ratio spread{.low = medians[quarter] / median(medians),
                       .high = medians[medians.size() - 1 - quarter] / median(medians)};
    const Ratio good_spread = metric.higher_is_better ? spread : spread.inverse();
    if (good_spread.low < drift.worst) {
        drift.cause = "the baseline runs differ as much among themselves";
    }
    drift.worst = std::min(drift.worst, good_spread.low);
    drift.best = std::max(drift.best, good_spread.high);
    allow_for_method(drift, before, now);
    allow_for_states(drift, before, now, metric);
    Ratio ratio = unpaired_ratio(values, pooled, gate.confidence);
    // The model has no noise, so one sample is the whole truth.
    ratio.is_reliable = ratio.is_reliable || now.subject->source == Source::modelled;
    judge(comparison, ratio, metric, gate.threshold, std::min(values.size(), pooled.size()), drift);
    return comparison;
}

/// Baselines that were measured in another way are set aside. If all were, there is no verdict.
Comparison compare_case(const History& before, const StoredCase& now, const GatedMetric& metric,
                        const GateResult& gate) {
    History alike = before;
    std::erase_if(alike, [&](const StoredCase& stored) {
        return !change_of_method(stored, now, metric).empty();
    });
    Comparison comparison = compare_figures(alike.empty() ? before : alike, now, metric, gate);
    if (alike.empty()) {
        comparison.verdict = Verdict::inconclusive;
        comparison.reason =
            "the method has changed: " + change_of_method(before.back(), now, metric) +
            "; store a new baseline";
    }
    return comparison;
}

bool ever_worked(const History& history) {
    return std::ranges::any_of(
        history, [](const StoredCase& stored) { return stored.subject->status == Status::ok; });
}

void check_something_was_compared(const GateResult& gate, const Criteria& criteria,
                                  std::size_t shared) {
    if (shared == 0) {
        const std::string example = gate.added.empty() || gate.missing.empty()
                                        ? "a dry run, or a skipped case, has no figures"
                                        : fmt::format("the baseline has {}, and the new run {}",
                                                      gate.missing.front(), gate.added.front());
        throw bad_input("the results have no measured case in common, so nothing can be compared",
                        example);
    }
    const bool are_all_mended = std::ranges::all_of(gate.comparisons, [](const Comparison& one) {
        return one.verdict == Verdict::improved && !one.ratio;
    });
    for (const GatedMetric& metric : criteria.metrics) {
        if (gate.passed && !are_all_mended &&
            std::ranges::none_of(gate.comparisons, [&](const Comparison& one) {
                return one.metric == metric.name && one.ratio;
            })) {
            throw bad_input(fmt::format("no case has {} in both the baseline and the new run",
                                        in_quotes(metric.name)),
                            "gate on something that both measured");
        }
    }
}

std::map<std::string, History> histories_in(std::span<const StoredResult> baselines) {
    std::map<std::string, History> histories;
    for (const StoredResult& baseline : baselines) {
        for (const auto& [id, stored] : index_cases(baseline.result)) {
            // The model has no noise for a history to measure, so its last baseline stands alone.
            if (stored.subject->source == Source::modelled) {
                histories[id].clear();
            }
            histories[id].push_back(stored);
        }
    }
    return histories;
}

} // namespace

GateResult compare_stored(std::span<const StoredResult> baselines, const StoredResult& latest,
                          const Criteria& criteria) {
    GateResult gate;
    gate.threshold = criteria.threshold;
    const std::map<std::string, History> histories = histories_in(baselines);
    for (const StoredResult& baseline : baselines) {
        gate.baseline.push_back(baseline.file);
    }
    gate.differences = find_differences(baselines, latest.result);

    const std::map<std::string, StoredCase> current = index_cases(latest.result);
    std::size_t shared = 0;
    for (const auto& [id, history] : histories) {
        if (current.contains(id)) {
            ++shared;
        } else {
            gate.missing.push_back(id);
        }
    }
    gate.confidence = corrected_confidence(shared * criteria.metrics.size());
    for (const CaseResult& one : latest.result.cases) {
        const auto history = histories.find(one.id);
        if (history == histories.end() && current.contains(one.id)) {
            gate.added.push_back(one.id);
        }
        if (is_broken(one.status)) {
            gate.comparisons.push_back(broken_case(one));
        } else if (history == histories.end()) {
            continue;
        } else if (one.status != Status::ok) {
            gate.comparisons.push_back({.id = one.id,
                                        .metric = "status",
                                        .verdict = Verdict::inconclusive,
                                        .reason = "it did not run this time: " + one.reason});
        } else if (!ever_worked(history->second)) {
            gate.comparisons.push_back({.id = one.id,
                                        .metric = "status",
                                        .verdict = Verdict::improved,
                                        .reason = "it was broken, and now works"});
        } else {
            for (const GatedMetric& metric : criteria.metrics) {
                if (metric.applies_to(one)) {
                    gate.comparisons.push_back(
                        compare_case(history->second, current.at(one.id), metric, gate));
                }
            }
        }
    }
    conclude_gate(gate);
    check_something_was_compared(gate, criteria, shared);
    return gate;
}

} // namespace locklab
