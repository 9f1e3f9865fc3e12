#include "report/pages/order_blocks.hpp"

#include "base/text/format.hpp"
#include "report/pages/older_profiles.hpp"
#include "result/frames.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

namespace locklab {
namespace {

/// A to Z, then A2 and so on.
std::string label_of(std::size_t index) {
    constexpr std::size_t letters = 26;
    return std::string(1, static_cast<char>('A' + (index % letters))) +
           (index < letters ? "" : std::to_string((index / letters) + 1));
}

std::string mode_of(const std::string& type, bool is_shared) {
    if (type != "rwlock") {
        return "";
    }
    return is_shared ? " for reading" : " for writing";
}

std::string thread_of(const OrderEdge& edge) {
    return edge.thread == 0 ? "a thread" : fmt::format("thread {}", edge.thread);
}

std::string with_type(const std::string& name, const std::string& type) {
    return type.empty() ? name : type + " " + name;
}

void add_cycle(Page& page, const Cycle& cycle) {
    Drawing drawing;
    CycleDiagram loop;
    constexpr std::size_t most_whole = 6;
    const std::size_t shown = cycle.edges.size() <= most_whole ? cycle.edges.size() : 2;
    // The last step that is shown takes one more lock, which needs its label too.
    for (std::size_t index = 0; index < std::min(shown + 1, cycle.edges.size()); ++index) {
        const OrderEdge& edge = cycle.edges[index];
        const auto before = std::span(cycle.edges).first(index);
        const bool is_another = std::ranges::any_of(before, [&](const OrderEdge& other) {
            return other.from == edge.from && other.from_type == edge.from_type;
        });
        loop.steps.push_back(
            {.label = label_of(index),
             .name = (is_another ? "another " : "") + with_type(edge.from, edge.from_type)});
        add_with_callers(drawing, fmt::format("  {}: ", label_of(index)), loop.steps.back().name);
    }
    for (std::size_t index = 0; index < shown; ++index) {
        const OrderEdge& edge = cycle.edges[index];
        const std::string holds = fmt::format("{} holds {}{}", thread_of(edge), label_of(index),
                                              mode_of(edge.from_type, edge.from_shared));
        const std::string takes =
            fmt::format("takes {}{}", label_of((index + 1) % cycle.edges.size()),
                        mode_of(edge.to_type, edge.to_shared));
        drawing.lines.push_back("  " + holds +
                                (edge.from_site.empty() ? "" : ", taken in " + edge.from_site));
        drawing.lines.push_back("    and " + takes);
        add_stack(drawing, edge.place);
        loop.steps[index].arrow = fmt::format("{} and {} in {}", holds, takes, edge.place.site);
    }
    if (shown < cycle.edges.size()) {
        loop.steps.back().arrow = fmt::format(
            "and {} more steps, which the JSON has, lead back to A", cycle.edges.size() - shown);
        drawing.lines.push_back("  " + loop.steps.back().arrow);
    }
    page.emplace_back(
        Paragraph{.text = "Lock-order cycle, which can deadlock:", .tone = Tone::bad});
    page.emplace_back(Figure{.caption = "", .chart = std::move(loop)});
    page.emplace_back(std::move(drawing));
    add_suppression(page, cycle.suppression);
}

void add_nested_wait(Page& page, const OrderEdge& edge) {
    Drawing drawing;
    add_with_callers(drawing, fmt::format("  {} holds ", thread_of(edge)),
                     with_type(edge.from, edge.from_type) +
                         mode_of(edge.from_type, edge.from_shared));
    if (!edge.from_site.empty()) {
        drawing.lines.push_back("      taken in " + edge.from_site);
    }
    add_with_callers(drawing, "    and waits on ", with_type(edge.to, edge.to_type));
    add_stack(drawing, edge.place);
    page.emplace_back(Paragraph{.text = "Wait on a condition variable under an outer lock, which "
                                        "deadlocks if the signaller needs that lock:",
                                .tone = Tone::bad});
    page.emplace_back(std::move(drawing));
    add_suppression(page, edge.suppression);
}

/// A library's findings are seldom the user's to fix, and one line can cover them all.
void add_library_hints(Page& page, const std::vector<OrderEdge>& nested_waits) {
    std::map<std::string, std::size_t> counts;
    for (const OrderEdge& edge : nested_waits) {
        if (!edge.suppression.is_suppressed && edge.module.find(".so") != std::string::npos) {
            ++counts[edge.module];
        }
    }
    for (const auto& [library, count] : counts) {
        page.emplace_back(Paragraph{
            .text = fmt::format("The library {0} has {1}. To suppress them all: nested-wait:{0}",
                                library, count_of(count, "such wait"))});
    }
}

void add_suppressed(Page& page, const Profile& profile) {
    std::map<std::string, std::size_t> counts;
    const auto count = [&](const auto& findings) {
        for (const auto& finding : findings) {
            if (finding.suppression.is_suppressed) {
                ++counts[finding.suppression.line];
            }
        }
    };
    count(profile.cycles);
    count(profile.nested_waits);
    count(profile.deadlocks);
    Table table{.caption = "Suppressed", .columns = {left_column("by the line"), {"findings"}}};
    for (const auto& [line, findings] : counts) {
        table.rows.push_back({{line}, {std::to_string(findings)}});
    }
    if (!table.rows.empty()) {
        page.emplace_back(std::move(table));
    }
}

} // namespace

void add_frame(Drawing& drawing, const Frame& frame, bool is_first) {
    drawing.lines.push_back(
        fmt::format("      {} {}", is_first ? "at  " : "from", frame.in_words()));
}

void add_stack(Drawing& drawing, const CodePlace& place, std::size_t most_frames) {
    const std::string function = function_of(place);
    std::size_t shown = 0;
    for (const Frame& frame : place.stack) {
        if (shown == 0 ? frame.function == function
                       : shown < most_frames && is_users_frame(frame)) {
            add_frame(drawing, frame, shown++ == 0);
        }
    }
    if (shown == 0 && !place.site.empty()) {
        add_frame(drawing, {.function = place.site}, true);
    }
}

void add_with_callers(Drawing& drawing, const std::string& lead, const std::string& text) {
    constexpr std::size_t columns = 80;
    drawing.lines.push_back(lead);
    for (std::size_t at = 0; at < text.size();) {
        const std::size_t end =
            std::min({text.find(" < ", at + 1), text.find(" released in ", at + 1), text.size()});
        if (at > 0 && drawing.lines.back().size() + end - at > columns) {
            drawing.lines.emplace_back(lead.size() + 1, ' ');
        }
        drawing.lines.back() += text.substr(at, end - at);
        at = end;
    }
}

void add_suppression(Page& page, const Suppression& suppression) {
    if (!suppression.line.empty()) {
        const char* lead =
            suppression.is_suppressed ? "  suppressed by: " : "  a line for --suppress: ";
        // It is for pasting into a file.
        page.emplace_back(
            Drawing{.lines = {lead + suppression.line}, .overflow = Drawing::Overflow::unbroken});
    }
}

void add_order_findings(Page& page, const Profile& profile) {
    constexpr std::size_t most_cycles = 5;
    std::size_t cycles = 0;
    for (const Cycle& cycle : profile.cycles) {
        if (!cycle.suppression.is_suppressed && ++cycles <= most_cycles) {
            add_cycle(page, cycle);
        }
    }
    if (cycles > most_cycles) {
        page.emplace_back(
            Paragraph{.text = "The JSON has " +
                              count_of(cycles - most_cycles, "more lock-order cycle") + "."});
    }
    for (const OrderEdge& edge : profile.nested_waits) {
        if (!edge.suppression.is_suppressed) {
            add_nested_wait(page, edge);
        }
    }
    add_library_hints(page, profile.nested_waits);
    add_suppressed(page, profile);
}

} // namespace locklab
