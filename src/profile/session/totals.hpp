/// Adding up a finished recording, by the name of each lock.
#pragma once

#include "profile/session/names.hpp"

namespace locklab {

/// Fills in the locks, conditions and nested waits. `end_ns` closes waits that never ended.
void add_up(const recording::Recording& recording, Names& names, std::uint64_t end_ns,
            Profile& profile);

/// What did not fit in the recording.
std::map<std::string, std::uint64_t> count_dropped(const recording::Recording& recording);

} // namespace locklab
