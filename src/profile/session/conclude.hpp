/// The last step of a profile, whichever sources it had.
#pragma once

#include "profile/evidence/samples.hpp"
#include "result/profile.hpp"
#include "result/result.hpp"

namespace locklab {

/// Adds the diagnoses, the closing sentence, and a warning for each thing that could not be seen.
void conclude(const samples::Samples& samples, Profile& profile, std::vector<Warning>& warnings);

} // namespace locklab
