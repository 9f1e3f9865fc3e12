/// Finding the one setting that a run varies.
#pragma once

#include "report/pages/leaders.hpp"

#include <vector>

namespace locklab {

/// Without the points that had to be ranked by another metric, as a lone thread may, and without
/// the last rates if no lock serves them.
Sweep ranked_alike(Sweep sweep);

/// The run as a single sweep, if it is one.
Sweep only_sweep(const std::vector<Series>& all);

} // namespace locklab
