#include "base/text/spelling.hpp"
#include "bench/plan/plan.hpp"
#include "bench/plan/work.hpp"
#include "bench/verify/board.hpp"
#include "bench/verify/checks.hpp"
#include "cli/console.hpp"
#include "cli/output.hpp"
#include "cli/setting_flags.hpp"
#include "cli/subject.hpp"
#include "result/verification.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace locklab {
namespace {

using namespace std::chrono_literals;

std::vector<LockHandle> locks_to_verify(const Settings& settings) {
    std::vector<LockHandle> locks;
    for (const auto& [lock, by_name] : choose_locks(settings, "all")) {
        if (by_name && !lock->unavailable.empty()) {
            throw unable(lock->name + " is unavailable: " + lock->unavailable,
                         "`locklab list locks` shows which locks can run here");
        }
        if (by_name && lock->role == LockRole::alternative) {
            throw bad_input(lock->name + " is not a lock", "`locklab run` audits its work");
        }
        if (by_name || (lock->role == LockRole::lock && lock->unavailable.empty())) {
            locks.push_back(lock);
        }
    }
    if (locks.empty()) {
        throw bad_input("none of these is a lock that can run here",
                        "`locklab list locks` shows which can");
    }
    return locks;
}

std::vector<Check> checks_to_run(const Invocation& invocation) {
    std::vector<std::string> names;
    for (const Check& check : all_checks()) {
        names.emplace_back(check.name);
    }
    const std::optional<std::string> name = invocation.single("check");
    return name ? std::vector{all_checks()[choose("check", *name, names)]}
                : std::vector(all_checks().begin(), all_checks().end());
}

CheckLimits limits_from(const Settings& settings, std::size_t checks) {
    const auto time = [&](const char* key, Nanoseconds by_default) {
        return settings
            .parse_single(key, [](const auto& text) { return parse_time(text, 10ms, 24h); })
            .value_or(by_default);
    };
    const auto threads = settings.parse_single(
        "threads", [](const auto& text) { return parse_count(text, 2, most_threads); });
    return {.duration = time("duration", 1s) / checks,
            .timeout = time("timeout", 2s),
            .most_threads = static_cast<unsigned>(threads.value_or(most_checking_threads)),
            .seed = read_seed(settings)};
}

std::string why_skipped(const LockEntry& lock, const Check& check) {
    if (check.has_readers && !lock.has_shared_side) {
        return "it has no shared side";
    }
    return check.holds_two_locks && lock.type.calls.delegate != nullptr
               ? "it runs a section under one lock"
               : "";
}

std::string command_to_repeat(const LockEntry& lock, const Check& check,
                              const CheckLimits& limits) {
    return fmt::format("locklab verify -l {} --check {} --seed {}{}",
                       quote_for_shell(printable(lock.origin)), check.name, limits.seed,
                       limits.most_threads < most_checking_threads
                           ? fmt::format(" -t {}", limits.most_threads)
                           : "");
}

/// It stops at the first fault.
void verify_lock(const LockEntry& lock, std::span<const Check> checks, const CheckLimits& limits,
                 Result& result) {
    bool has_failed = false;
    for (const Check& check : checks) {
        CaseResult& one = result.cases.emplace_back();
        one.workload = check.name;
        one.lock = lock.name;
        one.placement = "none";
        one.memory = "local";
        one.id = fmt::format("verify/{}/{}", lock.name, check.name);
        one.reason = has_failed ? "an earlier check failed" : why_skipped(lock, check);
        one.status = one.reason.empty() ? Status::planned : Status::skipped;
        if (one.status == Status::skipped || interrupting_signal() != 0) {
            continue;
        }
        const CheckOutcome outcome = run_check(lock, check, limits);
        one.status = outcome.status;
        one.reason = outcome.reason;
        one.threads = outcome.threads;
        if (outcome.status == Status::ok) {
            one.metrics[metrics::tries] =
                summarise(std::vector{static_cast<double>(outcome.turns)});
        } else if (is_broken(outcome.status)) {
            has_failed = true;
            result.as<Verification>().repeat[one.id] = command_to_repeat(lock, check, limits);
        }
    }
}

ExitCode verify(const Invocation& invocation) {
    const Settings settings = settings_from(invocation);
    const std::vector<LockHandle> locks = locks_to_verify(settings);
    const std::vector<Check> checks = checks_to_run(invocation);
    if (checks.size() == 1 && std::ranges::none_of(locks, [&](const LockHandle& lock) {
            return why_skipped(*lock, checks.front()).empty();
        })) {
        throw bad_input(fmt::format("the check {} does not apply to {}, as {}", checks.front().name,
                                    locks.front()->name,
                                    why_skipped(*locks.front(), checks.front())),
                        "leave out --check");
    }
    const CheckLimits limits = limits_from(settings, checks.size());
    const Output output(invocation, kind_of<Verification>());
    Result result = Subject(invocation).start_result<Verification>();
    result.warnings.clear(); // They are about pinning threads.
    result.settings.seed = limits.seed;
    for (const Check& check : checks) {
        result.as<Verification>().checks.emplace(check.name, check.summary);
    }
    with_progress(limits.duration * checks.size() * locks.size(), [&](const auto& report) {
        for (std::size_t done = 0; done < locks.size(); ++done) {
            report(static_cast<double>(done) / static_cast<double>(locks.size()));
            verify_lock(*locks[done], checks, limits, result);
        }
    });
    result.complete = interrupting_signal() == 0;
    return output.deliver(result,
                          result.has_broken_case() ? ExitCode::check_failed : ExitCode::done);
}

} // namespace

Command verify_command() {
    std::vector<Flag> flags = setting_flags(
        {{"locks", "names, families, a plugin's path, or LABEL=PATH; default: all"},
         {"threads", "the most that the lock is meant for; default: 16"},
         {"duration", "for each lock, over all its checks; default: 1s"},
         {"seed", "for the random choices; default: 1"},
         {"timeout", "a lock has hung after this long without progress; default: 2s"}});
    flags.push_back(
        {"check", "NAME", "only this one: drain, race, crowd, readers, two-locks or signals"});
    return {.name = "verify",
            .summary = "Try hard to break locks, your own included.",
            .flags = with_output_flags(kind_of<Verification>(), std::move(flags)),
            .examples = {"locklab verify -l ./mine.so",
                         "locklab verify -l ./mine.so --check drain --duration 1min"},
            .run = verify};
}

} // namespace locklab
