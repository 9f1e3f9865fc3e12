/// `locklab profile`: running an unmodified program, or watching one that is running already.
#pragma once

#include "base/text/parse.hpp"
#include "profile/evidence/evidence.hpp"
#include "profile/findings/suppressions.hpp"
#include "result/profile.hpp"
#include "result/result.hpp"

#include <functional>
#include <map>
#include <set>
#include <string>
#include <vector>

namespace locklab {

enum class Trouble { deadlock, stuck, stall };

struct ProfileOptions {
    /// The program, and its arguments.
    std::vector<std::string> command;
    /// Kills the program after this long.
    std::optional<Nanoseconds> timeout{};
    /// Any of these ends the watch, and a program that locklab started.
    std::set<Trouble> ends_on{};
    /// If one does, the report covers only the moments around it.
    bool reports_event = false;
    /// The shortest wait that counts as a stall.
    std::chrono::nanoseconds stall = sampled::default_stall;
    /// If not, there is only the sampler.
    bool preloads = true;
    /// Called as soon as a deadlock is found, while the program is still there to be examined.
    std::function<void(const Deadlock&)> on_deadlock{};
    /// Called once if processes outlive the first for long, with their names by id.
    std::function<void(const std::map<int, std::string>&)> on_following{};
    Suppressions suppressions{};
    /// Called before the evidence is judged, with a result that has it as its payload.
    std::function<void(const Result&)> on_evidence{};
};

/// Sets the payload of `result`, and adds warnings. Throws if the program cannot be started.
void profile_program(const ProfileOptions& options, Result& result);

/// The same for a running process, which is never ended.
/// Throws if there is no such process.
void profile_process(unsigned process, Nanoseconds duration, const ProfileOptions& options,
                     Result& result);

/// A scenario file that imitates how the program uses its busiest lock. Throws if there is none.
std::string scenario_for(const Profile& profile);

/// This program's own file.
std::string own_executable();

} // namespace locklab
