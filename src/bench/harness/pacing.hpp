/// When a thread asks for the lock. These parameters go with any workload.
#pragma once

#include "bench/harness/parameters.hpp"

namespace locklab {

/// A case has each only if it is set.
const std::vector<Parameter>& pacing_parameters();

struct Pacing {
    /// Arrivals a second, over all threads. With 0, a thread asks again as soon as it is done.
    double rate = 0;
    /// How many arrive together.
    unsigned burst = 1;
    /// After each operation, and before each release.
    Nanoseconds sleep{};
    Nanoseconds hold_sleep{};

    static Pacing of(const Parameters& parameters);

    [[nodiscard]] bool is_open_loop() const { return rate > 0; }
    [[nodiscard]] bool changes_anything() const {
        return is_open_loop() || sleep.count() > 0 || hold_sleep.count() > 0;
    }
};

} // namespace locklab
