/// The stacks that the folded and pprof formats hold.
#pragma once

#include "result/profile.hpp"

#include <string>
#include <vector>

namespace locklab {

struct ExportedWait {
    /// What was waited for, in brackets.
    std::string leaf;
    const CallSite* site;
};

/// The recorded waits for locks. If there are none, the sampled waits, of which idle ones count
/// only where nothing is wrong. If there are none of those either, the diagnoses' waiters.
std::vector<ExportedWait> exported_waits(const Profile& profile);

} // namespace locklab
