#include "profile/findings/comparison.hpp"

#include "base/text/format.hpp"
#include "base/text/strings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

namespace locklab {
namespace {

/// "made in Cache::Cache (cache.cpp:12)" as "made in Cache::Cache (cache.cpp)".
std::string without_lines(const std::string& name) {
    std::string kept;
    for (std::size_t at = 0; at < name.size(); ++at) {
        const std::size_t end = name[at] == ':' ? name.find_first_not_of("0123456789", at + 1) : at;
        at = end != std::string::npos && end > at + 1 && name[end] == ')' ? end : at;
        kept += name[at];
    }
    return kept;
}

std::string bare_name(const std::string& name) {
    return without_lines(name.substr(0, name.find(" < ")));
}

using Keys = std::vector<std::pair<std::string, std::string>>;

/// For each name and type after, its position before. Looser rules get what stricter ones leave.
std::vector<std::optional<std::size_t>> match(const Keys& before, const Keys& after) {
    std::vector<std::optional<std::size_t>> matches(after.size());
    std::vector<bool> is_taken(before.size());
    using Rule = std::string (*)(const std::string&);
    const Rule exactly = [](const std::string& name) { return name; };
    for (const auto& [rule, needs_type] : {std::pair<Rule, bool>{exactly, true},
                                           {without_lines, true},
                                           {bare_name, true},
                                           {without_lines, false}}) {
        std::multimap<std::pair<std::string, std::string>, std::size_t> open;
        for (std::size_t index = 0; index < before.size(); ++index) {
            if (!is_taken[index]) {
                open.insert(
                    {{rule(before[index].first), needs_type ? before[index].second : ""}, index});
            }
        }
        for (std::size_t index = 0; index < after.size(); ++index) {
            const auto [found, end] =
                open.equal_range({rule(after[index].first), needs_type ? after[index].second : ""});
            if (!matches[index] && found != end) {
                matches[index] = found->second;
                is_taken[found->second] = true;
                open.erase(found);
            }
        }
    }
    return matches;
}

/// Calls `add` with each pair. A side that has no partner is paired with null.
template <class Item, class Key, class Add>
void pair_up(const std::vector<Item>& before, const std::vector<Item>& after, Key key_of, Add add) {
    Keys old_keys;
    Keys new_keys;
    std::ranges::transform(before, std::back_inserter(old_keys), key_of);
    std::ranges::transform(after, std::back_inserter(new_keys), key_of);
    std::vector<bool> is_paired(before.size());
    std::size_t index = 0;
    for (const std::optional<std::size_t> old : match(old_keys, new_keys)) {
        add(old ? &before[*old] : nullptr, &after[index++]);
        if (old) {
            is_paired[*old] = true;
        }
    }
    for (index = 0; index < before.size(); ++index) {
        if (!is_paired[index]) {
            add(&before[index], nullptr);
        }
    }
}

std::optional<LockFigures> figures_of(const ProfiledLock* lock) {
    if (lock == nullptr) {
        return std::nullopt;
    }
    return LockFigures{lock->acquisitions, lock->contentions, lock->wait_total_ns,
                       lock->hold_total_ns};
}

double waited(const std::optional<LockFigures>& figures) {
    return figures ? figures->wait_total_ns : 0;
}

std::vector<LockChange> lock_changes(const Profile& before, const Profile& after) {
    std::vector<LockChange> changes;
    pair_up(
        before.locks, after.locks,
        [](const ProfiledLock& lock) { return std::pair(lock.name, lock.type); },
        [&](const ProfiledLock* old, const ProfiledLock* now) {
            const ProfiledLock& named = now != nullptr ? *now : *old;
            changes.push_back({named.name, named.type, figures_of(old), figures_of(now)});
        });
    std::ranges::stable_sort(changes, std::greater(), [](const LockChange& change) {
        return std::abs(waited(change.after) - waited(change.before));
    });
    return changes;
}

std::vector<DiagnosisChange> diagnosis_changes(const std::vector<Diagnosis>& before,
                                               const std::vector<Diagnosis>& after) {
    const auto share_of = [](const Diagnosis* one) {
        return one == nullptr ? std::nullopt : std::optional(one->share);
    };
    std::vector<DiagnosisChange> changes;
    pair_up(
        before, after,
        // With the kind in the name, so that no rule matches one kind with another.
        [](const Diagnosis& one) {
            return std::pair(std::to_string(static_cast<int>(one.kind)) + one.subject,
                             std::string());
        },
        [&](const Diagnosis* old, const Diagnosis* now) {
            const Diagnosis& named = now != nullptr ? *now : *old;
            changes.push_back({named.kind, named.subject, share_of(old), share_of(now)});
        });
    std::ranges::stable_sort(changes, std::greater(), [](const DiagnosisChange& change) {
        return std::abs(change.after.value_or(0) - change.before.value_or(0));
    });
    return changes;
}

std::vector<ActivityChange> activity_changes(const ThreadTime& before, const ThreadTime& after) {
    std::map<ThreadActivity, ActivityChange> by_activity;
    for (const auto& [time, share] :
         {std::pair{&before, &ActivityChange::before}, {&after, &ActivityChange::after}}) {
        for (const ActivityTime& part : time->activities) {
            ActivityChange& change = by_activity[part.activity];
            change.activity = part.activity;
            change.*share = part.share;
            change.error = std::hypot(change.error, part.share_error);
        }
    }
    std::vector<ActivityChange> changes;
    for (const auto& [activity, change] : by_activity) {
        changes.push_back(change);
    }
    std::ranges::stable_sort(changes, std::greater(), [](const ActivityChange& change) {
        return std::abs(change.after - change.before);
    });
    return changes;
}

std::string change_of_verdict(std::optional<ProfileVerdict> before,
                              std::optional<ProfileVerdict> after) {
    if (!before || !after) {
        return "";
    }
    return *before == *after
               ? fmt::format("The verdict is still {}. ", name_of(*after))
               : fmt::format("The verdict went from {} to {}. ", name_of(*before), name_of(*after));
}

/// The largest fall and the largest rise, which mostly mirror each other.
std::string change_of_split(const std::vector<ActivityChange>& changes) {
    // Two runs of one program differ by about this much.
    constexpr double least_change = 0.02;
    std::vector<std::string> clauses;
    for (const double sign : {-1.0, 1.0}) {
        const auto found = std::ranges::find_if(changes, [&](const ActivityChange& change) {
            return sign * (change.after - change.before) > std::max(change.error, least_change);
        });
        if (found != changes.end()) {
            clauses.push_back(fmt::format("{} {} from {} to {}", in_words(found->activity),
                                          sign < 0 ? "fell" : "rose", format_percent(found->before),
                                          format_percent(found->after)));
        }
    }
    if (clauses.empty()) {
        return changes.empty() ? "" : " The split of the threads' time did not clearly change.";
    }
    return " The share of time that threads were " + join(clauses, ", and the share ") + ".";
}

ComparedProfile side_of(const Profile& profile) {
    return {.file = {},
            .program = profile.run.program,
            .wall_ns = profile.run.wall_ns,
            .threads = profile.run.threads,
            .is_whole = profile.run.was_recorded.value_or(true) && profile.run.unrecorded.empty() &&
                        profile.run.left_running == 0,
            .cycles = profile.cycles.size(),
            .nested_waits = profile.nested_waits.size(),
            .deadlocks = profile.deadlocks.size(),
            .verdict = profile.run.verdict};
}

std::string summarise_changes(const ProfileComparison& comparison, const ProfileRun& last_run) {
    // With --pid, these are the lengths of the watches, and say nothing of speed.
    std::string text =
        change_of_verdict(comparison.before.verdict, comparison.after.verdict) +
        fmt::format("The first profile lasted {}, and the second {}.",
                    format_time(comparison.before.wall_ns), format_time(comparison.after.wall_ns));
    text += change_of_split(comparison.activities);
    // Semaphores mostly measure idleness.
    const auto largest = std::ranges::find_if(comparison.locks, [](const LockChange& change) {
        return change.type != "semaphore" && waited(change.before) != waited(change.after);
    });
    const bool are_whole = comparison.before.is_whole && comparison.after.is_whole;
    if (largest != comparison.locks.end() && (are_whole || (largest->before && largest->after))) {
        const auto in_words = [](const std::optional<LockFigures>& figures) {
            return waited(figures) == 0 ? "none" : format_time(waited(figures));
        };
        text += fmt::format(" Among pthread locks, waiting changed most on {}: from {} to {}.",
                            largest->name, in_words(largest->before), in_words(largest->after));
    }
    const DiagnosisChange* worst = nullptr;
    for (const DiagnosisChange& change : comparison.diagnoses) {
        worst = change.after && (worst == nullptr || change.after > worst->after) ? &change : worst;
    }
    // The waits of a deadlock are in no diagnosis.
    if (comparison.after.deadlocks != 0) {
        text += " The second run deadlocked.";
    } else if (worst != nullptr && !is_measured_by_share(worst->kind)) {
        text += fmt::format(" The second run has the diagnosis {}, on {}.", name_of(worst->kind),
                            worst->subject);
    } else if (worst != nullptr) {
        text += fmt::format(" The largest loss is now on {}, at {} of the time that is not idle.",
                            worst->subject, format_percent(worst->after.value_or(0)));
    } else if (!comparison.diagnoses.empty()) {
        // Its own sentence says whether that is an all-clear.
        text += " No diagnosis is left. " + last_run.summary;
    }
    if (!are_whole && !comparison.locks.empty()) {
        text +=
            " Not every process was recorded, so a lock that is missing may still have been used.";
    }
    return text + " Each side is one run, so a small change may be noise.";
}

} // namespace

ProfileComparison compare_profiles(const Profile& before, const Profile& after) {
    ProfileComparison comparison;
    comparison.before = side_of(before);
    comparison.after = side_of(after);
    comparison.locks = lock_changes(before, after);
    if (before.diagnoses && after.diagnoses) {
        comparison.diagnoses = diagnosis_changes(*before.diagnoses, *after.diagnoses);
    }
    if (before.thread_time && after.thread_time && !before.thread_time->activities.empty() &&
        !after.thread_time->activities.empty()) {
        comparison.activities = activity_changes(*before.thread_time, *after.thread_time);
    }
    comparison.summary = summarise_changes(comparison, after.run);
    return comparison;
}

} // namespace locklab
