#include "profile/session/profile.hpp"

#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "profile/findings/coverage.hpp"
#include "profile/findings/order.hpp"
#include "profile/findings/totals.hpp"
#include "profile/session/descendants.hpp"
#include "profile/session/launch.hpp"
#include "profile/session/sampling.hpp"
#include "profile/session/supervise.hpp"
#include "profile/sources/reader/reader.hpp"
#include "profile/wording/knots.hpp"
#include "result/warning_codes.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>

namespace locklab {
namespace {

/// Announces each deadlock in the recording as soon as it is found, and adds it to `found`.
Observer deadlock_observer(RecordingReader& reader, Sampling& sampling,
                           std::vector<Deadlock>& found) {
    // Each wait, by its thread's serial and its start. A thread that merely joins a queue is no
    // news.
    using Waits = std::set<std::pair<std::uint32_t, std::uint64_t>>;
    return {.on_look = [&, known = Waits()]() mutable {
        for (const evidence::BlockedProcess& process : reader.blocked_processes(monotonic_ns())) {
            std::vector<Knot> knots = knots_in(process);
            std::erase_if(knots, [&](const Knot& knot) {
                bool is_known = false;
                for (const std::size_t at : std::span(knot.threads).first(knot.in_knot)) {
                    is_known =
                        !known.emplace(process.threads[at].serial, process.threads[at].since_ns)
                             .second ||
                        is_known;
                }
                return is_known;
            });
            if (!knots.empty()) {
                std::vector<Deadlock> deadlocks =
                    deadlocks_in(process, knots, reader.read(monotonic_ns()));
                found.insert(found.end(), deadlocks.begin(), deadlocks.end());
                sampling.announce(std::move(deadlocks));
            }
        }
        return std::string();
    }};
}

/// A shared AddressSanitizer will not start behind another library unless it is told to.
std::string sanitizer_variable() {
    const char* users = std::getenv("ASAN_OPTIONS");
    return std::string("ASAN_OPTIONS=verify_asan_link_order=0") +
           (users == nullptr ? "" : std::string(":") + users);
}

void add_unrecorded(const evidence::Recorded& recorded, const sampled::Evidence& watched,
                    const std::map<pid_t, std::string>& not_the_programs, Profile& profile,
                    std::vector<Warning>& warnings) {
    std::map<unsigned, std::string> seen;
    for (const sampled::Process& process : watched.processes) {
        if (process.is_watched && !process.is_like_a_thread &&
            !not_the_programs.contains(static_cast<pid_t>(process.id))) {
            seen[process.id] = process.name;
        }
    }
    profile.run.unrecorded = find_unrecorded(recorded, seen);
    constexpr std::size_t most_named = 5;
    const std::vector<UnrecordedProgram>& all = profile.run.unrecorded;
    for (const UnrecordedProgram& one : std::span(all).first(std::min(all.size(), most_named))) {
        warnings.emplace_back(WarningCode::unrecorded,
                              fmt::format("{} was not recorded{}: {}", one.program,
                                          one.count > 1 ? fmt::format(", {} times", one.count) : "",
                                          one.reason));
    }
    if (all.size() > most_named) {
        warnings.emplace_back(WarningCode::unrecorded,
                              fmt::format("{} also went unrecorded; the JSON lists them all",
                                          count_of(all.size() - most_named, "other program")));
    }
}

void add_findings(const evidence::Recorded& recorded, const Suppressions& suppressions,
                  Profile& profile, std::vector<Warning>& warnings) {
    profile.run.processes = recorded.processes;
    profile.run.threads = recorded.threads;
    profile.run.dropped = recorded.dropped;
    Totals totals = add_up(recorded);
    profile.locks = std::move(totals.locks);
    profile.conditions = std::move(totals.conditions);
    profile.nested_waits = find_nested_waits(recorded, suppressions);
    CycleSearch search = find_cycles(recorded, suppressions);
    profile.cycles = std::move(search.cycles);
    profile.run.is_cycle_search_cut = !search.is_complete;
    if (!search.is_complete) {
        warnings.emplace_back(
            WarningCode::cycle_search_cut,
            "the search for lock-order cycles was cut short, so there may be more");
    }
    for (const std::string& file : recorded.changed_files) {
        warnings.emplace_back(
            WarningCode::changed_file,
            file + " is no longer the build that ran, so it gives offsets in place of names");
    }
    for (const auto& [what, count] : recorded.dropped) {
        warnings.emplace_back(WarningCode::dropped,
                              fmt::format("the recording had no room for {} {}", count, what));
    }
}

} // namespace

void profile_program(const ProfileOptions& options, Result& result) {
    RecordingReader reader;
    Profile profile;
    Sampling sampling(options);
    std::uint64_t ended_ns = 0;
    const Observer bounds{
        .on_start = [&](pid_t child) { reader.expect(child, options.command.front()); },
        .on_end = [&] { ended_ns = monotonic_ns(); }};
    Supervision supervision{.command = options.command,
                            .timeout = options.timeout,
                            .observers = {bounds,
                                          deadlock_observer(reader, sampling, profile.deadlocks),
                                          sampling.observer()},
                            .on_following = options.on_following};
    std::optional<PreloadedLibrary> recorder;
    const std::string obstacle = why_not_recordable(options.command.front());
    std::vector<UnrecordedProgram> left_out;
    if (options.preloads && !PreloadedLibrary::are_built()) {
        result.warnings.emplace_back(
            WarningCode::unrecorded,
            "this locklab was built without the recorder, so only the sampler watched");
    } else if (options.preloads && !obstacle.empty()) {
        const std::string program = printable(options.command.front());
        left_out.push_back({.program = program, .count = 1, .reason = obstacle});
        result.warnings.emplace_back(WarningCode::unrecorded,
                                     fmt::format("{} was not recorded: {}. Only the sampler "
                                                 "watched, so there are no counts of locks, hold "
                                                 "times or lock orders",
                                                 program, obstacle));
    } else if (options.preloads) {
        supervision.variables = {recorder.emplace("liblocklab_preload.so").environment_variable(),
                                 reader.environment_variable(), sanitizer_variable()};
    }
    const std::map<pid_t, std::string> not_the_programs = descendants_except();
    profile.run = supervise(supervision);
    profile.run.unrecorded = std::move(left_out);
    evidence::Recorded recorded = reader.read(ended_ns);
    recorded.wall_ns = static_cast<std::uint64_t>(profile.run.wall_ns);
    sampled::Evidence seen = sampling.finish();
    profile.run.was_recorded = recorded.processes != 0;
    if (recorder) {
        add_unrecorded(recorded, seen, not_the_programs, profile, result.warnings);
    }
    add_findings(recorded, options.suppressions, profile, result.warnings);
    seen.recorded = std::move(profile);
    conclude(seen, options, result);
}

} // namespace locklab
