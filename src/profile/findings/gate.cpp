#include "profile/findings/gate.hpp"

#include "base/error/error.hpp"
#include "base/text/strings.hpp"

#include <algorithm>

namespace locklab {

bool has_finding(const Profile& profile, const std::set<FindingKind>& kinds,
                 const Suppressions& suppressions) {
    const auto any_stands = [&](FindingKind kind, const auto& findings) {
        return kinds.contains(kind) && std::ranges::any_of(findings, [](const auto& finding) {
                   return !finding.suppression.is_suppressed;
               });
    };
    const std::vector<Diagnosis> diagnoses = profile.diagnoses.value_or(std::vector<Diagnosis>{});
    const bool is_diagnosed = std::ranges::any_of(diagnoses, [&](const Diagnosis& diagnosis) {
        const bool is_contention =
            diagnosis.kind != DiagnosisKind::stuck && diagnosis.kind != DiagnosisKind::stall;
        return (kinds.contains(FindingKind::stuck) && diagnosis.kind == DiagnosisKind::stuck &&
                !suppressions.accepts("stuck", diagnosis)) ||
               (kinds.contains(FindingKind::stall) && diagnosis.longest_ns &&
                !suppressions.accepts("stall", diagnosis)) ||
               (kinds.contains(FindingKind::contention) && is_contention &&
                !suppressions.accepts("contention", diagnosis));
    });
    const bool is_spread = diagnoses.empty() && profile.run.verdict == ProfileVerdict::contended;
    // Threads that have deadlocked are stuck, and stalled, too.
    return is_diagnosed || (is_spread && kinds.contains(FindingKind::contention)) ||
           any_stands(FindingKind::stuck, profile.deadlocks) ||
           any_stands(FindingKind::stall, profile.deadlocks) ||
           any_stands(FindingKind::cycle, profile.cycles) ||
           any_stands(FindingKind::nested_wait, profile.nested_waits) ||
           any_stands(FindingKind::deadlock, profile.deadlocks);
}

void check_all_was_seen(const Profile& profile, const std::set<FindingKind>& kinds,
                        const Suppressions& suppressions, UnseenWaits unseen) {
    constexpr std::size_t most_shown = 5;
    std::vector<std::string> causes;
    std::vector<std::string> lines;
    for (const FindingKind kind : kinds) {
        for (const BlindSpot& spot : blind_spots(profile, kind, unseen)) {
            if (!suppressions.accepts_unseen(spot.subject) && causes.size() < most_shown &&
                std::ranges::count(causes, spot.text) == 0) {
                causes.push_back(spot.text);
                lines.push_back("`unseen:" + spot.subject + "`");
            }
        }
    }
    if (!causes.empty()) {
        throw unable("--fail-on cannot pass, since " + join_prose(causes),
                     "to accept that, put " + join_prose(lines) + " in a --suppress file");
    }
}

} // namespace locklab
