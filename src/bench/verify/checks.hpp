/// The ways in which `locklab verify` tries to break a lock.
#pragma once

#include "bench/catalog/catalog.hpp"
#include "result/case.hpp"

#include <span>

namespace locklab {

/// What a thread does while it holds the lock.
enum class Dwell { briefly, yields, anyhow };

/// Threads start each burst together, take a few turns, and then leave the lock alone until all
/// have finished.
struct Check {
    std::string_view name;
    std::string_view summary;
    /// The most in a burst. 0 for one on each CPU.
    unsigned threads = 0;
    unsigned most_turns = 1;
    Dwell dwell = Dwell::briefly;
    /// Whether all the threads are held to two CPUs.
    bool is_crowded = false;
    /// Whether its first hold lasts for a good part of the time, for waiters that lose patience.
    bool opens_with_a_long_hold = false;
    bool has_readers = false;
    bool holds_two_locks = false;
    bool is_interrupted = false;
};

std::span<const Check> all_checks();

/// The one that finds a lost wake-up soonest.
const Check& draining_check();

struct CheckLimits {
    Nanoseconds duration{};
    /// After this long with no turn finished, the lock has hung.
    Nanoseconds timeout{};
    unsigned most_threads = 0;
    std::uint64_t seed = 0;
    /// Whether to discard what the lock prints.
    bool is_quiet = false;
};

struct CheckOutcome {
    /// `planned` after an interrupt.
    Status status = Status::planned;
    std::string reason{};
    unsigned threads = 0;
    std::uint64_t turns = 0;
};

/// In a process of its own, so it survives whatever the lock does. The calling process must have
/// one thread only. Throws if the machine refuses what it needs.
CheckOutcome run_check(const LockEntry& lock, const Check& check, const CheckLimits& limits);

} // namespace locklab
