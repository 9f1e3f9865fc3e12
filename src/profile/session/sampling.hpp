/// The sampler's part in a profile: starting it, and hearing of hangs as it finds them.
#pragma once

#include "profile/session/profile.hpp"
#include "profile/session/supervise.hpp"
#include "profile/sources/sampler/sampler.hpp"

namespace locklab {

class Sampling {
public:
    /// New hangs are announced, and added to `deadlocks` unless the recorder has put them there.
    Sampling(const ProfileOptions& options, std::vector<Deadlock>& deadlocks)
        : options_(&options), deadlocks_(&deadlocks) {}

    /// For a program that locklab starts.
    Observer observer();

    void attach(unsigned process) { sampler_.emplace(process, false); }
    [[nodiscard]] bool has_ended() const { return !sampler_ || sampler_->has_ended(); }

    /// Returns whether to end because of a deadlock.
    bool look();

    /// Also adds the hangs of the last look, unannounced.
    samples::Samples finish();

private:
    void add_hangs(bool announces);

    const ProfileOptions* options_;
    std::vector<Deadlock>* deadlocks_;
    std::optional<ProcessSampler> sampler_;
};

} // namespace locklab
