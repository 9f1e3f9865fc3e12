/// What the process of a check shares with the one that watches it.
#pragma once

#include <locklab/arch.hpp>

#include <array>
#include <atomic>
#include <cstdint>

namespace locklab {

inline constexpr unsigned most_checking_threads = 16;

struct CheckBoard {
    enum class State { running, ending, passed, violated, threw, refused };
    enum class Phase { outside, asking, holding, releasing };

    /// Only its own thread writes to it, and with no fence that could hide a lock's lack of one.
    struct alignas(arch::isolation) Seat {
        std::atomic<Phase> phase{Phase::outside};
        std::atomic<std::uint64_t> turns{0};
    };

    std::atomic<State> state{State::running};
    std::array<char, 512> reason{};
    /// How many threads take part in this burst. 0 before the first.
    std::atomic<unsigned> contenders{0};
    std::array<Seat, most_checking_threads> seats{};

    [[nodiscard]] std::uint64_t turns() const {
        std::uint64_t all = 0;
        for (const Seat& seat : seats) {
            all += seat.turns;
        }
        return all;
    }
};

} // namespace locklab
