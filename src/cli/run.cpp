#include "analysis/analyse.hpp"
#include "analysis/warnings.hpp"
#include "cli/console.hpp"
#include "cli/output.hpp"
#include "cli/subject.hpp"
#include "os/interrupt.hpp"
#include "plan/scenario.hpp"

#include <algorithm>

namespace locklab {
namespace {

/// The flags that are also keys of Settings.
std::vector<Flag> setting_flags() {
    return {
        {"locks", "LIST", "names, families, `all`, a plugin's path, or LABEL=PATH", 'l'},
        {"workloads", "LIST", "default: section; see `locklab list workloads`", 'w'},
        {"threads", "LIST", "1,2,8 or 1-8 or max or 2x; default: up to each edge of the machine",
         't'},
        {"placement", "LIST", "compact (default), scatter, smt or none", 'p'},
        {"cpus", "LIST", "the CPUs to use, in this order: 0,2,8-11"},
        {"memory", "LIST", "where lock and data live: local (default), interleave or node:N"},
        {"hold", "LIST", "work inside the lock: 0, 200ns, 1.5us"},
        {"think", "LIST", "work outside the lock"},
        {"lines", "LIST", "shared cache lines written inside the lock"},
        {"stripes", "LIST", "number of locks"},
        {"reads", "LIST", "share of operations that only read: 90%"},
        {"events", "LIST", "perf events to count; see `locklab list events`", 'e'},
        {"sample", "EVENT", "show where an event falls: cache-misses, or cpu-clock without a PMU"},
        {"rounds", "N", "trials of each case; default: 15, or 41 with --threshold"},
        {"duration", "TIME", "length of a trial; default: 10ms, more where a case needs it"},
        {"seed", "N", "for the order of trials and random choices; default: 1"},
        {"timeout", "TIME", "a trial is hung after this long without progress; default: 5s"},
        {"baseline", "LOCK", "show each lock's ratio to this one, round by round"},
        {"threshold", "PERCENT", "with --baseline: exit 1 if a lock is worse by more than this"},
        {"gate", "LIST", "what to compare besides throughput: fairness, tail-wait, an event"},
    };
}

void add_parameter(Settings& settings, const std::string& assignment) {
    const std::size_t equals = assignment.find('=');
    const std::string key = normalise_key(assignment.substr(0, equals));
    if (equals == std::string::npos || key.empty()) {
        throw bad_input(in_quotes(assignment) + " is not KEY=VALUE", "as in --set zipf=1.2")
            .at("--set");
    }
    if (!is_parameter_key(key)) {
        throw bad_input(key + " is not a workload's parameter", "use --" + key).at("--set");
    }
    settings.add(key, assignment.substr(equals + 1), "--set " + printable(key));
}

Settings settings_from(const Invocation& invocation) {
    Settings settings;
    for (const Flag& flag : setting_flags()) {
        for (const std::string& list : invocation.all(flag.name)) {
            settings.add(flag.name, list, "--" + flag.name);
        }
    }
    for (const std::string& assignment : invocation.all("set")) {
        add_parameter(settings, assignment);
    }
    return settings;
}

Measurements measure_with_progress(const Plan& plan, const Host& host) {
    catch_interrupts();
    ProgressBar bar(plan.estimate());
    return measure(plan, host, [&](double done) { bar.update(done); });
}

ExitCode verdict_on(const Result& result, const Measurements& measured) {
    if (std::ranges::any_of(result.cases, is_broken, &CaseResult::status) ||
        (result.gate && !result.gate->passed)) {
        return ExitCode::check_failed;
    }
    const bool refused = std::ranges::any_of(
        measured.cases, [](const CaseRecord& record) { return record.failure.has_value(); });
    return refused ? ExitCode::unable : ExitCode::done;
}

ExitCode run(const Invocation& invocation) {
    const Subject subject(invocation);
    const Scenario scenario =
        invocation.operands.empty() ? Scenario{} : load_scenario(invocation.operands.front());
    const Plan plan =
        make_plan(scenario.experiments, settings_from(invocation), subject.topology());
    const Output output(invocation, Kind::run);

    Result result = subject.start_result(Kind::run);
    describe_plan(plan, result);
    std::ranges::copy(plan_warnings(plan), std::back_inserter(result.warnings));
    if (invocation.has("dry-run") || subject.host() == nullptr) {
        result.estimated_seconds = std::chrono::duration<double>(plan.estimate()).count();
        return output.deliver(result);
    }
    const Measurements measured = measure_with_progress(plan, *subject.host());
    analyse_run(plan, measured, subject.topology(), result);
    return output.deliver(result, verdict_on(result, measured));
}

} // namespace

Command run_command() {
    std::vector<Flag> flags = setting_flags();
    flags.push_back({"set", "KEY=LIST", "a workload's other parameters; repeatable"});
    flags.push_back({"dry-run", "", "print the plan and how long it would take"});
    flags.push_back(
        topology_flag("plan for another machine (hwloc XML or synthetic); never measures"));
    return {
        .name = "run",
        .summary = "Measure locks. A comma list sweeps.",
        .operands = {.name = "SCENARIO",
                     .help =
                         "a TOML file, or a name from `locklab list scenarios`; flags override it",
                     .most = 1},
        .flags = with_output_flags(std::move(flags)),
        .examples = {"locklab run",
                     "locklab run -l mcs,pthread-mutex -t max --hold 0,1us -o result.json",
                     "locklab run -w hash-table --stripes 1,1024",
                     "locklab run high-contention --locks ./mine.so,mcs",
                     "locklab run --locks old=./a.so,new=./b.so --baseline old --threshold 5%",
                     "locklab run --dry-run --topology 'pack:2 numa:1 core:16 pu:2'"},
        .run = run};
}

} // namespace locklab
