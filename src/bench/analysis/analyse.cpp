#include "bench/analysis/analyse.hpp"

#include "bench/analysis/conclusion.hpp"
#include "bench/analysis/diagnosis.hpp"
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

void rank_group(const Plan& plan, std::size_t index, Result& result) {
    std::vector<Contestant> contestants;
    for (const std::size_t member : plan.groups[index].cases) {
        contestants.push_back({.result = &result.cases[member],
                               .competes = plan.cases[member].lock->role != LockRole::unprotected});
    }
    rank(contestants);
    GroupResult& group = result.groups[index];
    std::ranges::transform(contestants, group.cases.begin(),
                           [](const Contestant& one) { return one.result->id; });
    group.summary = conclude(contestants);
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
        if (one.ranking && one.threads > 1 && reference != alone.end()) {
            one.ranking->vs_one_thread =
                one.metrics.at(metrics::ops_per_s).median / reference->second;
        }
    }
}

} // namespace

void analyse_run(const Plan& plan, const Measurements& measured, const Topology& topology,
                 Result& result) {
    result.complete = measured.complete;
    result.machine.clock_read_ns = measured.clock.read_cost.count();
    result.machine.clock_step_ns = measured.clock.step.count();
    result.settings.rounds_done = measured.rounds_done;
    result.settings.events = describe_events(measured.counters);
    if (plan.sample) {
        result.settings.sample = describe_events(measured.sampling).front();
        // A clock's samples, unlike its count, leave out the kernel when that is not allowed.
        result.settings.sample->includes_kernel &= measured.sampling.access.kernel_mode;
    }
    for (std::size_t index = 0; index < plan.cases.size(); ++index) {
        summarise_case(measured.cases[index], plan.cases[index], measured.counters,
                       result.cases[index]);
    }
    for (std::size_t index = 0; index < plan.groups.size(); ++index) {
        rank_group(plan, index, result);
    }
    compare_with_one_thread(plan, result);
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
    const std::vector<Finding> findings = diagnose({.topology = topology,
                                                    .environment = measured.environment,
                                                    .activity = measured.activity,
                                                    .clock = measured.clock,
                                                    .perf = measured.counters.access});
    std::ranges::copy(as_run_warnings(findings), std::back_inserter(result.warnings));
    std::ranges::copy(run_warnings(plan, measured, result), std::back_inserter(result.warnings));
}

} // namespace locklab
