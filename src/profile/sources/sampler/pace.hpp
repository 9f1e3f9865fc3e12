/// How long to pause between rounds of looks.
#pragma once

#include "base/stats/random.hpp"

#include <chrono>

namespace locklab {

class Pace {
public:
    using Duration = std::chrono::nanoseconds;

    /// A wait as long as `stall` should be met by two rounds or more.
    explicit Pace(Duration stall) : stall_(stall) {}

    /// `cost` is the CPU time of the last round, and `is_calm` says that it saw no new wait.
    Duration pause_after(Duration cost, std::size_t threads, bool is_calm, bool has_spare_cpu);

private:
    Duration stall_;
    Duration usual_cost_{};
    Random random_{1};
};

} // namespace locklab
