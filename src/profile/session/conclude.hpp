/// The sentence that closes a profile.
#pragma once

#include "result/profile.hpp"

namespace locklab {

/// Fills in the summary and Amdahl's bound, from the rest of the profile.
void conclude(Profile& profile);

} // namespace locklab
