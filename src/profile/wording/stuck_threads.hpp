/// Where each stuck thread stands.
#pragma once

#include "profile/analysis/findings.hpp"

namespace locklab {

/// One for all of them. There must be some.
Diagnosis diagnosis_of_stuck(const Findings& findings);

} // namespace locklab
