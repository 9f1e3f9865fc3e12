/// The next step that fits a cause.
#pragma once

#include "profile/analysis/causes.hpp"

namespace locklab {

std::string advice_for(const Scene& scene, const Cause& cause);

} // namespace locklab
