#include "profile/session/conclude.hpp"

#include "profile/analysis/diagnose.hpp"
#include "profile/analysis/names.hpp"
#include "profile/analysis/summary.hpp"
#include "profile/session/profile.hpp"
#include "result/warning_codes.hpp"

#include <algorithm>

namespace locklab {
namespace {

WarningCode code_of(const samples::Gap& gap) {
    constexpr std::array codes{WarningCode::sleeps_unseen, WarningCode::cpu_unseen,
                               WarningCode::short_threads, WarningCode::goroutines,
                               WarningCode::dropped};
    return codes.at(static_cast<std::size_t>(gap.of));
}

void warn_of_missing_names(const Profile& profile, std::vector<Warning>& warnings) {
    std::vector<std::string> sites;
    for (const Diagnosis& diagnosis : profile.diagnoses.value_or(std::vector<Diagnosis>{})) {
        // A runtime's own lock is named without them.
        const std::string site =
            diagnosis.waiters.empty() ? "" : diagnosis.waiters.front().place.site;
        sites.push_back(diagnosis.text.find(site) == std::string::npos ? "" : site);
    }
    for (const Deadlock& deadlock : profile.deadlocks) {
        sites.push_back(deadlock.threads.front().place.site);
    }
    const auto unnamed = std::ranges::find_if(
        sites, [](const std::string& site) { return is_unnamed({.function = site}); });
    if (unnamed != sites.end()) {
        warnings.emplace_back(WarningCode::no_symbols,
                              unnamed->substr(0, unnamed->find("+0x")) +
                                  " has no symbols; install its -dbgsym or -debuginfo package, set "
                                  "DEBUGINFOD_URLS, or build it with -g and do not strip it");
    } else if (std::ranges::count(sites, "(generated code)") != 0) {
        warnings.emplace_back(
            WarningCode::no_symbols,
            "code that the program compiled as it ran has no names; have it write "
            "/tmp/perf-PID.map, with `jcmd PID Compiler.perfmap` or `node --perf-basic-prof`");
    }
}

} // namespace

void conclude(const samples::Samples& samples, Profile& profile, std::vector<Warning>& warnings) {
    profile.run.processes = std::max(profile.run.processes, samples.processes_seen);
    profile.run.threads = std::max(profile.run.threads, samples.threads_seen);
    diagnose(samples, profile);
    summarise(samples, profile);
    for (const samples::Gap& gap : samples.gaps) {
        warnings.emplace_back(code_of(gap), gap.text);
    }
    warn_of_missing_names(profile, warnings);
}

} // namespace locklab
