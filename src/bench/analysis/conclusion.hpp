/// The closing sentences of a group of `locklab run`.
#pragma once

#include "bench/analysis/ranking.hpp"

namespace locklab {

/// For contestants that rank() has sorted by throughput. `load_is_hidden` if other work ran,
/// and the trials could not tell it from the threads' own preemptions.
std::string conclude(const std::vector<Contestant>& contestants, bool load_is_hidden);

} // namespace locklab
