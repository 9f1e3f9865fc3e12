/// What running threads are action, from perf_event.
#pragma once

#include "profile/sources/sampler/watch.hpp"

namespace locklab {

class CpuSamples {
public:
    explicit CpuSamples(Watch& watch);

    /// Starts sampling the threads that have lately run. Beyond a limit, they take turns.
    void open_probes(Instant now);

    /// Reads what has come, and ends a burst that has had its time or, with `is_last`, any burst.
    void drain(bool is_last = false);

    /// Begins a burst, if one is due.
    void begin_burst(Instant now);

    /// When `drain` must next be called.
    [[nodiscard]] Instant next_drain(Instant now) const;

    /// Why a thread could not be sampled: an errno, or 0.
    [[nodiscard]] int refusal() const { return refusal_; }

private:
    struct LastAtomic {
        MemoryKey key;
        unsigned thread = 0;
        unsigned cpu = 0;
        std::uint64_t time_ns = 0;
    };

    void open_probe(Task& task, Instant now);
    void choose_paces(Instant now);
    double end_burst();
    void add_clock_sample(const FoundTask& from, const ProbeSample& sample);
    sampled::StackId stack_of_work(const FoundTask& from, const ProbeSample& sample);
    sampled::Follows what_it_follows(const FoundTask& from, const ProbeSample& sample,
                                     MemoryKey key);

    Watch* watch_;
    int refusal_ = 0;
    Instant next_try_;
    Instant paced_;
    BurstSchedule bursts_;
    bool has_bursts_ = false;
    std::map<MemoryKey, LastAtomic> by_line_;
};

} // namespace locklab
