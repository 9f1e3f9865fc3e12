/// The coherence protocol for one line: who has it, in which state, and what an access changes.
#pragma once

#include "teaching/model/costs.hpp"

#include <bitset>
#include <span>

namespace locklab {

inline constexpr unsigned most_modelled_cores = 256;

enum class Operation { load, store, atomic };
enum class Protocol { msi, mesi };

struct Traffic {
    std::uint64_t misses = 0;
    /// Copies in other caches that were taken away.
    std::uint64_t invalidations = 0;
    /// Misses that involved a cache on another NUMA node.
    std::uint64_t cross_node = 0;

    Traffic& operator+=(const Traffic& other) {
        misses += other.misses;
        invalidations += other.invalidations;
        cross_node += other.cross_node;
        return *this;
    }
};

class LineState {
public:
    struct Miss {
        double cost;
        Traffic traffic;
    };

    [[nodiscard]] bool is_hit(unsigned core, Operation operation) const {
        return holders_[core] && (operation == Operation::load || state_ != 'S');
    }

    /// What an access that is no hit would take. `cores` says where each core is.
    [[nodiscard]] Miss price(unsigned core, Operation operation, std::span<const Cpu> cores,
                             const Costs& costs) const;

    void apply(unsigned core, Operation operation, Protocol protocol);

    /// 'M', 'E', 'S' or 'I'.
    [[nodiscard]] char state_in(unsigned core) const { return holders_[core] ? state_ : 'I'; }

private:
    std::bitset<most_modelled_cores> holders_;
    /// The same in every cache that holds the line.
    char state_ = 'I';
};

} // namespace locklab
