/// The Bencher Metric Format: each case's measures, with their intervals as bounds.
#include "base/text/strings.hpp"
#include "report/formats/exports.hpp"
#include "result/json.hpp"
#include "result/metrics.hpp"

#include <fmt/format.h>

namespace locklab {
namespace {

/// Cuts a name that is over Bencher's limit, and keeps it distinct with its position.
std::string within(std::size_t limit, const std::string& name, std::size_t position) {
    const std::string mark = fmt::format("...{}", position);
    return json_string(name.size() <= limit ? name : name.substr(0, limit - mark.size()) + mark);
}

void add_measure(std::vector<std::string>& measures, const std::string& name,
                 const Summary* summary) {
    constexpr std::size_t longest_measure = 64;
    if (summary != nullptr) {
        const std::string bounds = summary->confidence < usual_confidence
                                       ? ""
                                       : fmt::format(R"(, "lower_value": {}, "upper_value": {})",
                                                     summary->low, summary->high);
        measures.push_back(fmt::format(R"(    {}: {{"value": {}{}}})",
                                       within(longest_measure, name, measures.size()),
                                       summary->median, bounds));
    }
}

} // namespace

std::string to_bencher(const Result& result) {
    constexpr std::size_t longest_benchmark = 1024;
    std::vector<std::string> benchmarks;
    for (const CaseResult& one : result.cases) {
        std::vector<std::string> measures;
        // Bencher has measures of these two names built in.
        add_measure(measures, "throughput", one.metric(metrics::ops_per_s));
        add_measure(measures, "latency", one.metric(metrics::wall_ns));
        for (const Metric& metric :
             {metrics::jain, metrics::min_share, metrics::wait_p50_ns, metrics::wait_p99_ns,
              metrics::cpu_ns_per_op, metrics::misses_per_op, metrics::invalidations_per_op,
              metrics::cpu_ns, metrics::value, metrics::latency_mean_ns, metrics::latency_p50_ns,
              metrics::latency_p99_ns, metrics::latency_p999_ns, metrics::unserved_share,
              metrics::read_ops_per_s, metrics::write_ops_per_s, metrics::read_wait_p99_ns,
              metrics::write_wait_p99_ns}) {
            add_measure(measures, metric, one.metric(metric));
        }
        for (const auto& [name, counter] : one.counters) {
            add_measure(measures, name + "_per_op", one.per_op(name));
        }
        if (!measures.empty()) {
            benchmarks.push_back(
                fmt::format("  {}: {{\n{}\n  }}",
                            within(longest_benchmark, export_name(one), benchmarks.size()),
                            join(measures, ",\n")));
        }
    }
    return fmt::format("{{\n{}\n}}\n", join(benchmarks, ",\n"));
}

} // namespace locklab
