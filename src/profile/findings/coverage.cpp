#include "profile/findings/coverage.hpp"

#include <fmt/format.h>

namespace locklab {
namespace {

bool hides(const std::string& dropped, FindingKind kind) {
    if (dropped == evidence::dropped::stacks) {
        return false;
    }
    if (dropped == evidence::dropped::orders || dropped == evidence::dropped::parts_of_orders) {
        return kind == FindingKind::cycle;
    }
    return dropped != evidence::dropped::sites || kind == FindingKind::nested_wait;
}

} // namespace

std::vector<UnrecordedProgram>
find_unrecorded(const evidence::Recorded& recorded,
                const std::map<unsigned, std::string>& seen_from_outside) {
    std::map<std::pair<std::string, std::string>, std::uint64_t> counts;
    for (const auto& [id, process] : recorded.known_processes) {
        if (process.starts > process.arrivals && !process.obstacle.empty()) {
            counts[{process.program, process.obstacle}] += process.starts - process.arrivals;
        } else if (process.starts > process.arrivals) {
            counts[{process.program,
                    process.lacks_variables
                        ? "LD_PRELOAD or LOCKLAB_RECORDING was cleared or replaced; keep what "
                          "locklab put there"
                        : "it is static or setuid, ran as another user or in another namespace, "
                          "or ended while loading"}] += process.starts - process.arrivals;
        }
    }
    // Ids from inside another PID namespace cannot be matched with those seen from outside.
    for (const auto& [id, name] : seen_from_outside) {
        if (!recorded.has_other_pid_namespace && !recorded.known_processes.contains(id)) {
            ++counts[{name, "it was started out of the recorder's sight"}];
        }
    }
    std::vector<UnrecordedProgram> programs;
    for (const auto& [key, count] : counts) {
        programs.push_back({.program = key.first, .count = count, .reason = key.second});
    }
    return programs;
}

std::vector<BlindSpot> blind_spots(const Profile& profile, FindingKind kind, UnseenWaits unseen) {
    const ProfileRun& run = profile.run;
    std::vector<BlindSpot> spots;
    if (run.left_running != 0) {
        spots.push_back({"left running", "some of the program was still running"});
    }
    if (kind >= FindingKind::deadlock && unseen.goroutines) {
        spots.push_back({"goroutines", "goroutines' waits could not be seen"});
    }
    if (kind == FindingKind::deadlock && run.verdict == ProfileVerdict::stuck) {
        spots.push_back(
            {"stuck", "threads are stuck on something that cannot be proved a deadlock"});
    }
    if (kind > FindingKind::deadlock) {
        if (unseen.sleeps) {
            spots.push_back({"sleeps", "waits could not be seen"});
        } else if (spots.empty() && kind == FindingKind::contention &&
                   run.verdict == ProfileVerdict::unknown) {
            spots.push_back({"unexplained", "some of the threads' time was not explained"});
        }
        return spots;
    }
    // The sampler finds deadlocks with no help from the recorder.
    if (kind == FindingKind::deadlock && !unseen.sleeps) {
        return spots;
    }
    for (const UnrecordedProgram& one : run.unrecorded) {
        spots.push_back({one.program, one.program + " was not recorded"});
    }
    for (const auto& [what, count] : run.dropped) {
        if (hides(what, kind)) {
            spots.push_back(
                {what, fmt::format("the recording had no room for {} {}", count, what)});
        }
    }
    if (kind == FindingKind::cycle && run.is_cycle_search_cut) {
        spots.push_back({"cycle search", "the search for cycles was cut short"});
    }
    if (spots.empty() && profile.locks.empty() && run.threads > run.processes) {
        spots.push_back({"no pthread locks", "the program had threads, but took no pthread lock"});
    }
    return spots;
}

} // namespace locklab
