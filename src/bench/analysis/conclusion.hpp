/// The closing sentences of a group of `locklab run`.
#pragma once

#include "bench/analysis/ranking.hpp"

namespace locklab {

/// Whether other processes kept the CPUs busy, and whether the trials could tell them from the
/// threads' own preemptions.
enum class Load { none, cut_out, hidden };

/// For contestants that rank() has sorted by this metric.
std::string conclude(const std::vector<Contestant>& contestants, Load load,
                     const Metric& metric = metrics::ops_per_s);

} // namespace locklab
