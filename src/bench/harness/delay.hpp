/// Busy work of a given length, for inside and outside the lock.
#pragma once

#include "base/stats/random.hpp"
#include "base/text/parse.hpp"

#include <cstdint>
#include <memory_resource>
#include <optional>

namespace locklab {

/// A chain of dependent multiplications between two pipeline fences. It touches no memory and
/// reads no clock. The fences keep the processor from hiding a lock's own cost behind it.
void spin(std::uint32_t steps);

/// How long spin() takes on the CPU that measured it.
struct SpinSpeed {
    Nanoseconds fixed;
    Nanoseconds per_step;

    static SpinSpeed measure();

    /// At least one step for any time above zero.
    [[nodiscard]] std::uint32_t steps_for(Nanoseconds time) const;
};

class Delay {
public:
    Delay() = default;

    static Delay fixed(Nanoseconds time, const SpinSpeed& speed);

    /// Draws from an exponential distribution, tabulated in `memory` so that a draw is one load.
    static Delay exponential(Nanoseconds mean, const SpinSpeed& speed,
                             std::pmr::memory_resource& memory);

    [[nodiscard]] bool is_zero() const { return steps_ == 0; }

    void operator()(Random& random) const {
        if (!is_zero()) {
            spin(table_ == nullptr ? steps_ : table_[random.below(table_size)]);
        }
    }

    /// Times the delay as it runs now on this CPU.
    [[nodiscard]] Nanoseconds measure() const;

private:
    static constexpr std::uint32_t table_size = 256;

    std::uint32_t steps_ = 0;
    const std::uint32_t* table_ = nullptr;
};

} // namespace locklab
