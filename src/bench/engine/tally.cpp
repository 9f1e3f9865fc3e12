#include "bench/engine/tally.hpp"

#include "base/stats/histogram.hpp"

#include <algorithm>
#include <cmath>

#include <sys/stat.h>

namespace locklab {
namespace {

/// A sum is only as good as its worst part. A thread that never ran in the window adds nothing.
std::vector<Count> total_counts(const std::deque<Worker>& workers, std::size_t events) {
    std::vector<Count> totals(events, Count{.coverage = 1});
    for (const Worker& worker : workers) {
        for (std::size_t event = 0; event < worker.counts().size(); ++event) {
            const Count& count = worker.counts()[event];
            totals[event].value += count.value;
            totals[event].coverage = std::min(totals[event].coverage, count.coverage);
            totals[event].error = std::max(totals[event].error, count.error);
        }
    }
    return totals;
}

SampleCounts total_samples(const std::deque<Worker>& workers, const Setup& setup) {
    const auto use_of = [&](std::uintptr_t address) {
        const MemoryUse use = setup.use_of(address);
        const auto owns_it = [address](const Worker& worker) {
            return worker.owns_node_at(address);
        };
        return use == MemoryUse::other && std::ranges::any_of(workers, owns_it)
                   ? MemoryUse::queue_nodes
                   : use;
    };
    SampleCounts total;
    for (const Worker& worker : workers) {
        if (worker.sampler() != nullptr) {
            worker.sampler()->add_to(total, use_of);
        }
    }
    return total;
}

/// A lock's own background thread takes CPUs from the workers as part of what the lock costs.
bool has_other_threads(std::size_t workers) {
    // A folder has two links, and one for each folder in it. One thread is the conductor.
    struct stat tasks{};
    return ::stat("/proc/self/task", &tasks) == 0 &&
           tasks.st_nlink > workers + 3 + (arch::thread_sanitizer ? 1 : 0);
}

ThreadRecord clean_record(const Worker& worker, const CleanTime& clean) {
    ThreadRecord record = worker.record();
    std::uint64_t all = 0;
    for (const Slice& slice : worker.slices()) {
        all += slice.operations;
    }
    record.operations = clean.operations_in(worker.slices());
    record.operations_cut = all - record.operations;
    if (!clean.is_whole()) {
        // A thread is on its CPU for all the clean time but its sleeps, which last a slice at most.
        // Where that says little, it had the same CPU time for each operation throughout.
        const double kept =
            all == 0 ? 1 : static_cast<double>(record.operations) / static_cast<double>(all);
        const double slices = std::max(1.0, kept * static_cast<double>(worker.slices().size()));
        const Nanoseconds awake =
            clean.length() * (1 - (static_cast<double>(record.sleeps) / slices));
        record.cpu_time =
            std::min({clean.length(), record.cpu_time, std::max(awake, record.cpu_time * kept)});
    }
    return record;
}

Tail tail_of(const Histogram& histogram, std::uint64_t samples) {
    Tail tail;
    for (std::uint64_t many = 2; many <= samples && tail.size < tail.values.size(); many *= 2) {
        tail.values.at(tail.size++) = static_cast<double>(histogram.exceeded_once_in(many));
    }
    return tail;
}

/// A sample stands for as many waits as its side's stride.
class SampledWaits {
public:
    explicit SampledWaits(std::array<std::uint32_t, 2> strides) : strides_(strides) {}

    void add(double wait_ns, bool is_read) {
        const std::size_t side = is_read ? 1 : 0;
        sides_.at(side).add(static_cast<std::uint64_t>(std::llround(wait_ns)), strides_.at(side));
        ++samples_;
    }

