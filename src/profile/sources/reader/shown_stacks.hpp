/// Choosing which of a recording's stacks to name. There may be 65,536, of 32 calls each.
#pragma once

#include "profile/evidence/recorded.hpp"
#include "profile/sources/reader/names.hpp"

namespace locklab {

/// Fills `read.stacks`, for its sites and nestings and for the threads' present waits. The heaviest
/// sites keep their stacks. Lighter ones are cut to the user's innermost call, under the caller
/// "(other callers)", and the lightest of those become "(other call sites)". No time is lost.
void name_shown_stacks(const recording::Recording& recording, Names& names,
                       evidence::Recorded& read);

} // namespace locklab
