/// Google Benchmark's JSON, for its compare.py. That compares times, so a row is the wall time
/// between operations of all threads together.
#include "base/text/strings.hpp"
#include "report/formats/exports.hpp"
#include "result/json.hpp"
#include "result/metrics.hpp"

#include <fmt/core.h>

#include <cmath>

namespace locklab {
namespace {

void add_rows(const CaseResult& one, std::vector<std::string>& rows) {
    const Summary* ops = one.metric(metrics::ops_per_s);
    const Summary* cpu = one.metric(metrics::cpu_ns_per_op);
    const Summary* windows = one.metric(metrics::window_ns);
    if (ops == nullptr || cpu == nullptr || windows == nullptr || ops->median <= 0) {
        return;
    }
    const std::string name = export_name(one);
    const auto row = [&](const std::string& suffix, const std::string& kind, double operations,
                         double real_time, double cpu_time) {
        rows.push_back(fmt::format(
            R"(    {{"name": {}, "run_name": {}, {}, "repetitions": {}, "threads": {}, "iterations": {:.0f}, )"
            R"("real_time": {}, "cpu_time": {}, "time_unit": "ns"}})",
            json_string(name + suffix), json_string(name), kind, cpu->samples.size(), one.threads,
            operations, real_time, cpu_time));
    };
    // A trial without operations has no time for one, and no CPU figure either.
    std::size_t repetition = 0;
    for (std::size_t round = 0; round < std::min(ops->samples.size(), windows->samples.size());
         ++round) {
        if (ops->samples[round] > 0 && repetition < cpu->samples.size()) {
            row("", fmt::format(R"("run_type": "iteration", "repetition_index": {})", repetition),
                ops->samples[round] * windows->samples[round] / 1e9, 1e9 / ops->samples[round],
                cpu->samples[repetition]);
            ++repetition;
        }
    }
    row("_median",
        R"("run_type": "aggregate", "aggregate_name": "median", "aggregate_unit": "time")",
        static_cast<double>(repetition), 1e9 / ops->median, cpu->median);
}

} // namespace

std::string to_gbench(const Result& result) {
    std::vector<std::string> rows;
    for (const CaseResult& one : result.cases) {
        add_rows(one, rows);
    }
    return fmt::format("{{\n  \"context\": {{\"date\": {}, \"host_name\": {}, \"executable\": "
                       "\"locklab\", \"num_cpus\": {}}},\n"
                       "  \"benchmarks\": [\n{}\n  ]\n}}\n",
                       json_string(result.settings.started), json_string(result.machine.host),
                       result.machine.cpus, join(rows, ",\n"));
}

} // namespace locklab
