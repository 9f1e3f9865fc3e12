/// A queue node's word, on which its thread spins for a while and then sleeps.
#pragma once

#include <locklab/platform.hpp>

namespace locklab::detail::grant {

inline constexpr std::uint32_t spinning = 0;
inline constexpr std::uint32_t parked = 1;
inline constexpr std::uint32_t granted = 2;

/// The acquire pairs with the exchange in give().
template <class Platform, unsigned Spins, class Word>
void wait(Word& state) noexcept {
    for (unsigned spins = 0; state.load(std::memory_order_acquire) != granted;) {
        if (spins++ < Spins) {
            Platform::pause();
            continue;
        }
        // If the grant comes first, this fails and the sleep returns at once.
        std::uint32_t expected = spinning;
        state.compare_exchange_strong(expected, parked, std::memory_order_relaxed,
                                      std::memory_order_relaxed);
        Platform::sleep_if(state, parked);
    }
}

template <class Platform, class Word>
void give(Word* state) noexcept {
    if (state->exchange(granted, std::memory_order_release) == parked) {
        Platform::wake_one(state);
    }
}

} // namespace locklab::detail::grant
