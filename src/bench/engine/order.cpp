#include "bench/engine/order.hpp"

namespace locklab {
namespace {

std::vector<Slot> shuffle_and_join(std::vector<std::vector<Slot>> blocks, Random& random) {
    random.shuffle(std::span(blocks));
    std::vector<Slot> order;
    for (const std::vector<Slot>& block : blocks) {
        order.insert(order.end(), block.begin(), block.end());
    }
    return order;
}

std::vector<Slot> order_group(const Plan& plan, const Group& group, unsigned round,
                              Random& random) {
    std::vector<std::vector<Slot>> blocks;
    for (const std::size_t index : group.cases) {
        std::vector<Slot>& block = blocks.emplace_back();
        for (const TrialKind kind : case_trial_kinds) {
            if (round < plan.trials_of(plan.cases[index], kind)) {
                block.push_back({.case_index = index, .kind = kind});
            }
        }
    }
    for (const std::size_t index : group.references) {
        if (round < group.rounds) {
            blocks.push_back({{.case_index = index, .kind = TrialKind::reference}});
        }
    }
    return shuffle_and_join(std::move(blocks), random);
}

} // namespace

std::vector<Slot> order_round(const Plan& plan, unsigned round, Random& random) {
    std::vector<std::vector<Slot>> blocks;
    for (const Group& group : plan.groups) {
        blocks.push_back(order_group(plan, group, round, random));
    }
    return shuffle_and_join(std::move(blocks), random);
}

} // namespace locklab
