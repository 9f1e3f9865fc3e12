#include "report/pages/diagnosis_blocks.hpp"

#include "base/text/format.hpp"
#include "report/pages/older_profiles.hpp"
#include "result/frames.hpp"
#include "result/profile_comparison.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <span>

namespace locklab {
namespace {

/// The function that called the site's, if it has a name and is the program's own.
std::string caller_of(const CodePlace& place) {
    const auto frame = std::ranges::find(place.stack, place.site, &Frame::in_words);
    if (frame == place.stack.end() || std::next(frame) == place.stack.end()) {
        return "";
    }
    const Frame& caller = *std::next(frame);
    // A lambda has no name but that of its call operator.
    const bool says_nothing =
        !is_users_frame(caller) || is_unnamed(caller) || caller.function.starts_with("operator");
    return says_nothing ? "" : ", from " + caller.function;
}

bool are_timed(const std::vector<CallSite>& sites) {
    return std::ranges::any_of(sites, [](const CallSite& site) { return site.time_ns > 0; });
}

void add_sites(Drawing& drawing, std::string_view role, const std::vector<CallSite>& stacks) {
    constexpr std::size_t most_shown = 3;
    const bool has_times = are_timed(stacks);
    std::vector<std::pair<std::string, double>> sites;
    double total = 0;
    for (const CallSite& stack : stacks) {
        const std::string text = stack.place.site + caller_of(stack.place);
        auto site = std::ranges::find(sites, text, &std::pair<std::string, double>::first);
        site = site == sites.end() ? sites.insert(site, {text, 0}) : site;
        site->second += stack.time_ns;
        total += stack.time_ns;
    }
    std::ranges::stable_sort(sites, std::greater(), &std::pair<std::string, double>::second);
    sites.resize(std::min(sites.size(), most_shown));
    for (const auto& [text, time_ns] : sites) {
        if (!has_times || time_ns >= total / 50) {
            drawing.lines.push_back(fmt::format("  {:<8}{:>{}}  {}", role,
                                                has_times ? format_percent(time_ns / total) : "",
                                                14 - std::max<std::size_t>(role.size(), 8), text));
        }
    }
}

Drawing sites_of(const Diagnosis& diagnosis) {
    const bool is_stuck = diagnosis.kind == DiagnosisKind::stuck;
    // A lock's sites that have no times were only seen to use it.
    const bool is_of_lock = !is_stuck && diagnosis.kind != DiagnosisKind::resource_wait &&
                            diagnosis.kind != DiagnosisKind::bottleneck;
    const auto label = [&](const std::vector<CallSite>& sites, std::string_view role) {
        return is_of_lock && !are_timed(sites) ? "used in" : role;
    };
    Drawing sites;
    add_sites(sites, label(diagnosis.waiters, is_stuck ? "stands in" : "waits in"),
              diagnosis.waiters);
    add_sites(sites, label(diagnosis.holders, holders_label(diagnosis.kind)), diagnosis.holders);
    if (!diagnosis.awaited.empty()) {
        sites.lines.push_back(fmt::format("  {:<14}  {}", "waits for", diagnosis.awaited));
    }
    return sites;
}

void add_diagnosis(Page& page, const Diagnosis& diagnosis, bool is_in_answer) {
    Drawing sites = sites_of(diagnosis);
    if (!is_in_answer) {
        page.emplace_back(Paragraph{.text = diagnosis.text, .lead = lead_of(diagnosis)});
    } else if (!sites.lines.empty()) {
        page.emplace_back(Paragraph{.text = diagnosis.kind == DiagnosisKind::stuck
                                                ? "Call sites of the stuck threads:"
                                                : "Call sites for " + diagnosis.subject + ":"});
    }
    if (!sites.lines.empty()) {
        page.emplace_back(std::move(sites));
    }
    if (!is_in_answer && !diagnosis.advice.empty()) {
        page.emplace_back(Paragraph{.text = diagnosis.advice, .lead = {.text = "Advice:"}});
    }
}

void add_unshown(Page& page, std::span<const Diagnosis> diagnoses) {
    constexpr std::size_t most_named = 4;
    Drawing drawing{.lines = {"Lesser diagnoses, which the JSON has in full:"}};
    for (const Diagnosis& diagnosis : diagnoses.first(std::min(diagnoses.size(), most_named))) {
        drawing.lines.push_back("  " + lead_of(diagnosis).text + " " + diagnosis.subject);
    }
    if (diagnoses.size() > most_named) {
        drawing.lines.push_back(fmt::format("  and {} more", diagnoses.size() - most_named));
    }
    page.emplace_back(std::move(drawing));
}

void add_thread_time(Page& page, const ThreadTime& time) {
    Table table{
        .caption =
            fmt::format("Where the threads' time went; ~ is sampled, from {} and {}",
                        count_of(time.looks, "look"), count_of(time.clock_samples, "clock sample")),
        .columns = {left_column("threads were"), {"time"}, {"of all"}, {"+/-"}, {"of active"}}};
    const auto is_active = [](const ActivityTime& each) {
        return each.activity != ThreadActivity::idle && each.activity != ThreadActivity::unknown;
    };
    double active_ns = 0;
    for (const ActivityTime& each : time.activities) {
        active_ns += is_active(each) ? each.time_ns : 0;
    }
    for (const ActivityTime& each : time.activities) {
        const std::string mark = each.activity == ThreadActivity::cpu_wait ? "" : "~";
        if (each.share >= 0.005 || (is_active(each) && each.time_ns >= active_ns / 100)) {
            table.rows.push_back(
                {{std::string(in_words(each.activity))},
                 {mark + format_time(each.time_ns)},
                 {mark + format_percent(each.share)},
                 {each.share_error > 0 ? format_percent(each.share_error) : "-"},
                 {is_active(each) ? mark + format_percent(each.time_ns / active_ns) : "-"}});
        }
    }
    page.emplace_back(std::move(table));
    if (time.throttled_ns) {
        page.emplace_back(Paragraph{
            .text =
                fmt::format("The CPU limit of cgroup {} throttled it for {}, summed over the CPUs.",
                            time.throttling_cgroup, format_time(*time.throttled_ns))});
    }
}

} // namespace

std::string size_in_words(const Diagnosis& diagnosis) {
    if (diagnosis.kind == DiagnosisKind::stall) {
        return diagnosis.longest_ns ? format_time(*diagnosis.longest_ns) : "";
    }
    return diagnosis.kind == DiagnosisKind::stuck ? "" : format_percent(diagnosis.share);
}

std::string_view holders_label(DiagnosisKind kind) {
    switch (kind) {
    case DiagnosisKind::resource_wait:
        return "inside";
    case DiagnosisKind::bottleneck:
        return "busy in";
    case DiagnosisKind::stuck:
        return "stands in";
    default:
        return "held in";
    }
}

Cell lead_of(const Diagnosis& diagnosis) {
    std::string size = size_in_words(diagnosis);
    if (diagnosis.share_error && is_measured_by_share(diagnosis.kind)) {
        size += " +/- " + format_percent(*diagnosis.share_error);
    }
    return {.text = name_of(diagnosis.kind) + (size.empty() ? "" : ", " + size) + ":",
            .tone = Tone::bad};
}

void add_diagnoses(Page& page, const Profile& profile) {
    constexpr std::size_t most_in_full = 3;
    if (profile.diagnoses) {
        const std::span all(*profile.diagnoses);
        const Diagnosis* stated = conclusion_of(profile).diagnosis;
        for (const Diagnosis& diagnosis : all.first(std::min(all.size(), most_in_full))) {
            add_diagnosis(page, diagnosis, &diagnosis == stated);
        }
        if (all.size() > most_in_full) {
            add_unshown(page, all.subspan(most_in_full));
        }
    }
    // A few looks at a short run are no basis for a table.
    if (profile.thread_time && profile.thread_time->looks >= 10) {
        add_thread_time(page, *profile.thread_time);
    }
}

} // namespace locklab
