/// Each cause as a sentence and a next step.
#pragma once

#include "profile/analysis/findings.hpp"

namespace locklab {

/// One for each of the causes, in their order.
std::vector<Diagnosis> diagnoses_of(const Findings& findings);

/// Whether its words have an offset where a function's name would be.
bool needs_symbols(const Cause& cause);

} // namespace locklab
