/// Trying an event on work whose effect is known, before its counts are believed. An event can
/// open, have a counter all the time, and still count nothing or something else.
#pragma once

#include "machine/counters/exercises.hpp"
#include "machine/counters/thread_counters.hpp"

namespace locklab {

struct Rehearsal {
    enum class Outcome {
        passed,
        /// Nothing is known to trigger it, or that work cannot be done here, and it counted
        /// nothing.
        unproven,
        failed,
    };

    Outcome outcome;
    /// What was counted, or why it failed.
    std::string account;
};

/// `event` must have a code that opens on `cpu`.
Rehearsal rehearse(const Event& event, const Cpu& cpu, const PerfAccess& access,
                   const Exerciser& exerciser);

} // namespace locklab
