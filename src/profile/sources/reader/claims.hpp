#pragma once

#include "profile/evidence/recorded.hpp"
#include "profile/inject/recording/recording.hpp"

namespace locklab {

inline evidence::Claim read_claim(const recording::Recording& recording,
                                  const recording::Claim& claim) {
    return {.lock = claim.lock,
            .life = claim.life,
            .origin = claim.origin,
            .shared = claim.shared,
            .coupled = claim.coupled,
            .ownerless = recording.locks[claim.lock].ownerless,
            .locked_at = claim.place.bits};
}

} // namespace locklab
