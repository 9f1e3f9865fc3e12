#include "report/pages/older_profiles.hpp"

#include "base/text/strings.hpp"

#include <algorithm>

namespace locklab {

Conclusion conclusion_of(const Profile& profile) {
    const ProfileRun& run = profile.run;
    const Diagnosis* worst =
        profile.diagnoses && !profile.diagnoses->empty() ? &profile.diagnoses->front() : nullptr;
    if (run.verdict) {
        return {.diagnosis = run.verdict == ProfileVerdict::deadlocked ? nullptr : worst,
                .finding = run.finding,
                .advice = run.advice,
                .caveats = run.caveats};
    }
    // A summary has the worst diagnosis, then its advice, and then what qualifies them.
    const std::string& summary = run.summary;
    if (worst == nullptr || summary.find(worst->text) == std::string::npos) {
        return {.finding = summary};
    }
    const std::size_t advice =
        worst->advice.empty() ? std::string::npos : summary.rfind(worst->advice);
    Conclusion conclusion{.diagnosis = worst,
                          .finding = std::string(trim(summary.substr(0, advice))),
                          .advice = worst->advice};
    if (advice != std::string::npos && advice + worst->advice.size() < summary.size()) {
        conclusion.caveats.emplace_back(trim(summary.substr(advice + worst->advice.size())));
    }
    return conclusion;
}

DeadlockCause cause_of(const Deadlock& deadlock) {
    if (!deadlock.reason.empty() || !deadlock.advice.empty()) {
        return {.reason = deadlock.reason, .advice = deadlock.advice};
    }
    // The first sentence says what happened, and the rest what to do.
    const std::size_t end = deadlock.cause.find(". ");
    if (end == std::string::npos) {
        return {.reason = deadlock.cause};
    }
    return {.reason = deadlock.cause.substr(0, end + 1), .advice = deadlock.cause.substr(end + 2)};
}

std::string function_of(const CodePlace& place) {
    const std::string& site = place.site;
    return !place.function.empty()
               ? place.function
               : site.substr(0, std::min({site.find(" ("), site.find(" < "), site.find(", ")}));
}

} // namespace locklab
