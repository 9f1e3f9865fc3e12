/// Watching processes from outside. They are never stopped, signalled or written to.
#pragma once

#include "profile/evidence/evidence.hpp"

#include <memory>

namespace locklab {

/// Works on a thread of its own, from its construction until stop(). Names are found on the
/// caller's thread, so that reading debug information never holds the sampling up.
class ProcessSampler {
public:
    /// Watches that process and its descendants, or `only_descendants`. It tries to look often
    /// enough to time a wait as long as `stall`.
    ProcessSampler(unsigned root, bool only_descendants, std::chrono::nanoseconds stall);
    ProcessSampler(const ProcessSampler&) = delete;
    ProcessSampler& operator=(const ProcessSampler&) = delete;
    ~ProcessSampler();

    /// Whether no process is left.
    [[nodiscard]] bool has_ended() const;

    /// Evidence of nothing but the latest standstill, if that is a new one.
    std::optional<sampled::Evidence> take_standstill();
    /// Puts one of those in all later evidence.
    void keep(const sampled::Standstill& standstill);

    /// Of the whole watch so far, or of at least the last `window` of it.
    sampled::Evidence evidence(std::optional<std::chrono::nanoseconds> window = {});

    void stop();

private:
    class Loop;

    std::unique_ptr<Loop> loop_;
};

} // namespace locklab
