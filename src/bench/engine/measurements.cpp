#include "bench/engine/measurements.hpp"

#include <algorithm>

namespace locklab {
namespace {

using namespace std::chrono_literals;

void add_to_mean(std::optional<Nanoseconds>& mean, std::optional<Nanoseconds> part,
                 std::size_t parts) {
    if (part) {
        mean = mean.value_or(Nanoseconds{}) + (*part / parts);
    }
}

} // namespace

double TimedTrial::ops_per_s() const {
    return static_cast<double>(total.operations) / (window / 1s);
}

TimedTrial reduce(const Trial& trial, const EventSet& events) {
    TimedTrial timed{.window = trial.window,
                     .operations = {},
                     .total = {},
                     .events = events,
                     .counts = trial.counts,
                     .lost_updates = trial.lost_updates,
                     .latencies = trial.latencies,
                     .preempted = trial.disturbed};
    ThreadRecord& total = timed.total;
    for (const ThreadRecord& thread : trial.threads) {
        timed.operations.push_back(thread.operations);
        total.operations += thread.operations;
        total.operations_cut += thread.operations_cut;
        timed.reads += static_cast<double>(thread.operations) * thread.read_share;
        total.cpu_time += thread.cpu_time;
        total.sleeps += thread.sleeps;
        total.preemptions += thread.preemptions;
        total.transactions.started += thread.transactions.started;
        total.transactions.aborted += thread.transactions.aborted;
        add_to_mean(total.hold, thread.hold, trial.threads.size());
        add_to_mean(total.think, thread.think, trial.threads.size());
    }
    return timed;
}

bool pays_for_counting(const TimedTrial& trial) {
    constexpr Nanoseconds dearest_switch = 20us;
    return dearest_switch * (trial.total.sleeps + trial.total.preemptions) >
           trial.window * trial.operations.size() / 100;
}

} // namespace locklab
