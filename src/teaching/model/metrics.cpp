#include "teaching/model/metrics.hpp"

#include "base/stats/fairness.hpp"
#include "result/metrics.hpp"

#include <fmt/format.h>

namespace locklab {

void set_modelled_metrics(const ContestCounts& counts, CaseResult& result) {
    const auto acquisitions = static_cast<double>(counts.acquisitions);
    const auto per_op = [&](const std::string& name, std::uint64_t count) {
        result.metrics[name] = exactly(static_cast<double>(count) / acquisitions);
    };
    for (const auto& [name, part] : {std::pair{metrics::misses_per_op.name, &Traffic::misses},
                                     {metrics::invalidations_per_op.name, &Traffic::invalidations},
                                     {metrics::cross_node_per_op.name, &Traffic::cross_node}}) {
        per_op(std::string(name), counts.all.*part);
        per_op(fmt::format("handover_{}", name), counts.handover.*part);
        per_op(fmt::format("data_{}", name), counts.data.*part);
        per_op(fmt::format("waiting_{}", name),
               counts.all.*part - counts.handover.*part - counts.data.*part);
    }
    per_op(metrics::handoff_rate, counts.handoffs);
    per_op(metrics::node_handoff_rate, counts.node_handoffs);
    result.metrics[metrics::ops_per_s] = exactly(1e9 * acquisitions / counts.elapsed_ns);
    if (const auto fairness = fairness_of(counts.acquisitions_by_core)) {
        result.metrics[metrics::jain] = exactly(fairness->jain);
        result.metrics[metrics::min_share] = exactly(fairness->min_share);
        result.metrics[metrics::max_share] = exactly(fairness->max_share);
        result.thread_shares = fairness->shares;
    }
}

} // namespace locklab
