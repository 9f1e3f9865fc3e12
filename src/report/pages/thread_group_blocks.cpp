#include "report/pages/thread_group_blocks.hpp"

#include "base/text/format.hpp"
#include "report/pages/answer.hpp"
#include "report/pages/order_blocks.hpp"
#include "result/frames.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace locklab {
namespace {

std::string heading_of(const ThreadGroup& group) {
    const std::string who = count_of(group.threads, "thread") +
                            (group.names.empty() ? "" : " (" + first_few(group.names, 2) + ")");
    const std::string what =
        group.waits_on.empty()
            ? std::string(in_words(group.activity))
            : fmt::format("{} on {}, {}",
                          group.activity == ThreadActivity::idle ? "idle" : "waiting",
                          group.waits_on,
                          group.wakeups == 0 ? "never woke"
                                             : "woke at least " + count_of(group.wakeups, "time"));
    return fmt::format("  {}, {}: {}", who, format_percent(group.share), what);
}

/// The call that waits, and then the program's own frames. Idle threads get only the latter.
Drawing lines_of_group(const ThreadGroup& group) {
    const bool is_idle = group.activity == ThreadActivity::idle;
    const std::size_t most_frames = is_idle ? 2 : 5;
    const bool has_own = std::ranges::any_of(group.stack, is_users_frame);
    Drawing drawing{.lines = {heading_of(group)}};
    std::size_t shown = 0;
    for (const Frame& frame : group.stack) {
        if (shown < most_frames &&
            (is_users_frame(frame) || !has_own || (shown == 0 && !is_idle))) {
            add_frame(drawing, frame, shown++ == 0);
        }
    }
    return drawing;
}

/// In step with `groups`, and empty for those that do not fit.
std::vector<Drawing> drawings_that_fit(const std::vector<ThreadGroup>& groups) {
    std::size_t room = 33;
    std::vector<Drawing> drawings(groups.size());
    for (const bool of_idle : {false, true}) {
        for (std::size_t index = 0; index < groups.size(); ++index) {
            if ((groups[index].activity == ThreadActivity::idle) != of_idle) {
                continue;
            }
            Drawing drawing = lines_of_group(groups[index]);
            if (drawing.lines.size() > room) {
                return drawings;
            }
            room -= drawing.lines.size();
            drawings[index] = std::move(drawing);
        }
    }
    return drawings;
}

} // namespace

void add_thread_groups(Page& page, const std::vector<ThreadGroup>& groups) {
    if (groups.empty()) {
        return;
    }
    Drawing all{.lines = {"Where the threads are, with each group's share of all their time:"}};
    const std::vector<Drawing> drawings = drawings_that_fit(groups);
    std::uint64_t groups_left_out = 0;
    std::uint64_t threads_left_out = 0;
    for (std::size_t index = 0; index < groups.size(); ++index) {
        std::ranges::copy(drawings[index].lines, std::back_inserter(all.lines));
        if (drawings[index].lines.empty()) {
            ++groups_left_out;
            threads_left_out += groups[index].threads;
        }
    }
    if (groups_left_out != 0) {
        all.lines.push_back(fmt::format("  and {}, with {}, which the JSON has",
                                        count_of(groups_left_out, "more group"),
                                        count_of(threads_left_out, "thread")));
    }
    page.emplace_back(std::move(all));
}

} // namespace locklab
