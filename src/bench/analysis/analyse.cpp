#include "bench/analysis/analyse.hpp"

#include "bench/analysis/conclusion.hpp"
#include "bench/analysis/diagnosis.hpp"
#include "bench/analysis/load_curves.hpp"
#include "bench/analysis/metrics.hpp"
#include "bench/analysis/paired_gate.hpp"
#include "bench/analysis/verdict.hpp"
#include "bench/analysis/warnings.hpp"
#include "machine/description/describe.hpp"
#include "result/metrics.hpp"

#include <algorithm>
#include <tuple>

namespace locklab {
namespace {

void rank_group(const Plan& plan, std::size_t index, bool machine_was_busy, Result& result) {
    std::vector<Contestant> contestants;
    for (const std::size_t member : plan.groups[index].cases) {
        contestants.push_back({.result = &result.cases[member],
                               .competes = plan.cases[member].lock->role != LockRole::unprotected});
    }
    const Group& planned = plan.groups[index];
    // Work without a lock has no waits, and a plugin may turn out never to read.
    const bool has_figure = std::ranges::any_of(contestants, [&](const Contestant& one) {
        return one.result->metric(*planned.ranked_by) != nullptr;
    });
    const Metric& metric = has_figure ? *planned.ranked_by : metrics::ops_per_s;
    rank(contestants, metric);
    GroupResult& group = result.groups[index];
    group.ranked_by = metric.name == metrics::ops_per_s.name ? "" : metric.name;
    std::ranges::transform(contestants, group.cases.begin(),
                           [](const Contestant& one) { return one.result->id; });
    const Load if_busy = planned.can_be_sliced() ? Load::cut_out : Load::hidden;
    group.summary = conclude(contestants, machine_was_busy ? if_busy : Load::none, metric);
}

void compare_with_one_thread(const Plan& plan, Result& result) {
    const auto series_of = [&](std::size_t index) {
        const GroupResult& group = result.groups[plan.cases[index].group];
        return std::tuple(group.work, group.placement, group.memory, result.cases[index].lock);
    };
    std::map<decltype(series_of(0)), double> alone;
    for (std::size_t index = 0; index < result.cases.size(); ++index) {
        const Summary* ops = result.cases[index].metric(metrics::ops_per_s);
        if (ops != nullptr && ops->median > 0 && result.cases[index].threads == 1) {
            alone[series_of(index)] = ops->median;
        }
    }
    for (std::size_t index = 0; index < result.cases.size(); ++index) {
        CaseResult& one = result.cases[index];
        const auto reference = alone.find(series_of(index));
        if (one.ranking && one.threads > 1 && reference != alone.end() &&
            !plan.groups[plan.cases[index].group].pacing().is_open_loop()) {
            one.ranking->vs_one_thread =
                one.metrics.at(metrics::ops_per_s).median / reference->second;
        }
    }
}

void record_lengths(const Measurements& measured, Result& result) {
    for (std::size_t index = 0; index < measured.groups.size(); ++index) {
        const Group& group = measured.groups[index];
        result.groups[index].rounds = group.all_rounds();
        result.groups[index].duration_ns = group.duration.count();
        result.groups[index].warm_up_ns = group.warm_up().count();
        result.settings.rounds = std::max(result.settings.rounds.value_or(0), group.all_rounds());
    }
}

/// An event that a hypervisor filters reads 0. So a 0 is a figure only if the event has been seen
/// to count, in its rehearsal or in some case.
void withdraw_silent_events(const Measurements& measured, Result& result) {
    for (std::size_t index = 0; index < measured.counters.events.size(); ++index) {
        const Event& event = measured.counters.events[index];
        const auto has_counted = [&](const CaseResult& one) {
            const Summary* counted = one.per_op(event.name);
            return counted != nullptr && std::ranges::max(counted->samples) > 0;
        };
        if (!event.unproven || std::ranges::any_of(result.cases, has_counted)) {
            continue;
        }
        const std::string reason =
            "it read 0 in every trial, as a filtered event would, and " + event.rehearsal;
        result.settings.events[index].available = false;
        result.settings.events[index].reason = reason;
        for (CaseResult& one : result.cases) {
            if (one.per_op(event.name) != nullptr) {
                one.counters[event.name] = {.reason = reason};
            }
        }
    }
    const bool is_unproven = std::ranges::any_of(measured.sampling.events, &Event::unproven);
    for (CaseResult& one : result.cases) {
        if (is_unproven && one.sampling && one.sampling->samples == 0) {
            one.sampling = {.reason = "it gave no sample, as a filtered event would, and " +
                                      measured.sampling.events.front().rehearsal};
        }
    }
}

} // namespace

void analyse_run(const Plan& plan, const Measurements& measured, const Topology& topology,
                 Result& result) {
    result.complete = measured.complete;
    result.machine.clock_read_ns = measured.clock.read_cost.count();
    result.machine.clock_step_ns = measured.clock.step.count();
    record_lengths(measured, result);
    result.settings.method = measuring_method;
    result.settings.rounds_done = measured.rounds_done;
    result.settings.events = describe_events(measured.counters);
    if (plan.sample) {
        result.settings.sample = describe_events(measured.sampling).front();
        // A clock's samples, unlike its count, leave out the kernel when that is not allowed.
        result.settings.sample->includes_kernel &= measured.sampling.access.kernel_mode;
    }
    for (std::size_t index = 0; index < plan.cases.size(); ++index) {
        summarise_case(measured.cases[index], plan, plan.cases[index], measured.counters,
                       result.cases[index]);
    }
    withdraw_silent_events(measured, result);
    const std::vector<Finding> findings = diagnose({.topology = topology,
                                                    .environment = measured.environment,
                                                    .activity = measured.activity,
                                                    .clock = measured.clock,
                                                    .perf = measured.counters.access});
    const bool machine_was_busy = std::ranges::any_of(findings, [](const Finding& finding) {
        return finding.check == "load" && finding.status == FindingStatus::warning;
    });
    for (std::size_t index = 0; index < plan.groups.size(); ++index) {
        rank_group(plan, index, machine_was_busy, result);
    }
    compare_with_one_thread(plan, result);
    result.as<RunResult>().load_curves = find_load_curves(plan, result);
    for (std::size_t index = 0; index < measured.references.size(); ++index) {
        const Case& reference = plan.references[index];
        if (const std::optional<Summary> ops = summarise_throughput(measured.references[index])) {
            result.groups[reference.group].references.emplace(reference.lock->name, *ops);
        }
    }
    if (!plan.baseline.empty()) {
        std::optional<GateResult>& gate = result.as<RunResult>().gate;
        std::ranges::copy(find_blind_spots(gate.emplace(compare_with_baseline(plan, result))),
                          std::back_inserter(result.warnings));
    }
    std::ranges::copy(as_run_warnings(findings), std::back_inserter(result.warnings));
    std::ranges::copy(run_warnings(plan, measured, result), std::back_inserter(result.warnings));
}

} // namespace locklab
