/// The sentences that close a profile.
#pragma once

#include "profile/evidence/samples.hpp"
#include "result/profile.hpp"

namespace locklab {

/// Sets the summary from the hangs, the diagnoses and the split of time, and Amdahl's bound where
/// it constrains.
void summarise(const samples::Samples& samples, Profile& profile);

} // namespace locklab
