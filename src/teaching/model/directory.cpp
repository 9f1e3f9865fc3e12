#include "teaching/model/directory.hpp"

#include <algorithm>

namespace locklab {

LineState::Miss LineState::price(unsigned core, Operation operation, std::span<const Cpu> cores,
                                 const Costs& costs) const {
    Distance nearest = Distance::other_socket;
    Distance furthest = Distance::same_core;
    std::uint64_t others = 0;
    for (unsigned other = 0; other < cores.size(); ++other) {
        if (other != core && holders_[other]) {
            const Distance distance = distance_between(cores[core], cores[other]);
            nearest = std::min(nearest, distance);
            furthest = std::max(furthest, distance);
            ++others;
        }
    }
    if (others == 0) {
        return {.cost = holders_[core] ? costs.upgrade : costs.memory, .traffic = {.misses = 1}};
    }
    // A load is served by the nearest copy. A write waits for the furthest to be invalidated.
    const bool is_load = operation == Operation::load;
    const Distance distance = is_load ? nearest : furthest;
    const TransferCosts& transfer = costs.transfers.at(distance);
    const double load_cost = state_ == 'S' ? transfer.shared_load : transfer.load;
    const double write_cost = operation == Operation::store ? transfer.store : transfer.atomic;
    return {.cost = is_load ? load_cost : write_cost,
            .traffic = {.misses = 1,
                        .invalidations = is_load ? 0 : others,
                        .cross_node = distance >= Distance::other_node ? 1U : 0U}};
}

void LineState::apply(unsigned core, Operation operation, Protocol protocol) {
    if (operation != Operation::load) {
        holders_.reset();
        state_ = 'M';
    } else if (!holders_[core]) {
        state_ = holders_.none() && protocol == Protocol::mesi ? 'E' : 'S';
    }
    holders_.set(core);
}

} // namespace locklab
