#include "profile/session/sampling.hpp"

#include "profile/analysis/hangs.hpp"

#include <algorithm>

#include <unistd.h>

namespace locklab {

Observer Sampling::observer() {
    // All of our descendants, since a daemon's parent ends and it becomes our child.
    return {.on_start =
                [this](pid_t /*program*/) {
                    sampler_.emplace(static_cast<unsigned>(::getpid()), true);
                },
            .on_look = [this] { return look(); },
            .on_end =
                [this] {
                    if (sampler_) {
                        sampler_->stop();
                    }
                }};
}

bool Sampling::look() {
    add_hangs(true);
    return options_->ends_on(*deadlocks_);
}

samples::Samples Sampling::finish() {
    if (!sampler_) {
        return {};
    }
    samples::Samples samples = sampler_->finish();
    add_hangs(false);
    return samples;
}

void Sampling::add_hangs(bool announces) {
    for (Deadlock& hang :
         find_hangs(sampler_ ? sampler_->take_standstill() : samples::Standstill{})) {
        const auto known = std::ranges::find_if(*deadlocks_, [&](const Deadlock& other) {
            return std::ranges::find_first_of(other.threads, hang.threads, {}, &StuckThread::thread,
                                              &StuckThread::thread) != other.threads.end();
        });
        if (known != deadlocks_->end()) {
            known->cause = known->cause.empty() ? hang.cause : known->cause;
            continue;
        }
        deadlocks_->push_back(std::move(hang));
        if (announces) {
            options_->announce(deadlocks_->back());
        } else {
            options_->suppressions.apply(deadlocks_->back());
        }
    }
}

} // namespace locklab
