#include "bench/engine/pacer.hpp"

#include <utility>

#include <sys/prctl.h>

namespace locklab {
namespace {

/// A signal ends it early.
void nap_until(Clock::time_point time) {
    const std::chrono::nanoseconds since_boot = time.time_since_epoch();
    const timespec until{.tv_sec = since_boot / std::chrono::seconds(1),
                         .tv_nsec = (since_boot % std::chrono::seconds(1)).count()};
    ::clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, nullptr);
}

void sleep_through(Nanoseconds length) {
    if (length.count() == 0) {
        return;
    }
    const Clock::time_point end = Clock::now() + std::chrono::ceil<Clock::duration>(length);
    do {
        nap_until(end);
    } while (Clock::now() < end);
}

std::uint64_t between(Clock::time_point start, Clock::time_point end) {
    return static_cast<std::uint64_t>(std::max<Clock::rep>(0, (end - start).count()));
}

} // namespace

Pacer::Pacer(const LockAccess& inner, const Options& options)
    : inner_(inner.calls), hands_{Hand{.pacer = this, .node = inner.nodes[0]},
                                  Hand{.pacer = this, .node = inner.nodes[1]}},
      access_{.calls = {.acquire = acquire<&LockCalls::acquire>,
                        .release = release<&LockCalls::release>,
                        .acquire_shared = acquire<&LockCalls::acquire_shared>,
                        .release_shared = release<&LockCalls::release_shared>,
                        .delegate = inner_.delegate != nullptr ? delegate<false> : nullptr,
                        .delegate_reading = delegate<true>},
              .nodes = {&hands_.front(), &hands_.back()}},
      options_(options) {
    // The kernel would otherwise add up to 50 us to each sleep.
    ::prctl(PR_SET_TIMERSLACK, 1UL);
    if (options.pacing.is_open_loop()) {
        arrivals_.emplace(options.pacing, options.thread, options.threads, options.trial_seed);
    }
}

template <LockCall LockCalls::* Call>
void Pacer::acquire(void* lock, void* hand_address) {
    const Hand& hand = *static_cast<Hand*>(hand_address);
    (hand.pacer->inner_.*Call)(lock, hand.node);
    ++hand.pacer->locks_held_;
}

template <LockCall LockCalls::* Call>
void Pacer::release(void* lock, void* hand_address) {
    const Hand& hand = *static_cast<Hand*>(hand_address);
    Pacer& self = *hand.pacer;
    const bool is_last = --self.locks_held_ == 0;
    sleep_through(is_last ? self.options_.pacing.hold_sleep : Nanoseconds{});
    (self.inner_.*Call)(lock, hand.node);
    if (is_last) {
        self.note_end_of_section();
    }
}

template <bool Reads>
void Pacer::delegate(void* lock, void* hand_address, SectionCall section) {
    const Hand& hand = *static_cast<Hand*>(hand_address);
    auto slowed = [section, length = hand.pacer->options_.pacing.hold_sleep] {
        section();
        sleep_through(length);
    };
    hand.pacer->inner_.delegate_for(Reads)(lock, hand.node, SectionCall::to(slowed));
    hand.pacer->note_end_of_section();
}

void Pacer::note_end_of_section() {
    if (arrivals_) {
        section_ended_ = Clock::now();
    }
}

Clock::time_point Pacer::due() const {
    return origin_ +
           std::chrono::round<Clock::duration>(arrivals_ ? arrivals_->due() : Nanoseconds{});
}

bool Pacer::await(Clock::time_point due, PhaseLoop phases) {
    const auto goes_on = [&] {
        return phases.current->load(std::memory_order_relaxed) == phases.runs_during;
    };
    // One that is late already needs no look at the clock.
    if (section_ended_ >= due) {
        return true;
    }
    // A longer gap between two looks at the clock was spent off the CPU.
    constexpr auto longest_interrupt = std::chrono::microseconds(100);
    const bool counts = phases.runs_during == Phase::measuring;
    Clock::time_point now = Clock::now();
    note_rest(now);
    while (now < due && goes_on()) {
        if (!options_.spins) {
            // The signal that ends a phase may have come just before this sleep.
            nap_until(std::min(due, now + std::chrono::milliseconds(20)));
        }
        const Clock::time_point before = std::exchange(now, Clock::now());
        if (counts && now - before < longest_interrupt) {
            spun_ += now - before;
        }
    }
    if (counts && now >= due) {
        busy_since_ = now;
    }
    return now >= due;
}

void Pacer::note_rest(Clock::time_point now) {
    if (busy_since_) {
        const Nanoseconds stretch(between(*busy_since_, now));
        busy_ += stretch;
        longest_busy_ = std::max(longest_busy_, stretch);
        busy_since_.reset();
    }
}

/// At a light load, the CPU time less the spinning is a small difference of two large numbers. But
/// the thread worked whenever it was busy, except while it was switched out.
Nanoseconds Pacer::working_part_of(const ThreadRecord& used) const {
    if (!arrivals_ || !options_.spins) {
        return used.cpu_time;
    }
    const Nanoseconds most_away = std::min(busy_, longest_busy_ * (used.sleeps + used.preemptions));
    return std::min(used.cpu_time, std::clamp(used.cpu_time - spun_, busy_ - most_away, busy_));
}

std::uint64_t Pacer::run(Loop loop, void* worker, PhaseLoop phases) {
    if (arrivals_ && phases.runs_during == Phase::measuring &&
        !std::exchange(is_measuring_, true)) {
        busy_since_ = Clock::now();
    }
    std::uint64_t done = 0;
    for (; done < phases.batch && (!arrivals_ || await(due(), phases)); ++done) {
        section_ended_.reset();
        if (loop(worker, access_,
                 {.current = phases.current, .runs_during = phases.runs_during, .batch = 1}) == 0) {
            break;
        }
        const Phase phase = phases.current->load(std::memory_order_relaxed);
        if (!arrivals_) {
            sleep_through(phase == Phase::stopped ? Nanoseconds{} : options_.pacing.sleep);
        } else if (phase != Phase::stopped) {
            // Work that takes no lock has no section, and ends with its operation.
            if (phase == Phase::measuring) {
                latencies_.add(between(due(), section_ended_ ? *section_ended_ : Clock::now()));
            }
            arrivals_->advance();
        }
    }
    return done;
}

void Pacer::finish(Clock::time_point closed) {
    constexpr std::uint64_t most_drawn = 10'000;
    note_rest(closed);
    for (; arrivals_ && due() < closed && unserved_ < most_drawn; arrivals_->advance()) {
        latencies_.add(between(due(), closed));
        ++unserved_;
    }
    if (!arrivals_ || due() >= closed) {
        return;
    }
    // So many are spread evenly.
    constexpr std::uint64_t steps = 1000;
    const std::uint64_t rest = between(due(), closed);
    const auto each =
        static_cast<std::uint64_t>(std::llround(Nanoseconds(rest / steps) / arrivals_->mean_gap()));
    for (std::uint64_t step = 0; step < steps && each > 0; ++step) {
        latencies_.add(rest / steps * step, each);
        unserved_ += each;
    }
}

} // namespace locklab
