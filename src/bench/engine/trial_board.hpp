/// The memory through which a trial's process reports to its parent.
#pragma once

#include "base/os/mapping.hpp"
#include "bench/engine/trial.hpp"

#include <atomic>
#include <span>

namespace locklab {

class TrialBoard {
public:
    explicit TrialBoard(unsigned threads);

    // In the trial's process:

    /// Tells the watchdog that the trial is getting on, and may be quiet for `expected_silence`.
    void note_progress(Nanoseconds expected_silence = {}) const;
    /// The same, before a step in which no thread operates, such as "the audit".
    void note_step(std::string_view step, Nanoseconds allowance) const;
    void post(const Trial& trial) const;
    /// The first failure stands. Ends the process.
    [[noreturn]] void fail(TrialFailure::Kind kind, std::string_view reason) const;

    // In the parent:

    struct Progress {
        std::uint64_t steps;
        Nanoseconds expected_silence;
    };

    [[nodiscard]] Progress progress() const;
    /// The step that was last noted, if no progress came after it.
    [[nodiscard]] std::string step() const;
    /// Once the process has ended. Nothing if it ended without posting or failing.
    [[nodiscard]] std::optional<TrialOutcome> outcome() const;

private:
    struct Header;

    Mapping memory_;
    Header* header_;
    std::span<ThreadRecord> records_;
};

} // namespace locklab
