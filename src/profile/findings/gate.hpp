/// `locklab profile --fail-on`.
#pragma once

#include "profile/findings/coverage.hpp"
#include "profile/findings/suppressions.hpp"

#include <set>

namespace locklab {

/// Whether the profile has a finding of one of these kinds that is not suppressed.
bool has_finding(const Profile& profile, const std::set<FindingKind>& kinds,
                 const Suppressions& suppressions);

/// Throws if such a finding could have been missed, unless a suppression accepts that.
void check_all_was_seen(const Profile& profile, const std::set<FindingKind>& kinds,
                        const Suppressions& suppressions, UnseenWaits unseen);

} // namespace locklab