    [[nodiscard]] Observation summary() const {
        Histogram all = sides_[0];
        all.merge(sides_[1]);
        const auto p99_of = [](const Histogram& side) {
            return side.count() == 0 ? std::nullopt
                                     : std::optional(Nanoseconds(side.percentile(99)));
        };
        return {.waits = samples_,
                .wait_p50 = Nanoseconds(all.percentile(50)),
                .wait_p90 = Nanoseconds(all.percentile(90)),
                .wait_p99 = Nanoseconds(all.percentile(99)),
                .write_wait_p99 = p99_of(sides_[0]),
                .read_wait_p99 = p99_of(sides_[1]),
                .tail = tail_of(all, samples_)};
    }

private:
    std::array<std::uint32_t, 2> strides_;
    std::array<Histogram, 2> sides_;
    std::uint64_t samples_ = 0;
};

void add_clean_watching(const Worker& worker, const CleanTime& clean, Watched& total,
                        SampledWaits& waits) {
    std::span<const Watcher::Sample> samples = worker.watcher()->samples();
    for (std::size_t index = 0; index < worker.slices().size(); ++index) {
        const Watched& watched = worker.slices()[index].watched;
        if (clean.share_of(worker.slices(), index) == 1) {
            total.add(watched);
            for (const Watcher::Sample& sample : samples.first(watched.samples)) {
                waits.add(sample.wait_ns, sample.is_read);
            }
        }
        samples = samples.subspan(watched.samples);
    }
}

Observation observe(const Stage& stage, const std::deque<Worker>& workers, const CleanTime& clean) {
    const Clock::time_point closed = stage.window.closed();
    Watched total;
    SampledWaits waits(stage.request.wait_strides);
    for (const Worker& worker : workers) {
        if (worker.watcher() == nullptr || worker.slices().empty()) {
            continue;
        }
        add_clean_watching(worker, clean, total, waits);
        const std::optional<Watcher::LateWait>& late = worker.watcher()->late_wait();
        if (late && late->asked < closed &&
            clean.share_of(worker.slices(), worker.slices().size() - 1) == 1) {
            const Nanoseconds wait = closed - late->asked;
            total.longest_wait = std::max(total.longest_wait, wait);
            if (late->is_sample) {
                waits.add(wait.count(), late->is_read);
            }
        }
    }
    Observation seen = waits.summary();
    seen.wait_max = Nanoseconds(std::round(total.longest_wait.count()));
    seen.successions = total.successions;
    seen.handoffs = total.handoffs;
    seen.node_handoffs = total.node_handoffs;
    seen.longest_streak = total.longest_streak;
    return seen;
}

Latencies total_latencies(const std::deque<Worker>& workers, Nanoseconds window) {
    Histogram all;
    std::uint64_t unserved = 0;
    std::uint64_t backlog = 0;
    for (const Worker& worker : workers) {
        if (const Pacer* pacer = worker.pacer()) {
            all.merge(pacer->latencies());
            unserved += pacer->unserved();
            backlog += pacer->had_no_rest(window) ? pacer->unserved() : 0;
        }
    }
    if (all.count() == 0) {
        return {};
    }
    return {.arrivals = all.count(),
            .unserved = unserved,
            .backlog = backlog,
            .mean = Nanoseconds(all.mean()),
            .p50 = Nanoseconds(all.percentile(50)),
            .p99 = Nanoseconds(all.percentile(99)),
            .p999 = Nanoseconds(all.exceeded_once_in(1000)),
            .max = Nanoseconds(all.max()),
            .tail = tail_of(all, all.count())};
}

/// For a trial that has no slices. A thread that never slept should have run all the time.
bool was_preempted(const Trial& trial, const Group& group) {
    // A hundredth of the time is already the whole of a p99.
    const double share = group.pacing().is_open_loop() ? 0.005 : 0.05;
    const Nanoseconds tolerated =
        std::max<Nanoseconds>(trial.window * share, std::chrono::microseconds(300));
    return !group.layout.oversubscribed() &&
           std::ranges::any_of(trial.threads, [&](const ThreadRecord& thread) {
               return thread.sleeps == 0 && trial.window - thread.cpu_time > tolerated;
           });
}

} // namespace

Trial tally(const Stage& stage, const std::deque<Worker>& workers) {
    const Stretch window{.start = stage.window.opened(), .end = stage.window.closed()};
    std::vector<std::span<const Slice>> slices;
    std::ranges::transform(workers, std::back_inserter(slices), &Worker::slices);
    CleanTime clean(window, slices, stage.slicing.margin());

    Trial trial;
    const bool is_own_doing = !clean.is_whole() && has_other_threads(workers.size());
    trial.disturbed = !is_own_doing && clean.length() < stage.request.window() / 4;
    if (is_own_doing || trial.disturbed) {
        clean = CleanTime(window);
    }
    trial.window = clean.length();
    for (const Worker& worker : workers) {
        trial.threads.push_back(clean_record(worker, clean));
    }
    if (const Group& group = *stage.request.group; !group.can_be_sliced()) {
        trial.disturbed = was_preempted(trial, group);
    }
    for (std::size_t index = 0; index < workers.size(); ++index) {
        if (Pacer* pacer = workers[index].pacer()) {
            pacer->finish(window.end);
            trial.threads[index].cpu_time = pacer->working_part_of(trial.threads[index]);
        }
    }
    trial.counts = total_counts(workers, stage.request.events.size());
    trial.observation = observe(stage, workers, clean);
    trial.latencies = total_latencies(workers, window.end - window.start);
    trial.samples = total_samples(workers, stage.setup);
    trial.memory_nodes = stage.setup.verified_nodes();
    return trial;
}

} // namespace locklab
