#include "report/pages/profile_figures.hpp"

#include "base/text/format.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>

namespace locklab {
namespace {

Shade shade_of(ThreadActivity activity) {
    constexpr std::array<std::optional<std::size_t>, 12> series{2, 1, 3, 7, 5, 0, 6, std::nullopt,
                                                                4, 1, 3, 1};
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
            if (!is_library_frame(*frame)) {
                stack.frames.push_back(frame->function);
            }
        }
        // A holder that unlocks in a tail call has left its own function by then.
        const std::string& name = site.place.site;
        const std::string function =
            name.substr(0, std::min({name.find(" ("), name.find(" < "), name.find(", ")}));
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

} // namespace

bool is_library_frame(const Frame& frame) {
    const std::string& name = frame.function;
    return name.starts_with("std::") || frame.file.find("/c++/") != std::string::npos ||
           name.starts_with("__gthread") || name.starts_with("__libc_start") ||
           name.starts_with("libc.so") || name.starts_with("libstdc++.so") || name == "_start" ||
           name == "start_thread" || name.starts_with("__clone") || name == "clone3" ||
           name == "execute_native_thread_routine";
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
