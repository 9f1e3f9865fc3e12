#include "profile/wording/judge.hpp"

#include "base/text/format.hpp"
#include "profile/analysis/thresholds.hpp"
#include "profile/wording/diagnoses.hpp"
#include "profile/wording/knots.hpp"
#include "profile/wording/stuck_threads.hpp"
#include "profile/wording/summary.hpp"
#include "profile/wording/thread_tables.hpp"
#include "result/callers.hpp"
#include "result/frames.hpp"
#include "result/warning_codes.hpp"

namespace locklab {
namespace {

WarningCode code_of(const sampled::Gap& gap) {
    constexpr std::array codes{WarningCode::sleeps_unseen,  WarningCode::cpu_unseen,
                               WarningCode::short_threads,  WarningCode::goroutines,
                               WarningCode::dropped,        WarningCode::changed_file,
                               WarningCode::holders_unseen, WarningCode::sockets_unseen};
    return codes.at(static_cast<std::size_t>(gap.of));
}

/// Some programs unlock a mutex from another thread than its holder, which glibc tolerates.
void withdraw_ended_deadlocks(Profile& profile, std::vector<Warning>& warnings) {
    const auto went_on = [&](const StuckThread& thread) {
        const auto lock = std::ranges::find(profile.locks, thread.waits_for, &ProfiledLock::name);
        return lock != profile.locks.end() && lock->failed_waits == 0 &&
               lock->wait_max_ns.value_or(0) >= thresholds::announced_wait_ns;
    };
    const auto has_ended = [&](const Deadlock& deadlock) {
        return std::ranges::all_of(deadlock.threads, went_on);
    };
    if (profile.run.unrecorded.empty() && std::erase_if(profile.deadlocks, has_ended) != 0) {
        warnings.emplace_back(
            WarningCode::deadlock_ended,
            "what was announced as a deadlock came to an end: a thread must have "
            "unlocked a mutex that it did not hold, which POSIX leaves undefined");
    }
}

void warn_of_missing_names(const Findings& findings, const Profile& profile,
                           std::vector<Warning>& warnings) {
    std::vector<std::string> functions;
    const auto add = [&](const std::vector<CallSite>& sites) {
        functions.push_back(sites.empty() ? "" : sites.front().place.function);
    };
    for (const Cause& cause : findings.causes) {
        if (needs_symbols(cause)) {
            add(cause.waiters);
            add(cause.holders.sites);
        }
    }
    if (findings.verdict == ProfileVerdict::stuck && profile.diagnoses) {
        add(profile.diagnoses->front().waiters);
        add(profile.diagnoses->front().holders);
    }
    for (const Deadlock& deadlock : profile.deadlocks) {
        functions.push_back(deadlock.threads.empty() ? ""
                                                     : deadlock.threads.front().place.function);
    }
    const auto unnamed = std::ranges::find_if(
        functions, [](const std::string& function) { return is_unnamed({.function = function}); });
    if (unnamed != functions.end()) {
        warnings.emplace_back(WarningCode::no_symbols, unnamed->substr(0, unnamed->find("+0x")) +
                                                           " has no symbols; " +
                                                           std::string(how_to_get_symbols));
    } else if (std::ranges::count(functions, generated_code) != 0) {
        warnings.emplace_back(
            WarningCode::no_symbols,
            "code that the program compiled as it ran has no names; have it write "
            "/tmp/perf-PID.map, with `jcmd PID Compiler.perfmap` or `node --perf-basic-prof`");
    }
}

void warn_of_distortion(const Findings& findings, std::vector<Warning>& warnings) {
    double acquisitions = 0;
    for (const ProfiledLock& lock : findings.scene.evidence().recorded.locks) {
        acquisitions += static_cast<double>(lock.acquisitions);
    }
    double cpu_ns = 0;
    for (const sampled::ThreadTotal& thread : findings.scene.totals().threads) {
        cpu_ns += static_cast<double>(thread.cpu_ns);
    }
    if (const double rate = ratio(acquisitions, cpu_ns / 1e9);
        rate >= thresholds::distorting_locks_per_s && !findings.causes.empty()) {
        warnings.emplace_back(WarningCode::distorted,
                              "the program takes " + format_scaled(rate) +
                                  " locks for each second of CPU time, so the recorder may change "
                                  "how it waits; `--no-preload` shows it undisturbed");
    }
}

/// Waiters are compared with waiters, and holders with holders, across all locks.
void add_callers_to_locks(Profile& profile) {
    for (const auto sites : {&ProfiledLock::waiters, &ProfiledLock::holders}) {
        std::vector<std::vector<CallSite>*> lists;
        for (ProfiledLock& lock : profile.locks) {
            lists.push_back(&(lock.*sites));
        }
        add_callers(lists);
    }
}

} // namespace

Profile judge(const sampled::Evidence& evidence, std::vector<Warning>& warnings) {
    Profile profile = evidence.recorded;
    profile.run.processes = std::max(profile.run.processes, evidence.processes_seen);
    profile.run.threads = std::max(profile.run.threads, evidence.threads_seen);
    if (!evidence.standstills.empty()) {
        const Scene scene(evidence);
        for (const sampled::Standstill& standstill : evidence.standstills) {
            add_new_deadlocks(profile.deadlocks, deadlocks_in(scene, standstill));
        }
    }
    withdraw_ended_deadlocks(profile, warnings);

    const Findings findings(evidence, profile.deadlocks);
    std::vector<Diagnosis>& diagnoses = profile.diagnoses.emplace(diagnoses_of(findings));
    if (findings.verdict == ProfileVerdict::stuck) {
        diagnoses.insert(diagnoses.begin(), diagnosis_of_stuck(findings));
    }
    add_thread_tables(findings, profile);
    summarise(findings, profile);
    for (const sampled::Gap& gap : evidence.gaps) {
        warnings.emplace_back(code_of(gap), gap.text);
    }
    warn_of_missing_names(findings, profile, warnings);
    warn_of_distortion(findings, warnings);
    add_callers_to_locks(profile);
    return profile;
}

} // namespace locklab
