#include "profile/wording/thread_tables.hpp"

#include "profile/analysis/sites.hpp"
#include "profile/analysis/threads.hpp"
#include "profile/wording/names.hpp"

namespace locklab {
namespace {

using namespace sampled;

ThreadTime thread_time_of(const Findings& findings) {
    const Scene& scene = findings.scene;
    ThreadTime time;
    time.wall_ns = scene.totals().wall_ns();
    time.looks = scene.totals().looks;
    for (const SampleTotal& total : scene.totals().samples) {
        time.clock_samples += total.count;
    }
    time.activities = time_by_activity(findings.account);
    if (scene.evidence().throttled_ns > 0) {
        time.throttled_ns = static_cast<double>(scene.evidence().throttled_ns);
        time.throttling_cgroup = scene.evidence().throttling_cgroup;
    }
    for (const auto& [id, stretches] : timeline_of(findings)) {
        const Thread& thread = scene.thread(id);
        TimelineRow& row = time.timeline.emplace_back(
            TimelineRow{.process = thread.process, .thread = thread.id, .name = thread.name});
        for (const TimelineStretch& stretch : stretches) {
            row.spans.push_back(
                {.start_ns = stretch.start_ns,
                 .length_ns = stretch.length_ns,
                 .activity = stretch.activity,
                 .subject = stretch.sleep == 0
                                ? ""
                                : subject_of(scene, findings.queues.of(stretch.sleep))});
        }
    }
    return time;
}

std::vector<ThreadGroup> thread_groups_of(const Findings& findings, double all_ns) {
    constexpr std::size_t most_names = 4;
    std::vector<ThreadGroup> groups;
    for (Gathering& gathering : gather_threads(findings)) {
        ThreadGroup& group = groups.emplace_back(ThreadGroup{
            .threads = gathering.threads.size(),
            .share = std::min(1.0, ratio(gathering.time_ns, all_ns)),
            .waits_on = gathering.sleep == 0
                            ? ""
                            : awaited_in(findings.scene, findings.queues.of(gathering.sleep),
                                         gathering.sleep),
            .wakeups = gathering.wakeups,
            .activity = gathering.activity,
            .stack = std::move(gathering.stack)});
        for (const ThreadId thread : gathering.threads) {
            const std::string& name = findings.scene.thread(thread).name;
            if (group.names.size() < most_names && !name.empty() &&
                std::ranges::count(group.names, name) == 0) {
                group.names.push_back(name);
            }
        }
    }
    return groups;
}

std::vector<SampledWait> sampled_waits_of(const Findings& findings) {
    constexpr std::size_t most_waits = 500;
    const Scene& scene = findings.scene;
    std::map<std::tuple<StackId, const WaitQueue*, ThreadActivity>, Part> sums;
    for (const Part& part : findings.account.parts()) {
        if (part.sleep != 0 && part.time_ns > 0) {
            Part& sum =
                sums.try_emplace(
                        {part.stack, &findings.queues.of(part.sleep), part.activity},
                        Part{.activity = part.activity, .stack = part.stack, .sleep = part.sleep})
                    .first->second;
            sum.count += part.count;
            sum.time_ns += part.time_ns;
        }
    }
    std::vector<Part> parts;
    for (const auto& [key, sum] : sums) {
        parts.push_back(sum);
    }
    // If some have to go, it is the idle ones.
    std::ranges::stable_sort(parts, std::greater(), [](const Part& part) {
        return std::pair(part.activity != ThreadActivity::idle, part.time_ns);
    });
    parts.resize(std::min(parts.size(), most_waits));
    std::ranges::stable_sort(parts, std::greater(), &Part::time_ns);
    std::vector<SampledWait> waits;
    for (const Part& part : parts) {
        const WaitQueue& queue = findings.queues.of(part.sleep);
        waits.push_back({.subject = is_lost(part.activity) && queue.nature != Nature::join
                                        ? subject_of(scene, queue)
                                        : awaited_in(scene, queue, part.sleep),
                         .activity = part.activity,
                         .site = {.place = place_in(scene.stack(part.stack),
                                                    scene.meaning_of_sleep(part.sleep).site),
                                  .count = part.count,
                                  .time_ns = part.time_ns}});
    }
    return waits;
}

} // namespace

void add_thread_tables(const Findings& findings, Profile& profile) {
    double all_ns = 0;
    for (const ActivityTime& time :
         profile.thread_time.emplace(thread_time_of(findings)).activities) {
        all_ns += time.time_ns;
    }
    profile.thread_groups = thread_groups_of(findings, all_ns);
    profile.sampled_waits = sampled_waits_of(findings);
}

} // namespace locklab
