/// Which operations only read: a share of every thread's, or all those of some threads.
#pragma once

#include "bench/harness/parameters.hpp"

namespace locklab {

/// For a workload that has "reads".
inline Parameter writers_parameter() {
    return Parameter::count("writers", 0, 0, 8192, "threads that only write; the rest only read")
        .without_default();
}

/// The chance that one of this thread's operations only reads.
inline double read_chance(const Parameters& parameters, unsigned thread) {
    if (const ParameterValue* writers = parameters.find("writers")) {
        return thread < writers->number ? 0 : 1;
    }
    return parameters.number_or("reads", 0);
}

} // namespace locklab
