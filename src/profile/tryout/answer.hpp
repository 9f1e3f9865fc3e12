/// From a program's runs to their ranking, and the sentence that says what to do.
#pragma once

#include "profile/tryout/tryout.hpp"
#include "result/tryout.hpp"

namespace locklab {

/// Sets the cases, their group, the payload and the warnings. A lock that wins gets an Adoption
/// without its environment.
void answer_tryout(const TryOptions& options, const TryRecord& record, Result& result);

} // namespace locklab
