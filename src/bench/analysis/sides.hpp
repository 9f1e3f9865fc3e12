/// What to say of readers against writers.
#pragma once

#include "bench/analysis/case_lists.hpp"

namespace locklab {

bool has_dedicated_writers(const CaseResult& one);

/// Who starves, and whose readers cannot share. Each sentence starts with a space. `ranked` is best
/// first, and not empty.
std::string on_sides(const Cases& ranked);

} // namespace locklab
