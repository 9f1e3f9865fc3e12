/// Telling threads that can never go on from those behind a slow holder.
#pragma once

#include "profile/evidence/samples.hpp"
#include "result/profile.hpp"

namespace locklab {

/// One for each cause, with the threads that are queued behind it.
std::vector<Deadlock> find_hangs(const samples::Standstill& standstill);

} // namespace locklab
