#include "bench/analysis/metrics.hpp"

#include "base/stats/fairness.hpp"
#include "base/stats/states.hpp"
#include "result/metrics.hpp"

#include <algorithm>
#include <cmath>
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

/// Those that pass, or all if none does.
template <class Trial, class Test>
std::vector<const Trial*> preferring(const std::vector<const Trial*>& trials, Test test) {
    std::vector<const Trial*> passing = trials;
    std::erase_if(passing, [&](const Trial* trial) { return !test(*trial); });
    return passing.empty() ? trials : passing;
}

template <class Trial>
std::vector<const Trial*> all_of(const std::vector<Trial>& trials) {
    std::vector<const Trial*> all;
    for (const Trial& trial : trials) {
        all.push_back(&trial);
    }
    return all;
}

void add_timed(Samples& samples, const TimedTrial& trial) {
    const ThreadRecord& total = trial.total;
    samples.add(metrics::ops_per_s, trial.ops_per_s());
    samples.add(metrics::window_ns, trial.window);
    samples.add(metrics::hold_ns, total.hold);
    samples.add(metrics::think_ns, total.think);
    samples.add_ratio(metrics::cpu_ns_per_op, total.cpu_time.count(), total.operations);
    samples.add_ratio(metrics::abort_rate, total.transactions.aborted, total.transactions.started);
}

void add_sides(Samples& samples, const TimedTrial& trial) {
    const double seconds = trial.window.count() / 1e9;
    samples.add(metrics::read_ops_per_s, trial.reads / seconds);
    samples.add(metrics::write_ops_per_s,
                std::max(0.0, static_cast<double>(trial.total.operations) - trial.reads) / seconds);
}

/// The median at each step that at least half of the trials reach.
std::vector<double> typical_tail(const std::vector<Tail>& tails) {
    std::vector<double> typical;
    for (std::size_t step = 0;; ++step) {
        std::vector<double> values;
        for (const Tail& tail : tails) {
            if (step < tail.size) {
                values.push_back(tail.values.at(step));
            }
        }
        if (values.empty() || 2 * values.size() < tails.size()) {
            return typical;
        }
        typical.push_back(median(values));
    }
}

void add_latencies(Samples& samples, const std::vector<TimedTrial>& trials, const Pacing& pacing,
                   CaseResult& result) {
    // A queue that is served in time ends with a few arrivals in it, or one burst.
    constexpr double most_unserved_share = 0.02;
    const double usual_queue = (10.0 * result.threads) + pacing.burst;
    std::vector<Tail> tails;
    std::size_t behind = 0;
    for (const TimedTrial& trial : trials) {
        const Latencies& seen = trial.latencies;
        if (seen.arrivals == 0) {
            continue;
        }
        samples.add(metrics::latency_mean_ns, seen.mean);
        samples.add(metrics::latency_p50_ns, seen.p50);
        samples.add(metrics::latency_p99_ns, seen.p99);
        samples.add(metrics::latency_p999_ns, seen.p999);
        samples.add(metrics::latency_max_ns, seen.max);
        samples.add_ratio(metrics::unserved_share, seen.unserved, seen.arrivals);
        tails.push_back(seen.tail);
        behind +=
            static_cast<double>(seen.backlog) >
                    std::max(usual_queue, most_unserved_share * static_cast<double>(seen.arrivals))
                ? 1U
                : 0U;
    }
    result.latency_tail_ns = typical_tail(tails);
    result.is_overloaded = 2 * behind > trials.size();
}

void add_shares(Samples& samples, const TimedTrial& trial) {
    if (const auto fairness = fairness_of(trial.operations)) {
        samples.add(metrics::jain, fairness->jain);
        samples.add(metrics::min_share, fairness->min_share);
        samples.add(metrics::max_share, fairness->max_share);
    }
}

void add_watched(Samples& samples, const Observation& seen, bool has_sides) {
    if (has_sides) {
        samples.add(metrics::read_wait_p99_ns, seen.read_wait_p99);
        samples.add(metrics::write_wait_p99_ns, seen.write_wait_p99);
    }
    if (seen.waits != 0) {
        samples.add(metrics::wait_p50_ns, seen.wait_p50);
        samples.add(metrics::wait_p90_ns, seen.wait_p90);
        samples.add(metrics::wait_p99_ns, seen.wait_p99);
    }
    if (seen.waits != 0 || seen.wait_max.count() > 0) {
        samples.add(metrics::wait_max_ns, seen.wait_max);
    }
    samples.add_ratio(metrics::handoff_rate, seen.handoffs, seen.successions);
    samples.add_ratio(metrics::node_handoff_rate, seen.node_handoffs, seen.successions);
    if (seen.longest_streak != 0) {
        samples.add(metrics::longest_streak, static_cast<double>(seen.longest_streak));
    }
}

/// Beyond this, a watched trial is taken to describe another regime than the timed ones.
constexpr double same_regime = 0.1;

