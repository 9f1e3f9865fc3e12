/// The rounds of a watch of any length, in bounded memory.
#pragma once

#include "profile/evidence/adder.hpp"
#include "profile/evidence/evidence.hpp"

namespace locklab::sampled {

/// Rounds are kept in stretches, each from a key round to the next. When there are too many, the
/// older stretches are thinned evenly, but for those in which the longest waits for locks fell.
class Journal {
public:
    /// About 6 MB, and minutes of a program with a few dozen busy threads.
    static constexpr std::size_t usual_room = 150'000;

    /// `room` counts observations.
    explicit Journal(std::size_t room = usual_room) : room_(room) {}

    /// Whether the next round should list every thread.
    [[nodiscard]] bool wants_key_round(std::uint64_t at_ns) const;

    /// `tables` has what the round refers to. Threads that had to make room are taken out of it.
    void add(Round round, Evidence& tables);

    /// Gives `evidence` its totals and rounds: all, or from the last key round before `from_ns`.
    void copy_to(Evidence& evidence, std::uint64_t from_ns = 0) const;

private:
    struct Stretch {
        std::vector<Round> rounds;
        std::size_t size = 0;
    };

    void thin(const Evidence& tables);

    std::size_t room_;
    std::size_t size_ = 0;
    std::vector<Stretch> stretches_;
    Adder adder_;
};

} // namespace locklab::sampled
