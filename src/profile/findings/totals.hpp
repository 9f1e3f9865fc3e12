/// Adding up what was recorded, by the name of each lock.
#pragma once

#include "profile/evidence/recorded.hpp"

#include <vector>

namespace locklab {

/// Both are in order of time waited, longest first.
struct Totals {
    std::vector<ProfiledLock> locks;
    std::vector<ProfiledLock> conditions;
};

Totals add_up(const evidence::Recorded& recorded);

} // namespace locklab
