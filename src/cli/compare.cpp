#include "bench/analysis/verdict.hpp"
#include "cli/compare_profiles.hpp"
#include "cli/output.hpp"
#include "cli/stored.hpp"
#include "result/profile.hpp"

#include <algorithm>
#include <filesystem>
#include <limits>

namespace locklab {
namespace {

Criteria criteria_from(const Invocation& invocation, const Result& latest) {
    // Twice what the paired gate is usually given, since separate runs differ more.
    Settings settings;
    settings.add("threshold", invocation.single("threshold").value_or("10%"), "--threshold");
    for (const std::string& list : invocation.all("gate")) {
        settings.add("gate", list, "--gate");
    }
    std::vector<std::string> counters(latest.settings.events.size());
    std::ranges::transform(latest.settings.events, counters.begin(), &EventResult::name);
    const bool has_a_rate = std::ranges::any_of(
        latest.cases, [](const CaseResult& one) { return one.params.contains("rate"); });
    return read_criteria(settings, has_a_rate, counters);
}

bool could_be_result(const std::string& word) {
    std::error_code absent;
    return word.ends_with(".json") || std::filesystem::exists(word, absent);
}

ExitCode compare(const Invocation& invocation) {
    StoredResult first = load_result(invocation.operands.front());
    if (first.result.holds<Profile>()) {
        return compare_two_profiles(invocation, first);
    }
    std::vector<StoredResult> baselines = load_runs(invocation.operands, true, std::move(first));
    StoredResult latest = std::move(baselines.back());
    baselines.pop_back();
    // `compare results/*.json results/new.json` must not excuse the new run by itself.
    const auto is_latest = [&](const StoredResult& one) {
        std::error_code absent;
        return std::filesystem::equivalent(one.file, latest.file, absent);
    };
    if (!std::ranges::all_of(baselines, is_latest)) {
        std::erase_if(baselines, is_latest);
    }
    const Output output(invocation, kind_of<CompareResult>(), latest.result.machine.host,
                        invocation.operands);
    GateResult gate = compare_stored(baselines, latest, criteria_from(invocation, latest.result));

    // The comparison keeps the new run's machine, cases and warnings.
    Result result = std::move(latest.result);
    result.settings.command = invocation.command_line;
    const ExitCode verdict = gate.passed ? ExitCode::done : ExitCode::check_failed;
    std::ranges::copy(find_blind_spots(gate), std::back_inserter(result.warnings));
    result.payload = CompareResult{std::move(gate)};
    return output.deliver(result, verdict);
}

} // namespace

Command compare_command() {
    return {
        .name = "compare",
        .summary = "Gate a stored result against earlier ones, or compare two profiles.",
        .operands = {.name = "BASE... NEW",
                     .help = "baseline results, then the new one; exits 1 on a regression",
                     .least = 2,
                     .most = std::numeric_limits<std::size_t>::max(),
                     .could_be = could_be_result},
        .flags = with_output_flags(
            kind_of<CompareResult>(),
            {{"threshold", "PERCENT", "the least change that fails the gate; default: 10%"},
             {"gate", "LIST", "what to gate besides throughput: fairness, tail-wait, an event"}}),
        .examples = {"locklab compare base.json new.json",
                     "locklab compare history/*.json new.json --gate tail-wait -o gate.xml",
                     "locklab compare profile-before.json profile-after.json"},
        .run = compare};
}

} // namespace locklab
