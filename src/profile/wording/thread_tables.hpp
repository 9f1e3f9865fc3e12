/// The parts of a profile that show where the threads were, whatever was made of it.
#pragma once

#include "profile/analysis/findings.hpp"

namespace locklab {

/// Sets `thread_time`, `thread_groups` and `sampled_waits`.
void add_thread_tables(const Findings& findings, Profile& profile);

} // namespace locklab
