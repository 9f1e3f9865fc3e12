/// A cause as a sentence and a next step.
#pragma once

#include "profile/analysis/causes.hpp"

namespace locklab {

/// `active_ns` is the threads' time that was not idle.
Diagnosis put_into_words(Cause cause, double active_ns);

} // namespace locklab
