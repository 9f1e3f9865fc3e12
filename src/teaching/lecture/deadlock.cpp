/// The chapter on deadlock, through `locklab profile`.
#include "base/os/interrupt.hpp"
#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "profile/session/profile.hpp"
#include "teaching/lecture/chapters.hpp"

#include <fmt/format.h>

namespace locklab {
namespace {

std::string without_namespace(const std::string& name) {
    constexpr std::string_view prefix = "locklab::demo::";
    const std::size_t at = name.find(prefix);
    return at == std::string::npos ? name : std::string(name).erase(at, prefix.size());
}

std::string who_waits(const Profile& profile) {
    if (profile.deadlocks.empty()) {
        return "It " + profile.run.ending + ", and no deadlock was found.";
    }
    std::vector<std::string> parts;
    for (const StuckThread& thread : profile.deadlocks.front().threads) {
        parts.push_back(fmt::format(
            "{} thread held {} and waited for {}", parts.empty() ? "one" : "another",
            thread.holds.empty() ? "nothing" : without_namespace(join_prose(thread.holds)),
            without_namespace(thread.waits_for)));
    }
    return "It deadlocked: " + join(parts, "; ") + ".";
}

/// A program that finishes contradicts the claim. One that is merely late does not.
ClaimVerdict deadlocked(const Profile& profile) {
    return prevents(profile.run.exit_status == 0, !profile.deadlocks.empty());
}

} // namespace

Profile Lab::profile(const std::string& demo) {
    chapter_.commands.push_back("locklab profile --fail-on deadlock -- locklab demo " + demo);
    Result result = blank(Profile{});
    profile_program({.command = {own_executable(), "demo", demo},
                     .timeout = std::chrono::minutes(1),
                     .ends_on = {Trouble::deadlock}},
                    result);
    result.complete = interrupting_signal() == 0;
    return keep(std::move(result)).result.as<Profile>();
}

void deadlock_chapter(Lab& lab) {
    lab.chapter().why = "Deadlock needs exclusion, no preemption, hold-and-wait, and a cycle of "
                        "waiting threads. Taking locks in one "
                        "fixed order removes the cycle. Recording every order that is used, as "
                        "Witness does, finds the mistake without "
                        "the bad luck that it takes to hang.";
    const Profile opposite = lab.profile("opposite-orders");
    lab.claim("Two threads that take two locks in opposite orders can deadlock.",
              deadlocked(opposite), who_waits(opposite));
    const Profile nested = lab.profile("nested-wait");
    lab.claim("So can waiting on a condition variable with an outer lock held.", deadlocked(nested),
              who_waits(nested));
    const Profile lucky = lab.profile("lucky");
    lab.claim("Recording lock orders finds the cycle in a run that did not hang.",
              prevents(lucky.cycles.empty(), lucky.run.exit_status == 0),
              fmt::format("It {}, with {} found.", lucky.run.ending,
                          count_of(lucky.cycles.size(), "cycle")));
    const Profile ranked = lab.profile("ranked");
    const Profile unranked = lab.profile("unranked");
    lab.claim("Ranking the locks prevents deadlock.",
              prevents(!ranked.cycles.empty() || !ranked.deadlocks.empty(),
                       ranked.run.exit_status == 0 && !unranked.deadlocks.empty()),
              fmt::format("It {}, with {} found. Without the ranks, the same program {}.",
                          ranked.run.ending, count_of(ranked.cycles.size(), "cycle"),
                          unranked.deadlocks.empty() ? unranked.run.ending : "deadlocked"));
}

} // namespace locklab
