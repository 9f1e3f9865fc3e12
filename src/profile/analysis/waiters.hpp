/// The blocked threads of each source, in the terms of the search for deadlocks.
#pragma once

#include "profile/analysis/deadlocks.hpp"
#include "profile/analysis/scene.hpp"
#include "profile/evidence/recorded.hpp"

namespace locklab {

// Both keep the order of their threads.
std::vector<Waiter> waiters_in(const Scene& scene, const sampled::Standstill& standstill);
std::vector<Waiter> waiters_in(const evidence::BlockedProcess& process);

std::vector<Knot> knots_in(const Scene& scene, const sampled::Standstill& standstill);
std::vector<Knot> knots_in(const evidence::BlockedProcess& process);

} // namespace locklab
