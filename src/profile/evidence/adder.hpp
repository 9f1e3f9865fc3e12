/// Adding rounds up, in memory that does not grow with their number.
#pragma once

#include "profile/evidence/totals.hpp"

#include <span>
#include <tuple>

namespace locklab::sampled {

class Adder {
public:
    /// `sleeps` is the table that the round refers to.
    void add(const Round& round, std::span<const Sleep> sleeps);

    /// Up to the last round.
    [[nodiscard]] Totals totals(std::span<const Sleep> sleeps) const;

    /// Those that have ended so far, by stack.
    [[nodiscard]] const std::map<StackId, std::vector<LongWait>>& long_waits() const {
        return long_waits_;
    }

    /// If there are too many threads, books the ended ones that lived least under thread 0, and
    /// returns them in order.
    std::vector<ThreadId> make_room();

private:
    struct ThreadState {
        ThreadTotal total{};
        /// Of its last look.
        std::uint64_t at_ns = 0;
        std::uint32_t round = 0;
        /// 0 while it is awake. The total's `sleep` outlasts a brief waking.
        SleepId sleep = 0;
        std::uint64_t wait_found_ns = 0;
        bool was_wait_seen_to_begin = false;
        /// Of its recent time outside long waits, the part in which it ran or wanted to.
        double busy_share = 1;
    };

    void add_look(const Round& round, const Look& look, std::span<const Sleep> sleeps);
    void add_sample(const ClockSample& sample);
    void sleep_on(ThreadState& state, std::uint64_t until_ns, std::uint32_t until_round);
    void end_wait(const ThreadState& state, std::uint64_t last_seen_ns, std::uint64_t ended_ns,
                  bool was_seen_to_end, StackId stack);
    SleepTotal& total_of(ThreadId thread, SleepId sleep);
    [[nodiscard]] bool is_full() const;

    Totals totals_;
    std::uint32_t last_round_ = 0;
    std::map<ThreadId, ThreadState> threads_;
    std::map<std::pair<ThreadId, SleepId>, SleepTotal> sleeps_;
    std::map<std::tuple<ThreadId, StackId, ResourceId, Action>, SampleTotal> samples_;
    std::map<StackId, std::vector<LongWait>> long_waits_;
};

/// The totals of some consecutive rounds, of which the first is a key round.
Totals add_up(std::span<const Round> rounds, std::span<const Sleep> sleeps);

} // namespace locklab::sampled
