/// Runs one thread's operations one at a time: when each is due, or with sleeps in and between
/// them.
#pragma once

#include "base/stats/histogram.hpp"
#include "bench/engine/arrivals.hpp"
#include "bench/engine/trial.hpp"
#include "bench/harness/workload.hpp"
#include "machine/system/clock.hpp"

namespace locklab {

class Pacer {
public:
    struct Options {
        Pacing pacing{};
        unsigned thread = 0;
        unsigned threads = 1;
        std::uint64_t trial_seed = 0;
        /// Whether it waits for an arrival on its CPU. A sleep would add its own wake-up to each.
        bool spins = true;
    };

    /// On the thread itself.
    Pacer(const LockAccess& inner, const Options& options);
    Pacer(const Pacer&) = delete;
    Pacer& operator=(const Pacer&) = delete;
    ~Pacer() = default;

    /// Arrivals count from here.
    void start(Clock::time_point origin) { origin_ = origin; }

    /// In place of calling `loop`.
    std::uint64_t run(Loop loop, void* worker, PhaseLoop phases);

    /// Adds the arrivals that were due and not served when the window closed, with the time that
    /// they had waited by then. Leaving them out would hide the worst.
    void finish(Clock::time_point closed);

    [[nodiscard]] const Histogram& latencies() const { return latencies_; }
    [[nodiscard]] std::uint64_t unserved() const { return unserved_; }
    /// Whether it had work for nearly all the window. If not, what is unserved met a passing
    /// hold-up.
    [[nodiscard]] bool had_no_rest(Nanoseconds window) const { return busy_ > 0.9 * window; }
    /// Of the CPU time that the thread used in the window, what was not spent spinning for
    /// arrivals.
    [[nodiscard]] Nanoseconds working_part_of(const ThreadRecord& used) const;

private:
    struct Hand {
        Pacer* pacer;
        void* node;
    };

    template <LockCall LockCalls::* Call>
    static void acquire(void* lock, void* hand);
    template <LockCall LockCalls::* Call>
    static void release(void* lock, void* hand);
    template <bool Reads>
    static void delegate(void* lock, void* hand, SectionCall section);

    /// False if the phase changed first.
    bool await(Clock::time_point due, PhaseLoop phases);
    [[nodiscard]] Clock::time_point due() const;
    void note_end_of_section();
    void note_rest(Clock::time_point now);

    LockCalls inner_;
    std::array<Hand, LockAccess::hands> hands_;
    LockAccess access_;
    Options options_;
    std::optional<Arrivals> arrivals_;
    Clock::time_point origin_;
    unsigned locks_held_ = 0;
    std::optional<Clock::time_point> section_ended_;
    Histogram latencies_;
    std::uint64_t unserved_ = 0;
    // Within the window:
    bool is_measuring_ = false;
    std::optional<Clock::time_point> busy_since_;
    Nanoseconds busy_{};
    Nanoseconds longest_busy_{};
    Nanoseconds spun_{};
};

} // namespace locklab
