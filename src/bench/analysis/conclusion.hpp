/// The closing sentences of a group of `locklab run`.
#pragma once

#include "bench/analysis/ranking.hpp"

namespace locklab {

/// For contestants that rank() has sorted by throughput.
std::string conclude(const std::vector<Contestant>& contestants);

} // namespace locklab
