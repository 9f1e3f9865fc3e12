/// Telling threads that can never go on from those behind a slow holder, whoever saw them.
#pragma once

#include "profile/evidence/observations.hpp"

#include <set>
#include <span>

namespace locklab {

/// A thread that has long been in one wait with no timeout. Ids are the kernel's.
struct Waiter {
    enum class Wants {
        lock,
        /// A word that may be a lock, or only an event.
        perhaps_lock,
        signal,
        thread_end
    };

    unsigned process = 0;
    unsigned thread = 0;
    Wants wants = Wants::lock;
    /// Equal for threads that wait for the same thing.
    std::uint64_t resource = 0;
    /// Each of these must go on before it can.
    std::vector<unsigned> holders{};
    sampled::HolderLoss loss = sampled::HolderLoss::none;
    /// A signal handler or another process may end its wait, unless it has a holder in its process.
    bool is_private = true;
    bool may_be_posted = false;
    /// For an rwlock whose readers are known only by their code.
    unsigned readers = 0;
    bool wants_to_read = false;
    bool took_read_lock = false;
};

/// One reason why some threads can never go on.
struct Knot {
    enum class Kind { lost_holder, own_lock, cycle, second_read, nobody_left };

    Kind kind = Kind::cycle;
    /// Positions among the waiters: those in the knot, and then those queued behind them.
    std::vector<std::size_t> threads{};
    std::size_t in_knot = 0;
    /// The one that a sentence about it starts from.
    std::size_t first = 0;
};

/// `whole_processes` have no thread but these. It takes time in proportion to the waiters.
std::vector<Knot> find_knots(std::span<const Waiter> waiters,
                             const std::set<unsigned>& whole_processes);

} // namespace locklab
