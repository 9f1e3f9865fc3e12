/// The sentences that close a profile.
#pragma once

#include "profile/analysis/findings.hpp"

namespace locklab {

/// Sets the verdict, the summary and its parts. The profile has its deadlocks and diagnoses.
void summarise(const Findings& findings, Profile& profile);

} // namespace locklab
