#include "bench/analysis/metrics.hpp"

#include "base/stats/fairness.hpp"
#include "result/metrics.hpp"

#include <algorithm>
#include <numeric>

namespace locklab {
namespace {

/// Each metric's samples. A trial that cannot support a metric adds none to it.
class Samples {
public:
    void add(const std::string& name, double value) { by_name_[name].push_back(value); }

    void add(const std::string& name, std::optional<Nanoseconds> time) {
        if (time) {
            add(name, time->count());
        }
    }

    void add_ratio(const std::string& name, double part, std::uint64_t whole) {
        if (whole != 0) {
            add(name, part / static_cast<double>(whole));
        }
    }

    void add_ratio(const std::string& name, std::uint64_t part, std::uint64_t whole) {
        add_ratio(name, static_cast<double>(part), whole);
    }

    [[nodiscard]] std::map<std::string, Summary> summaries() const {
        std::map<std::string, Summary> summarised;
        for (const auto& [name, samples] : by_name_) {
            summarised.emplace(name, summarise(samples));
        }
        return summarised;
    }

private:
    std::map<std::string, std::vector<double>> by_name_;
};

double throughput_of(const TimedTrial& trial) {
    return static_cast<double>(trial.total.operations) /
           std::chrono::duration<double>(trial.window).count();
}

void add_timed(Samples& samples, const TimedTrial& trial) {
    const ThreadRecord& total = trial.total;
    samples.add(metrics::ops_per_s, throughput_of(trial));
    samples.add(metrics::window_ns, trial.window);
    samples.add(metrics::hold_ns, total.hold);
    samples.add(metrics::think_ns, total.think);
    samples.add_ratio(metrics::cpu_ns_per_op, total.cpu_time.count(), total.operations);
    samples.add_ratio(metrics::abort_rate, total.transactions.aborted, total.transactions.started);
    if (const auto fairness = fairness_of(trial.operations)) {
        samples.add(metrics::jain, fairness->jain);
        samples.add(metrics::min_share, fairness->min_share);
        samples.add(metrics::max_share, fairness->max_share);
    }
}

void add_watched(Samples& samples, const Observation& seen) {
    if (seen.waits != 0) {
        samples.add(metrics::wait_p50_ns, seen.wait_p50);
        samples.add(metrics::wait_p90_ns, seen.wait_p90);
        samples.add(metrics::wait_p99_ns, seen.wait_p99);
        samples.add(metrics::wait_max_ns, seen.wait_max);
    }
    samples.add_ratio(metrics::handoff_rate, seen.handoffs, seen.successions);
    samples.add_ratio(metrics::node_handoff_rate, seen.node_handoffs, seen.successions);
    if (seen.longest_streak != 0) {
        samples.add(metrics::longest_streak, static_cast<double>(seen.longest_streak));
    }
}

/// Averaging over trials would hide a lock that favours a different thread each time.
std::vector<double> typical_shares(const std::vector<TimedTrial>& trials) {
    std::vector<Fairness> all;
    for (const TimedTrial& trial : trials) {
        if (auto fairness = fairness_of(trial.operations)) {
            all.push_back(std::move(*fairness));
        }
    }
    std::ranges::sort(all, {}, &Fairness::jain);
    return all.empty() ? std::vector<double>{} : all[(all.size() - 1) / 2].shares;
}

/// Nothing if the event was not in this trial's set.
std::optional<Count> count_in(const TimedTrial& trial, const Event& event, std::size_t index) {
    if (event.name == context_switches) {
        return Count{.value = static_cast<double>(trial.total.sleeps + trial.total.preemptions),
                     .coverage = 1};
    }
    const auto found = std::ranges::find(trial.events, index);
    if (found == trial.events.end()) {
        return std::nullopt;
    }
    return trial.counts[static_cast<std::size_t>(found - trial.events.begin())];
}

CounterResult summarise_counter(const CaseRecord& record, const CounterPlan& counters,
                                std::size_t index) {
    const Event& event = counters.events[index];
    if (!event.unavailable.empty()) {
        return {.reason = event.unavailable};
    }
    std::string why_none = "the run was interrupted before this event's turn";
    std::vector<double> per_op;
    double coverage = 1;
    for (const auto* trials : {&record.timed, &record.extra_counting}) {
        for (const TimedTrial& trial : *trials) {
            const std::optional<Count> count = count_in(trial, event, index);
            if (!count) {
                continue;
            }
            if (count->error != 0) {
                why_none = counters.access.explain(event.code.value_or(EventCode{}), count->error);
            } else if (trial.total.operations == 0) {
                why_none = "no operation finished within a trial; give a longer --duration";
            } else if (count->coverage == 0) {
                why_none = never_scheduled;
            } else {
                per_op.push_back(count->value / static_cast<double>(trial.total.operations));
                coverage = std::min(coverage, count->coverage);
            }
        }
    }
    if (per_op.empty()) {
        return {.reason = why_none};
    }
    // The parts of a hybrid processor's count start microseconds apart, which is not multiplexing.
    constexpr double nearly_all = 0.99;
    return {.status = CounterStatus::counted,
            .per_op = summarise(per_op),
            .scaled_from = coverage < nearly_all ? std::optional(coverage) : std::nullopt};
}

std::optional<SamplingResult> summarise_samples(const SampleRecord& record) {
    if (!record.unavailable.empty()) {
        return SamplingResult{.reason = record.unavailable};
    }
    if (record.trials.empty()) {
        return std::nullopt;
    }
    SampleCounts total;
    for (const SampleCounts& trial : record.trials) {
        total.add(trial);
    }
    SamplingResult result{.status = SamplingStatus::sampled,
                          .period = record.period,
                          .precision = total.precision,
                          .samples = std::reduce(total.by_region.begin(), total.by_region.end()),
                          .lost = total.lost,
                          .throttles = total.throttles};
    for (std::size_t index = 0; index < sample_regions.size(); ++index) {
        result.regions.emplace(sample_regions.at(index), total.by_region.at(index));
    }
    for (std::size_t index = 0; index < sample_lines.size() && std::ranges::max(total.by_line) > 0;
         ++index) {
        result.lines.emplace(sample_lines.at(index), total.by_line.at(index));
    }
    return result;
}

std::vector<unsigned> rounds_that_were(const std::vector<TimedTrial>& trials,
                                       bool TimedTrial::* disturbed) {
    std::vector<unsigned> rounds;
    for (unsigned round = 0; round < trials.size(); ++round) {
        if (trials[round].*disturbed) {
            rounds.push_back(round);
        }
    }
    return rounds;
}

Status status_of(TrialFailure::Kind kind) {
    switch (kind) {
    case TrialFailure::Kind::violation:
        return Status::violation;
    case TrialFailure::Kind::hung:
        return Status::hung;
    case TrialFailure::Kind::crashed:
        return Status::crashed;
    default:
        return Status::skipped;
    }
}

} // namespace

std::optional<Summary> summarise_throughput(const CaseRecord& record) {
    std::vector<double> samples(record.timed.size());
    std::ranges::transform(record.timed, samples.begin(), throughput_of);
    return samples.empty() ? std::nullopt : std::optional(summarise(samples));
}

void summarise_case(const CaseRecord& record, const Case& planned, const CounterPlan& counters,
                    CaseResult& result) {
    if (record.failure) {
        result.status = status_of(record.failure->kind);
        result.reason = record.failure->reason;
        return;
    }
    if (record.timed.empty()) {
        if (result.status == Status::planned) {
            result.reason = "the run was interrupted before its first round was finished";
        }
        return;
    }
    Samples samples;
    for (const TimedTrial& trial : record.timed) {
        add_timed(samples, trial);
        if (planned.lock->role == LockRole::unprotected) {
            samples.add(metrics::lost_updates, static_cast<double>(trial.lost_updates));
        }
    }
    for (const Observation& seen : record.watched) {
        add_watched(samples, seen);
    }
    result.status = Status::ok;
    result.metrics = samples.summaries();
    result.thread_shares = typical_shares(record.timed);
    result.memory_nodes = record.memory_nodes;
    result.sampling = summarise_samples(record.sampled);
    result.preempted_rounds = rounds_that_were(record.timed, &TimedTrial::preempted);
    result.throttled_rounds = rounds_that_were(record.timed, &TimedTrial::throttled);
    for (std::size_t index = 0; index < counters.events.size(); ++index) {
        result.counters.emplace(counters.events[index].name,
                                summarise_counter(record, counters, index));
    }
}

} // namespace locklab
