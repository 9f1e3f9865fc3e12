/// Watching processes from outside. They are never stopped, signalled or written to.
#pragma once

#include "profile/evidence/samples.hpp"

#include <memory>

namespace locklab {

/// Works on a thread of its own, from its construction until finish().
class ProcessSampler {
public:
    /// Watches that process and its descendants, or `only_descendants`.
    ProcessSampler(unsigned root, bool only_descendants);
    ProcessSampler(const ProcessSampler&) = delete;
    ProcessSampler& operator=(const ProcessSampler&) = delete;
    ~ProcessSampler();

    /// Whether no process is left.
    [[nodiscard]] bool has_ended() const;

    /// The latest, once. Empty if there is no new one.
    samples::Standstill take_standstill();

    /// Stops sampling. Finding the names takes longer, and is left to finish().
    void stop();
    samples::Samples finish();

private:
    class Loop;

    std::unique_ptr<Loop> loop_;
};

} // namespace locklab
