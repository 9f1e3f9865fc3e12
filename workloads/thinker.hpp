#pragma once

#include "bench/harness/workload.hpp"

namespace locklab {

/// The part that most workers share: their random numbers, and a fixed think between operations.
class Thinker {
public:
    static Parameter think_parameter(std::string default_text) {
        return Parameter::time("think", std::move(default_text), "work outside the lock")
            .named_always();
    }

    Thinker(const Parameters& parameters, const ThreadSetup& thread)
        : random_(thread.seed), think_(Delay::fixed(parameters.time("think"), thread.speed)) {}

    [[nodiscard]] Delays delays() const { return {.think = think_}; }

protected:
    Random& random() { return random_; }
    void think() { think_(random_); }

private:
    Random random_;
    Delay think_;
};

} // namespace locklab
