#include "report/pages/profile_answer.hpp"

#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "report/pages/answer.hpp"
#include "report/pages/diagnosis_blocks.hpp"
#include "report/pages/older_profiles.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace locklab {
namespace {

Answer answer_from(const Conclusion& conclusion, const Profile& profile) {
    const bool is_bad = profile.run.verdict ? profile.run.verdict == ProfileVerdict::deadlocked
                                            : !profile.deadlocks.empty();
    Paragraph finding{.text = conclusion.finding};
    if (conclusion.diagnosis != nullptr) {
        finding.lead = lead_of(*conclusion.diagnosis);
    } else if (is_bad) {
        finding.tone = Tone::bad;
    }
    Answer answer{.verdict = {finding}, .caveats = conclusion.caveats};
    if (!conclusion.advice.empty()) {
        answer.next = {{conclusion.advice}};
    }
    return answer;
}

void add_lesser_diagnoses(Answer& answer, const std::vector<Diagnosis>& diagnoses,
                          const Diagnosis* stated) {
    std::vector<std::string> names;
    for (const Diagnosis& diagnosis : diagnoses) {
        if (&diagnosis != stated) {
            const std::string size = size_in_words(diagnosis);
            names.push_back(fmt::format("{} on {}{}", name_of(diagnosis.kind), diagnosis.subject,
                                        size.empty() ? "" : " (" + size + ")"));
        }
    }
    if (!names.empty()) {
        answer.verdict.push_back({.text = first_few(names, 2) + ".", .lead = {.text = "Also:"}});
    }
}

template <class Finding>
std::uint64_t unsuppressed(const std::vector<Finding>& findings) {
    return static_cast<std::uint64_t>(std::ranges::count_if(
        findings, [](const Finding& finding) { return !finding.suppression.is_suppressed; }));
}

/// It says that there is no cycle only if the recorder ran, since nothing else sees lock order.
void add_order(Answer& answer, const Profile& profile) {
    const ProfileRun& run = profile.run;
    std::vector<std::string> risks;
    if (const std::uint64_t count = unsuppressed(profile.cycles); count != 0) {
        risks.push_back(count_of(count, "lock-order cycle"));
    }
    if (const std::uint64_t count = unsuppressed(profile.nested_waits); count != 0) {
        risks.push_back(count_of(count, "wait") + " on a condition under an outer lock");
    }
    if (!risks.empty()) {
        answer.verdict.push_back(
            {.text = join_prose(risks) + " could deadlock.", .tone = Tone::bad});
    }
    if (profile.cycles.empty() && profile.deadlocks.empty() && run.was_recorded.value_or(true)) {
        const bool is_whole = run.unrecorded.empty() && run.dropped.empty() &&
                              run.left_running == 0 && !run.is_cycle_search_cut;
        answer.verdict.push_back(
            {.text = is_whole ? "No lock-order cycle was found."
                              : "No lock-order cycle was found in what was recorded, which is "
                                "not all of it."});
    }
}

void add_cause_of_hang(Answer& answer, const Profile& profile) {
    for (const Deadlock& deadlock : profile.deadlocks) {
        const DeadlockCause cause = cause_of(deadlock);
        if (!cause.reason.empty() && !deadlock.suppression.is_suppressed) {
            answer.verdict.push_back({.text = cause.reason});
            if (!cause.advice.empty() && profile.run.advice.empty()) {
                answer.next = {{cause.advice}};
            }
            return;
        }
    }
}

/// For a profile whose summary has no advice.
std::string step_after_profile(const Profile& profile) {
    if (unsuppressed(profile.cycles) != 0) {
        return "Take these locks in one order everywhere. The report has the stack of each step.";
    }
    const std::optional<ProfileVerdict> verdict = profile.run.verdict;
    if (unsuppressed(profile.deadlocks) != 0 || verdict == ProfileVerdict::deadlocked) {
        return "Start from the report's stacks, which show what each thread holds and waits for.";
    }
    if (verdict == ProfileVerdict::stuck) {
        return "Start from where the threads stand, and find what should have woken them.";
    }
    if (unsuppressed(profile.nested_waits) != 0) {
        return "In your own code, release the outer lock before the wait. A library's waits are "
               "often safe, and --suppress sets them aside.";
    }
    if (verdict == ProfileVerdict::idle) {
        return "If it should have been busy, see where its threads wait, or watch it under load.";
    }
    if (verdict == ProfileVerdict::contended) {
        return "Start from the report's call sites, which show who waits and for whom.";
    }
    if (!profile.diagnoses && !verdict) {
        return "Profile it again: this result is from a version that made no diagnoses.";
    }
    return "If it is slow, watch it for longer under its real load; `perf top` shows where its "
           "CPU time goes.";
}

} // namespace

Answer profile_answer(const Profile& profile) {
    const Conclusion conclusion = conclusion_of(profile);
    Answer answer = answer_from(conclusion, profile);
    // Versions that made no diagnoses left a deadlock out of the summary.
    if (!profile.diagnoses && !profile.run.verdict && !profile.deadlocks.empty()) {
        answer.verdict.insert(answer.verdict.begin(),
                              {.text = "The program has deadlocked.", .tone = Tone::bad});
    }
    add_cause_of_hang(answer, profile);
    if (profile.diagnoses) {
        add_lesser_diagnoses(answer, *profile.diagnoses, conclusion.diagnosis);
    }
    add_order(answer, profile);
    if (answer.next.empty()) {
        answer.next = {{step_after_profile(profile)}};
    }
    return answer;
}

} // namespace locklab
