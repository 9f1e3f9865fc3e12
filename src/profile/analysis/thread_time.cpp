#include "profile/analysis/thread_time.hpp"

#include <algorithm>
#include <numeric>

namespace locklab {
namespace {

using namespace samples;

std::vector<ActivityTime> add_up(const Account& account) {
    std::vector<ActivityTime> times;
    double total_ns = 0;
    for (std::size_t index = 0; index < names_of(ThreadActivity{}).size(); ++index) {
        const auto activity = static_cast<ThreadActivity>(index);
        if (const double time_ns = account.time_in(activity); time_ns >= 1) {
            times.push_back({.activity = activity, .time_ns = time_ns});
            total_ns += time_ns;
        }
    }
    for (ActivityTime& time : times) {
        std::uint64_t count = 0;
        for (const Part& part : account.parts) {
            count += part.activity == time.activity ? part.count : 0;
        }
        time.share = time.time_ns / total_ns;
        // With no samples it is the scheduler's own figure.
        time.share_error = count == 0 ? 0 : sampling_error(time.share, count);
    }
    return times;
}

TimelineRow row_of(const Samples& samples, const Account& account, const Thread& thread) {
    TimelineRow row{.process = thread.process, .thread = thread.id, .name = thread.name};
    bool is_joined = false;
    for (std::size_t index = 0; index < thread.moments.size(); ++index) {
        const Moment moment = thread.moments[index];
        const double start_ns = static_cast<double>(index) * samples.moment_ns;
        if (moment.state == Moment::State::absent || start_ns >= samples.wall_ns) {
            is_joined = false;
            continue;
        }
        TimelineSpan span{.start_ns = start_ns,
                          .length_ns = std::min(samples.moment_ns, samples.wall_ns - start_ns)};
        if (moment.state == Moment::State::queued) {
            span.activity = ThreadActivity::cpu_wait;
        } else if (moment.entry != 0) {
            const std::size_t first =
                moment.state == Moment::State::asleep ? 0 : samples.sleeps.size();
            const Part& part = account.parts.at(first + moment.entry - 1);
            span.activity = part.activity;
            span.subject = part.subject;
        }
        if (is_joined && row.spans.back().activity == span.activity &&
            row.spans.back().subject == span.subject) {
            row.spans.back().length_ns += span.length_ns;
        } else {
            row.spans.push_back(std::move(span));
        }
        is_joined = true;
    }
    return row;
}

std::vector<TimelineRow> make_timeline(const Samples& samples, const Account& account) {
    constexpr std::size_t most_rows = 64;
    std::vector<double> active_ns;
    for (const Thread& thread : samples.threads) {
        active_ns.push_back(thread.id == 0 ? -1 : thread.cpu_ns + thread.queued_ns);
    }
    for (const Part& part : account.parts) {
        if (part.is_asleep && part.activity != ThreadActivity::idle &&
            active_ns[part.thread] >= 0) {
            active_ns[part.thread] += part.time_ns;
        }
    }
    std::vector<std::size_t> chosen(samples.threads.size());
    std::iota(chosen.begin(), chosen.end(), 0);
    std::erase_if(chosen, [&](std::size_t index) { return active_ns[index] < 0; });
    std::ranges::stable_sort(chosen, std::greater(),
                             [&](std::size_t index) { return active_ns[index]; });
    chosen.resize(std::min(chosen.size(), most_rows));
    std::ranges::sort(chosen);
    std::vector<TimelineRow> rows;
    for (const std::size_t index : chosen) {
        rows.push_back(row_of(samples, account, samples.threads[index]));
    }
    return rows;
}

} // namespace

ThreadTime split_time(const Samples& samples, const Account& account) {
    ThreadTime time;
    time.wall_ns = samples.wall_ns;
    time.looks = samples.looks;
    for (const Busy& busy : samples.busy) {
        time.clock_samples += busy.count;
    }
    time.activities = add_up(account);
    if (samples.throttled_ns > 0) {
        time.throttled_ns = samples.throttled_ns;
        time.throttling_cgroup = samples.throttling_cgroup;
    }
    time.timeline = make_timeline(samples, account);
    return time;
}

} // namespace locklab
