/// A window in slices of 50 to 200 microseconds, so that the stretches in which other work took
/// a thread's CPU can be cut out of it.
#pragma once

#include "machine/system/clock.hpp"

#include <cstdint>
#include <span>
#include <vector>

namespace locklab {

/// What a watcher counted in one slice, or in many.
struct Watched {
    /// Exclusive acquisitions of a lock that had a holder before, and those of them that changed
    /// thread, and NUMA node.
    std::uint64_t successions = 0;
    std::uint64_t handoffs = 0;
    std::uint64_t node_handoffs = 0;
    std::uint64_t longest_streak = 0;
    Nanoseconds longest_wait{};
    /// How many waits were sampled.
    std::size_t samples = 0;

    void add(const Watched& other);
};

/// One thread's time from the end of its last slice, or from the window's opening.
struct Slice {
    Clock::time_point end{};
    std::uint64_t operations = 0;
    bool disturbed = false;
    Watched watched{};
};

struct Stretch {
    Clock::time_point start;
    Clock::time_point end;
};

/// The part of a window in which every thread had its CPU.
class CleanTime {
public:
    /// All of it.
    explicit CleanTime(Stretch window) : window_(window) {}

    /// Without any thread's disturbed slices, and `margin` either side of each. The margin takes in
    /// the slices of threads that were stalled behind the missing one, and their recovery.
    CleanTime(Stretch window, std::span<const std::span<const Slice>> threads,
              Clock::duration margin);

    [[nodiscard]] Nanoseconds length() const;
    [[nodiscard]] bool is_whole() const { return cuts_.empty(); }

    /// The part of a thread's slice that is clean, from 0 to 1.
    [[nodiscard]] double share_of(std::span<const Slice> slices, std::size_t index) const;

    /// A slice that is partly clean gives that part of its operations.
    [[nodiscard]] std::uint64_t operations_in(std::span<const Slice> slices) const;

private:
    [[nodiscard]] Stretch stretch_of(std::span<const Slice> slices, std::size_t index) const;

    Stretch window_;
    /// In order, and apart from each other.
    std::vector<Stretch> cuts_;
};

} // namespace locklab
