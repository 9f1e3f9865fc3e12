/// What running threads are doing, from perf_event, and who writes the words that others wait on.
#pragma once

#include "profile/sampler/holders.hpp"

namespace locklab {

class CpuSamples {
public:
    explicit CpuSamples(Watch& watch);

    /// Starts sampling the threads that have lately run. Beyond a limit, they take turns.
    void open_probes(Instant now);

    /// Reads what has come.
    void drain();

    /// Moves the watchpoint on to the most waited-for word that does not name its holder.
    void aim_watchpoint(const std::vector<WaitedWord>& words, Instant now);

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
    void add_write(const FoundTask& writer, const ProbeSample& sample);
    void add_clock_sample(const FoundTask& from, const ProbeSample& sample);
    samples::WordId word_of_atomic(const FoundTask& from, const ProbeSample& sample,
                                   std::uint64_t address, samples::StackId stack);

    Watch* watch_;
    int refusal_ = 0;
    Instant next_try_;
    std::map<MemoryKey, LastAtomic> by_line_;

    samples::WordId watched_ = 0;
    Instant watched_since_;
    Instant next_aim_;
    std::map<unsigned, unsigned> writes_by_thread_;
};

} // namespace locklab