/// A contended lock can run at very different speeds from one trial to the next. Its waits must be
/// those of the speed that is reported, so they come from the watched trials nearest to it.
std::vector<const WatchedTrial*> nearest_to(std::vector<const WatchedTrial*> trials,
                                            double ops_per_s) {
    const auto distance = [ops_per_s](const WatchedTrial* trial) {
        return std::abs(trial->ops_per_s - ops_per_s);
    };
    std::vector<double> distances(trials.size());
    std::ranges::transform(trials, distances.begin(), distance);
    std::ranges::sort(distances);
    if (trials.size() > fewest_samples_for_interval) {
        const double limit =
            std::max(same_regime * ops_per_s, distances[fewest_samples_for_interval - 1]);
        std::erase_if(trials, [&](const WatchedTrial* trial) { return distance(trial) > limit; });
    }
    return trials;
}

void add_watching(Samples& samples, const CaseRecord& record, bool uses_every_round, bool has_sides,
                  CaseResult& result) {
    const double ops_per_s = summarise_throughput(record).value_or(Summary{}).median;
    for (const WatchedTrial& trial : record.watched) {
        samples.add(metrics::watched_ops_per_s, trial.ops_per_s);
    }
    std::vector<const WatchedTrial*> used = all_of(record.watched);
    if (!uses_every_round) {
        used = nearest_to(
            preferring(used, [](const WatchedTrial& trial) { return !trial.is_disturbed; }),
            ops_per_s);
    }
    std::vector<double> speeds;
    std::vector<Tail> tails;
    for (const WatchedTrial* trial : used) {
        add_watched(samples, trial->seen, has_sides);
        tails.push_back(trial->seen.tail);
        speeds.push_back(trial->ops_per_s);
    }
    const double ratio = speeds.empty() || ops_per_s == 0 ? 1 : median(speeds) / ops_per_s;
    result.watched_vs_timed =
        std::abs(ratio - 1) > same_regime ? std::optional(ratio) : std::nullopt;
    result.wait_tail_ns = result.threads > 1 ? typical_tail(tails) : std::vector<double>{};
}

/// Averaging over trials would hide a lock that favours a different thread each time.
std::vector<double> typical_shares(const std::vector<const TimedTrial*>& trials) {
    std::vector<Fairness> all;
    for (const TimedTrial* trial : trials) {
        if (auto fairness = fairness_of(trial->operations)) {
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

bool is_whole(const TimedTrial& trial) {
    return !trial.is_disturbed() && trial.total.operations_cut == 0;
}

/// A count cannot be cut as time can, so trials that lost none are used if there are enough.
std::vector<const TimedTrial*> counting_trials(const CaseRecord& record, const Event& event,
                                               std::size_t index) {
    std::vector<const TimedTrial*> trials = all_of(record.timed);
    if (event.name != context_switches) {
        std::ranges::copy(all_of(record.extra_counting), std::back_inserter(trials));
    }
    std::erase_if(trials, [&](const TimedTrial* trial) { return !count_in(*trial, event, index); });
    const std::vector<const TimedTrial*> whole = preferring(trials, &is_whole);
    return whole.size() >= fewest_samples_for_interval ? whole : trials;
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
    for (const TimedTrial* trial : counting_trials(record, event, index)) {
        const Count count = count_in(*trial, event, index).value_or(Count{});
        const std::uint64_t operations = trial->total.operations + trial->total.operations_cut;
        if (count.error != 0) {
            why_none = counters.access.explain(event.code.value_or(EventCode{}), count.error);
        } else if (operations == 0) {
            why_none = "no operation finished within a trial; give a longer --duration";
        } else if (count.coverage == 0) {
            why_none = never_scheduled;
        } else {
            per_op.push_back(count.value / static_cast<double>(operations));
            coverage = std::min(coverage, count.coverage);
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
    std::ranges::transform(record.timed, samples.begin(), &TimedTrial::ops_per_s);
    return samples.empty() ? std::nullopt : std::optional(summarise(samples));
}

void summarise_case(const CaseRecord& record, const Plan& plan, const Case& planned,
                    const CounterPlan& counters, CaseResult& result) {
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
    const Group& group = plan.groups[planned.group];
    const bool has_sides = group.has_readers() || record.timed.front().reads > 0;
    if (has_sides && planned.lock->role == LockRole::lock) {
        result.shared_side = planned.lock->has_shared_side;
    }
    Samples samples;
    add_latencies(samples, record.timed, group.pacing(), result);
    for (const TimedTrial& trial : record.timed) {
        add_timed(samples, trial);
        if (has_sides) {
            add_sides(samples, trial);
        }
        if (planned.lock->role == LockRole::unprotected) {
            samples.add(metrics::lost_updates, static_cast<double>(trial.lost_updates));
        }
    }
    const std::vector<const TimedTrial*> clean = preferring(
        all_of(record.timed), [](const TimedTrial& trial) { return !trial.is_disturbed(); });
    std::vector<double> speeds;
    for (const TimedTrial* trial : clean) {
        add_shares(samples, *trial);
        speeds.push_back(trial->ops_per_s());
    }
    if (const std::optional<TwoStates> states = find_two_states(speeds);
        states && result.threads > 1 && !clean.front()->is_disturbed()) {
        result.states = {states->low, states->high};
    }
    // A gate on waits pairs its rounds.
    add_watching(samples, record, plan.criteria.needs_watching(), has_sides, result);
    result.repeated_trials = record.repeats == 0 ? std::nullopt : std::optional(record.repeats);
    result.status = Status::ok;
    result.metrics = samples.summaries();
    result.thread_shares = typical_shares(clean);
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
