/// What a profile did not see, so that nothing is cleared on the strength of it.
#pragma once

#include "profile/evidence/recorded.hpp"

#include <map>
#include <string>
#include <vector>

namespace locklab {

/// By program. `seen_from_outside` has the names of the processes that the sampler saw, by id.
std::vector<UnrecordedProgram>
find_unrecorded(const evidence::Recorded& recorded,
                const std::map<unsigned, std::string>& seen_from_outside);

enum class FindingKind { cycle, nested_wait, deadlock, stuck, stall, contention };

struct BlindSpot {
    /// What an `unseen:` suppression is matched with.
    std::string subject;
    std::string text;
};

/// The waits in which the sampler could not have found a hang.
struct UnseenWaits {
    bool sleeps = false;
    bool goroutines = false;
};

/// Why a finding of this kind might have been missed. Empty if it cannot have been.
std::vector<BlindSpot> blind_spots(const Profile& profile, FindingKind kind, UnseenWaits unseen);

} // namespace locklab
