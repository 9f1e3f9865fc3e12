#pragma once

#include <cmath>
#include <cstdint>
#include <span>
#include <utility>

namespace locklab {

/// SplitMix64 (Steele, Lea and Flood, OOPSLA 2014). One word of state, a nanosecond a number, and
/// unlike the standard distributions it gives the same sequence with every library.
class Random {
public:
    explicit Random(std::uint64_t seed) : state_(seed) {}

    std::uint64_t next() {
        std::uint64_t mixed = state_ += 0x9e3779b97f4a7c15U;
        mixed = (mixed ^ (mixed >> 30U)) * 0xbf58476d1ce4e5b9U;
        mixed = (mixed ^ (mixed >> 27U)) * 0x94d049bb133111ebU;
        return mixed ^ (mixed >> 31U);
    }

    /// From 0 to `bound` - 1, by multiplication because division is slow.
    std::uint32_t below(std::uint32_t bound) {
        return static_cast<std::uint32_t>(((next() >> 32U) * bound) >> 32U);
    }

    /// From an exponential distribution with a mean of 1.
    double exponential() { return -std::log1p(-static_cast<double>(next() >> 11U) * 0x1p-53); }

    template <class T>
    void shuffle(std::span<T> items) {
        for (auto left = static_cast<std::uint32_t>(items.size()); left > 1; --left) {
            std::swap(items[left - 1], items[below(left)]);
        }
    }

private:
    std::uint64_t state_;
};

/// A probability in a form that is quick to draw against.
class Chance {
public:
    explicit Chance(double probability)
        : threshold_(static_cast<std::uint64_t>(probability * 0x1p32)) {}

    [[nodiscard]] bool possible() const { return threshold_ != 0; }

    bool operator()(Random& random) const {
        return possible() && (random.next() >> 32U) < threshold_;
    }

private:
    std::uint64_t threshold_;
};

} // namespace locklab
