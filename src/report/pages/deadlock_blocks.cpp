#include "report/pages/deadlock_blocks.hpp"

#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "report/pages/answer.hpp"
#include "report/pages/older_profiles.hpp"
#include "report/pages/order_blocks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>
#include <span>
#include <tuple>

namespace locklab {
namespace {

void add_stuck_group(Drawing& drawing, const StuckGroup& group, std::size_t most_frames) {
    const StuckThread& first = *group.threads.front();
    std::vector<unsigned> ids;
    std::set<std::string> seen;
    std::vector<std::string> holds;
    for (const StuckThread* thread : group.threads) {
        ids.push_back(thread->thread);
        std::ranges::copy_if(
            thread->holds, std::back_inserter(holds),
            [&](const std::string& lock) { return seen.insert(lock).second || thread == &first; });
    }
    const char* ending = ids.size() == 1 ? "s" : "";
    drawing.lines.push_back(fmt::format("  {} hold{} {}", threads_in_words(ids), ending,
                                        holds.empty() ? "nothing" : first_few(holds, 3)));
    drawing.lines.push_back(
        fmt::format("    wait{} for {}{}", ending, first.waits_for,
                    first.held_by.empty() ? "" : ", held by " + threads_in_words(first.held_by)));
    add_stack(drawing, first.place, most_frames);
}

/// Shows the first `most` groups, and counts the threads of the others.
void add_first_groups(Drawing& drawing, std::span<const StuckGroup> groups, std::size_t most,
                      std::string_view role) {
    constexpr std::size_t most_frames = 3;
    std::map<std::string, std::size_t> by_site;
    std::size_t rest = 0;
    for (std::size_t index = 0; index < groups.size(); ++index) {
        if (index < most) {
            add_stuck_group(drawing, groups[index], most_frames);
        } else {
            by_site[groups[index].threads.front()->place.site] += groups[index].threads.size();
            rest += groups[index].threads.size();
        }
    }
    if (rest != 0) {
        const auto& [site, count] =
            *std::ranges::max_element(by_site, {}, [](const auto& entry) { return entry.second; });
        drawing.lines.push_back(fmt::format("  and {} {}, {} at {}", count_of(rest, "more thread"),
                                            role, count == rest ? "all" : std::to_string(count),
                                            site));
    }
}

Drawing drawing_of(const Deadlock& deadlock) {
    constexpr std::size_t most_whole = 4;
    const std::vector<StuckGroup> groups = stuck_groups_of(deadlock);
    Drawing drawing;
    if (groups.size() <= most_whole) {
        for (const StuckGroup& group : groups) {
            add_stuck_group(drawing, group, groups.size() <= 2 ? 6 : 4);
        }
        return drawing;
    }
    const auto awaited =
        static_cast<std::size_t>(std::ranges::count(groups, true, &StuckGroup::is_awaited));
    add_first_groups(drawing, std::span(groups).first(awaited), awaited <= 5 ? awaited : 3,
                     "that others wait for");
    add_first_groups(drawing, std::span(groups).subspan(awaited), awaited == 0 ? 5 : 2,
                     "that cannot go on");
    return drawing;
}

/// Deadlocks at the same places are one mistake. In the order in which each was first seen.
std::vector<std::vector<const Deadlock*>> by_places(const std::vector<Deadlock>& deadlocks) {
    std::vector<std::vector<const Deadlock*>> alike;
    std::map<std::set<std::string>, std::size_t> positions;
    for (const Deadlock& deadlock : deadlocks) {
        if (deadlock.suppression.is_suppressed) {
            continue;
        }
        std::set<std::string> sites;
        for (const StuckThread& thread : deadlock.threads) {
            sites.insert(thread.place.site);
        }
        const std::size_t position = positions.try_emplace(sites, alike.size()).first->second;
        alike.resize(positions.size());
        alike[position].push_back(&deadlock);
    }
    return alike;
}

} // namespace

std::vector<StuckGroup> stuck_groups_of(const Deadlock& deadlock) {
    std::set<unsigned> awaited;
    for (const StuckThread& thread : deadlock.threads) {
        awaited.insert(thread.held_by.begin(), thread.held_by.end());
    }
    std::vector<StuckGroup> groups;
    std::map<std::tuple<bool, std::string, std::string, std::vector<unsigned>>, std::size_t> known;
    for (const StuckThread& thread : deadlock.threads) {
        const bool is_awaited = awaited.contains(thread.thread);
        const auto [entry, is_new] = known.try_emplace(
            {is_awaited, thread.waits_for, thread.place.site, thread.held_by}, groups.size());
        if (is_new) {
            groups.push_back({.is_awaited = is_awaited});
        }
        groups[entry->second].threads.push_back(&thread);
    }
    std::ranges::stable_sort(groups, std::greater(), [](const StuckGroup& group) {
        return std::pair(group.is_awaited, group.is_awaited ? 0 : group.threads.size());
    });
    return groups;
}

std::string threads_in_words(const std::vector<unsigned>& ids) {
    std::vector<std::string> names(ids.size());
    std::ranges::transform(ids, names.begin(), [](unsigned id) { return std::to_string(id); });
    return (ids.size() == 1 ? "thread " : "threads ") + first_few(std::move(names), 2);
}

Page deadlock_page(const Deadlock& deadlock) {
    Page page{Paragraph{.text = fmt::format(
                            "Deadlock in process {}:",
                            deadlock.threads.empty() ? 0 : deadlock.threads.front().process),
                        .tone = Tone::bad},
              drawing_of(deadlock)};
    add_suppression(page, deadlock.suppression);
    if (const DeadlockCause cause = cause_of(deadlock); !cause.reason.empty()) {
        page.emplace_back(Paragraph{.text = std::string(trim(cause.reason + " " + cause.advice))});
    }
    return page;
}

void add_deadlocks(Page& page, const std::vector<Deadlock>& deadlocks) {
    // No further deadlock is begun after this many lines.
    constexpr std::size_t enough_lines = 24;
    constexpr std::size_t lines_of_prose = 6;
    std::size_t lines = 0;
    std::uint64_t left_out = 0;
    for (const std::vector<const Deadlock*>& alike : by_places(deadlocks)) {
        if (lines >= enough_lines) {
            left_out += alike.size();
            continue;
        }
        std::ranges::move(deadlock_page(*alike.front()), std::back_inserter(page));
        lines += drawing_of(*alike.front()).lines.size() + lines_of_prose;
        if (alike.size() > 1) {
            page.emplace_back(Paragraph{.text = "The JSON has " +
                                                count_of(alike.size() - 1, "more deadlock") +
                                                " at the same places."});
        }
    }
    if (left_out != 0) {
        page.emplace_back(Paragraph{.text = "The JSON has " + count_of(left_out, "more deadlock") +
                                            " at other places."});
    }
}

} // namespace locklab
