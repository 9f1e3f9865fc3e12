#pragma once

#include "bench/plan/plan.hpp"

namespace locklab {

/// One trial in a round's order.
struct Slot {
    /// In Plan::cases, or for a reference trial in Plan::references.
    std::size_t case_index;
    TrialKind kind;

    bool operator==(const Slot&) const = default;
};

/// The trials of one round. A group's cases run side by side, and a case's watched trial right
/// after its timed one, so that the machine drifts least between them. Groups, and the cases in
/// each, are shuffled.
std::vector<Slot> order_round(const Plan& plan, unsigned round, Random& random);

} // namespace locklab
