/// Busy-waits whose loop makes a call: around a try-lock, in unoptimised C++, or through AArch64's
/// out-of-line atomics.
#pragma once

#include "profile/sources/sampler/watch.hpp"

namespace locklab {

/// `action` is what the code at the sample's own address shows.
bool polls_through_calls(Watch& watch, AddressSpace& memory, const ProbeSample& sample,
                         sampled::Action action);

} // namespace locklab
