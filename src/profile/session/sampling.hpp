/// The sampler's part in a profile: starting it, and hearing of hangs and stalls as it finds them.
#pragma once

#include "profile/session/profile.hpp"
#include "profile/session/supervise.hpp"
#include "profile/sources/sampler/sampler.hpp"

namespace locklab {

class Sampling {
public:
    explicit Sampling(const ProfileOptions& options) : options_(&options) {}

    /// For a program that locklab starts.
    Observer observer();

    void attach(unsigned process);
    [[nodiscard]] bool has_ended() const { return !sampler_ || sampler_->has_ended(); }

    /// Announces those that are new, whichever source found them.
    void announce(std::vector<Deadlock> deadlocks);

    /// Returns why to end the watch, or the program, if the options ask for that.
    std::optional<Trouble> look();

    [[nodiscard]] std::optional<Trouble> trouble() const { return trouble_; }

    /// Its `recorded` is left to the caller.
    sampled::Evidence finish();

private:
    using Clock = std::chrono::steady_clock;

    void take_hangs(bool announces);
    std::optional<Trouble> judge_latest();

    const ProfileOptions* options_;
    std::optional<ProcessSampler> sampler_;
    unsigned process_ = 0;
    /// From both sources, and from the sampler alone.
    std::vector<Deadlock> deadlocks_;
    std::vector<Deadlock> sampled_deadlocks_;
    std::size_t announced_ = 0;
    std::optional<Trouble> trouble_;
    Clock::time_point restarted_ = Clock::now();
    Clock::time_point last_judged_ = restarted_;
    Clock::time_point next_judged_ = restarted_;
    /// When a stall that has not ended was first seen.
    std::optional<Clock::time_point> stalled_since_;
};

/// Judges the evidence, and makes the profile the payload of `result`.
void conclude(const sampled::Evidence& evidence, const ProfileOptions& options, Result& result);

} // namespace locklab
