#include "report/pages/profile_figures.hpp"

#include "base/text/format.hpp"
#include "report/pages/deadlock_blocks.hpp"
#include "report/pages/diagnosis_blocks.hpp"
#include "report/pages/older_profiles.hpp"
#include "result/frames.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>

namespace locklab {
namespace {

Shade shade_of(ThreadActivity activity) {
    constexpr std::array<std::optional<std::size_t>, 12> series{2, 1, 3, 7, 5, 0, 6, std::nullopt,
                                                                4, 8, 9, 10};
    return {.name = std::string(in_words(activity)),
            .series = series.at(static_cast<std::size_t>(activity))};
}

Figure split_of(const ThreadTime& time) {
    SplitBar bar;
    for (const ActivityTime& part : time.activities) {
        bar.key.push_back(shade_of(part.activity));
        bar.key.back().name += " " + format_percent(part.share);
        bar.shares.push_back(part.share);
    }
    return {.caption = "The threads' time, sampled", .chart = std::move(bar)};
}

Figure timeline_of(const ThreadTime& time, std::uint64_t all_threads) {
    Timeline timeline{.axis = {.title = "time since the start", .format = format_time},
                      .end = time.wall_ns};
    std::map<ThreadActivity, std::size_t> shades;
    for (const TimelineRow& row : time.timeline) {
        for (const TimelineSpan& span : row.spans) {
            shades[span.activity] = 0;
        }
    }
    for (auto& [activity, shade] : shades) {
        shade = timeline.key.size();
        timeline.key.push_back(shade_of(activity));
    }
    for (const TimelineRow& row : time.timeline) {
        timeline.rows.push_back({.name = fmt::format("{} {}", row.name, row.thread)});
        for (const TimelineSpan& span : row.spans) {
            timeline.rows.back().stretches.push_back({.from = span.start_ns,
                                                      .to = span.start_ns + span.length_ns,
                                                      .shade = shades[span.activity],
                                                      .detail = span.subject});
        }
    }
    return {.caption = time.timeline.size() < all_threads
                           ? fmt::format("What {} of the {} threads did, sampled",
                                         time.timeline.size(), all_threads)
                           : "What each thread did, sampled",
            .chart = std::move(timeline)};
}

void add_stacks(FlameGraph& graph, const std::string& subject, const std::vector<CallSite>& sites) {
    for (const CallSite& site : sites) {
        FlameGraph::Stack stack{.frames = {subject}, .time_ns = site.time_ns};
        for (auto frame = site.place.stack.rbegin(); frame != site.place.stack.rend(); ++frame) {
            if (is_users_frame(*frame)) {
                stack.frames.push_back(frame->function);
            }
        }
        // A holder that unlocks in a tail call has left its own function by then.
        const std::string function = function_of(site.place);
        if (std::ranges::count(stack.frames, function) == 0) {
            stack.frames.push_back(function);
        }
        if (site.time_ns > 0) {
            graph.stacks.push_back(std::move(stack));
        }
    }
}

/// The recorder's locks, and whatever else the sampler found that threads sleep or spin on.
FlameGraph flame_graph(const Profile& profile, bool of_holders) {
    FlameGraph graph;
    const std::vector<Diagnosis> diagnoses = profile.diagnoses.value_or(std::vector<Diagnosis>());
    const auto is_about = [](const Diagnosis& diagnosis, const ProfiledLock& lock) {
        return lock.wait_total_ns > 0 &&
               (diagnosis.subject == lock.name || diagnosis.subject.ends_with(" " + lock.name));
    };
    for (const ProfiledLock& lock : profile.locks) {
        // A semaphore that no diagnosis names is one that idle threads wait on.
        if (lock.type != "semaphore" || !profile.diagnoses ||
            std::ranges::any_of(diagnoses,
                                [&](const Diagnosis& one) { return is_about(one, lock); })) {
            add_stacks(graph, lock.name, of_holders ? lock.holders : lock.waiters);
        }
    }
    for (const Diagnosis& diagnosis : diagnoses) {
        if (std::ranges::none_of(profile.locks, [&](const ProfiledLock& lock) {
                return is_about(diagnosis, lock);
            })) {
            add_stacks(graph, diagnosis.subject,
                       of_holders ? diagnosis.holders : diagnosis.waiters);
        }
    }
    return graph;
}

/// The heaviest few.
std::vector<std::string> functions_in(const std::vector<CallSite>& sites) {
    constexpr std::size_t most_functions = 3;
    std::map<std::string, double> times;
    double total = 0;
    for (const CallSite& site : sites) {
        times[function_of(site.place)] += site.time_ns;
        total += site.time_ns;
    }
    std::vector<std::pair<std::string, double>> sorted(times.begin(), times.end());
    std::ranges::stable_sort(sorted, std::greater(), &std::pair<std::string, double>::second);
    std::vector<std::string> names;
    for (const auto& [name, time] : sorted) {
        if (names.empty() || (names.size() < most_functions && time >= total / 50)) {
            names.push_back(name);
        }
    }
    return names;
}

WaitDiagram::Row row_of(const Diagnosis& diagnosis) {
    WaitDiagram::Row row{
        .waiters = {.title = diagnosis.threads == 0 ? "waiting in"
                                                    : count_of(diagnosis.threads, "thread") + " in",
                    .names = functions_in(diagnosis.waiters)},
        .subject = {.title = lead_of(diagnosis).text, .names = {diagnosis.subject}}};
    // Holders that have no times were only seen to use the lock.
    const bool are_users = diagnosis.kind <= DiagnosisKind::kernel_wait &&
                           std::ranges::none_of(diagnosis.holders, [](const CallSite& site) {
                               return site.time_ns > 0;
                           });
    if (!diagnosis.holders.empty()) {
        row.awaited = {.title = std::string(are_users ? "used in" : holders_label(diagnosis.kind)),
                       .names = functions_in(diagnosis.holders)};
    } else {
        row.awaited.title = diagnosis.awaited.empty() ? "not seen" : diagnosis.awaited;
    }
    return row;
}

WaitDiagram::Row row_of(const StuckGroup& group, const Deadlock& deadlock) {
    std::vector<unsigned> ids(group.threads.size());
    std::ranges::transform(group.threads, ids.begin(), &StuckThread::thread);
    const StuckThread& first = *group.threads.front();
    WaitDiagram::Row row{
        .waiters = {.title = threads_in_words(ids) + " in", .names = {function_of(first.place)}},
        .subject = {.title = "deadlock:", .names = {first.waits_for}},
        .awaited = {.title = first.held_by.empty() ? "no holder seen"
                                                   : threads_in_words(first.held_by)}};
    const auto holder =
        std::ranges::find_first_of(deadlock.threads, first.held_by, {}, &StuckThread::thread);
    if (holder != deadlock.threads.end()) {
        row.awaited.title += " in";
        row.awaited.names = {function_of(holder->place)};
    }
    return row;
}

} // namespace

void add_wait_diagram(Page& page, const Profile& profile) {
    constexpr std::size_t most_of_deadlocks = 6;
    constexpr std::size_t most_rows = 10;
    WaitDiagram diagram;
    std::size_t all = 0;
    for (const Deadlock& deadlock : profile.deadlocks) {
        for (const StuckGroup& group : stuck_groups_of(deadlock)) {
            if (!deadlock.suppression.is_suppressed && ++all <= most_of_deadlocks) {
                diagram.rows.push_back(row_of(group, deadlock));
            }
        }
    }
    for (const Diagnosis& diagnosis : profile.diagnoses.value_or(std::vector<Diagnosis>())) {
        ++all;
        if (diagram.rows.size() < most_rows) {
            diagram.rows.push_back(row_of(diagnosis));
        }
    }
    if (const std::size_t shown = diagram.rows.size(); shown != 0) {
        page.emplace_back(
            Figure{.caption = "Who waits for whom" +
                              (shown < all ? fmt::format(": {} of {} waits", shown, all) : ""),
                   .chart = std::move(diagram)});
    }
}

void add_thread_figures(Page& page, const Profile& profile) {
    if (!profile.thread_time) {
        return;
    }
    if (!profile.thread_time->activities.empty()) {
        page.emplace_back(split_of(*profile.thread_time));
    }
    if (!profile.thread_time->timeline.empty() && profile.thread_time->wall_ns > 0) {
        page.emplace_back(timeline_of(*profile.thread_time, profile.run.threads));
    }
}

void add_flame_graphs(Page& page, const Profile& profile) {
    for (const bool of_holders : {false, true}) {
        if (FlameGraph graph = flame_graph(profile, of_holders); !graph.stacks.empty()) {
            page.emplace_back(Figure{
                .caption = of_holders
                               ? "Holders: width is the waiting that they caused, with the lock at "
                                 "the bottom"
                               : "Waiters: width is time waited, with the lock at the bottom",
                .chart = std::move(graph)});
        }
    }
}

} // namespace locklab
