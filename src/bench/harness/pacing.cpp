#include "bench/harness/pacing.hpp"

namespace locklab {

const std::vector<Parameter>& pacing_parameters() {
    static const std::vector<Parameter> parameters{
        {.name = "rate",
         .kind = Parameter::Kind::rate,
         .help = "operations a second in all, arriving at random",
         .least = 1,
         .most = 1e9},
        Parameter::count("burst", 1, 1, 100'000, "arrivals that come together").without_default(),
        Parameter::time("sleep", "", "sleep after each operation"),
        Parameter::time("hold-sleep", "", "sleep inside the lock")};
    return parameters;
}

Pacing Pacing::of(const Parameters& parameters) {
    return {.rate = parameters.number_or("rate", 0),
            .burst = static_cast<unsigned>(parameters.number_or("burst", 1)),
            .sleep = Nanoseconds(parameters.number_or("sleep", 0)),
            .hold_sleep = Nanoseconds(parameters.number_or("hold-sleep", 0))};
}

} // namespace locklab
