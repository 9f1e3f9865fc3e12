#include "bench/analysis/analyse.hpp"
#include "bench/analysis/paired_gate.hpp"
#include "bench/analysis/warnings.hpp"
#include "bench/engine/rounds.hpp"
#include "bench/plan/describe.hpp"
#include "bench/plan/scenario.hpp"
#include "cli/console.hpp"
#include "cli/guesses.hpp"
#include "cli/output.hpp"
#include "cli/setting_flags.hpp"
#include "cli/subject.hpp"
#include "result/comparison.hpp"

#include <algorithm>

namespace locklab {
namespace {

ExitCode verdict_on(const Result& result, const Measurements& measured) {
    const GateResult* gate = gate_of(result);
    if (result.has_broken_case() || (gate != nullptr && !gate->passed)) {
        return ExitCode::check_failed;
    }
    const bool refused = std::ranges::any_of(
        measured.cases, [](const CaseRecord& record) { return record.failure.has_value(); });
    return refused ? ExitCode::unable : ExitCode::done;
}

ExitCode run(const Invocation& invocation) {
    std::ranges::for_each(invocation.operands, check_is_scenario);
    const Subject subject(invocation);
    const Scenario scenario =
        invocation.operands.empty() ? Scenario{} : load_scenario(invocation.operands.front());
    const Plan plan =
        make_plan(scenario.experiments, settings_from(invocation), subject.topology());
    const Output output(invocation, kind_of<RunResult>());

    Result result = subject.start_result<RunResult>();
    describe_plan(plan, result);
    std::ranges::copy(plan_warnings(plan), std::back_inserter(result.warnings));
    if (invocation.has("dry-run") || subject.host() == nullptr) {
        std::ranges::copy(estimate_warnings(plan), std::back_inserter(result.warnings));
        result.estimated_seconds = std::chrono::duration<double>(plan.estimate()).count();
        return output.deliver(result);
    }
    const Measurements measured = with_progress(
        plan.is_open_ended() ? plan.time_limit() : plan.estimate(), [&](const auto& report) {
            return measure(plan, *subject.host(), report, gate_is_settled);
        });
    analyse_run(plan, measured, subject.topology(), result);
    return output.deliver(result, verdict_on(result, measured));
}

} // namespace

Command run_command() {
    std::vector<Flag> flags = all_setting_flags();
    flags.push_back({"set", "KEY=LIST",
                     "a workload's other parameters, or a lock's: max-turns, backoff-min, "
                     "backoff-max, backoff-step, wait; repeatable"});
    flags.push_back({"dry-run", "", "print the plan and how long it would take"});
    flags.push_back(
        topology_flag("plan for another machine (hwloc XML or synthetic); never measures"));
    return {
        .name = "run",
        .summary = "Measure locks. A comma list sweeps.",
        .operands = {.name = "SCENARIO",
                     .help =
                         "a TOML file, or a name from `locklab list scenarios`; flags override it",
                     .most = 1,
                     .could_be = could_be_scenario},
        .flags = with_output_flags(kind_of<RunResult>(), std::move(flags)),
        .examples = {"locklab run",
                     "locklab run -l mcs,pthread-mutex -t max --hold 0,1us -o result.json",
                     "locklab run -w hash-table --stripes 1,1024",
                     "locklab run -w ./cache.so --rate 100k,1M,4M",
                     "locklab run -l rw -t 4 --writers 1 --hold 5us",
                     "locklab run high-contention --locks ./mine.so,mcs",
                     "locklab run --locks old=./a.so,new=./b.so --baseline old --threshold 5%",
                     "locklab run --dry-run --topology 'pack:2 numa:1 core:16 pu:2'"},
        .run = run};
}

} // namespace locklab
