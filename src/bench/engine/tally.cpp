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

void add_clean_watching(const Worker& worker, const CleanTime& clean, Watched& total,
                        Histogram& waits) {
    std::span<const float> samples = worker.watcher()->samples();
    for (std::size_t index = 0; index < worker.slices().size(); ++index) {
        const Watched& watched = worker.slices()[index].watched;
        if (clean.share_of(worker.slices(), index) == 1) {
            total.add(watched);
            for (const float wait : samples.first(watched.samples)) {
                waits.add(static_cast<std::uint64_t>(std::llround(wait)));
            }
        }
        samples = samples.subspan(watched.samples);
    }
}

Observation observe(const std::deque<Worker>& workers, const CleanTime& clean,
                    Clock::time_point closed) {
    Watched total;
    Histogram waits;
    for (const Worker& worker : workers) {
        if (worker.watcher() == nullptr || worker.slices().empty()) {
            continue;
        }
        add_clean_watching(worker, clean, total, waits);
        const std::optional<Watcher::LateWait>& late = worker.watcher()->late_wait();
        if (late && late->asked < closed &&
            clean.share_of(worker.slices(), worker.slices().size() - 1) == 1) {
            const Clock::duration wait = closed - late->asked;
            total.longest_wait = std::max<Nanoseconds>(total.longest_wait, wait);
            if (late->is_sample) {
                waits.add(static_cast<std::uint64_t>(wait.count()));
            }
        }
    }
    return {.waits = waits.count(),
            .wait_p50 = Nanoseconds(waits.percentile(50)),
            .wait_p90 = Nanoseconds(waits.percentile(90)),
            .wait_p99 = Nanoseconds(waits.percentile(99)),
            .wait_max = Nanoseconds(std::round(total.longest_wait.count())),
            .successions = total.successions,
            .handoffs = total.handoffs,
            .node_handoffs = total.node_handoffs,
            .longest_streak = total.longest_streak};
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
    trial.counts = total_counts(workers, stage.request.events.size());
    trial.observation = observe(workers, clean, window.end);
    trial.samples = total_samples(workers, stage.setup);
    trial.memory_nodes = stage.setup.verified_nodes();
    return trial;
}

} // namespace locklab
