/// What changed between two profiles of a program.
#pragma once

#include "result/profile.hpp"
#include "result/profile_comparison.hpp"

namespace locklab {

/// Locks are matched by name and type, and failing that with line numbers and callers left out,
/// since a fix moves lines. The files' names are left for the caller to fill in.
ProfileComparison compare_profiles(const Profile& before, const Profile& after);

} // namespace locklab
