/// From evidence to a profile. A live watch and `locklab report` both come through here.
#pragma once

#include "profile/evidence/evidence.hpp"
#include "result/result.hpp"

namespace locklab {

/// Adds a warning for each thing that could not be seen.
Profile judge(const sampled::Evidence& evidence, std::vector<Warning>& warnings);

} // namespace locklab
