#include "profile/session/profile.hpp"

#include "profile/findings/deadlock.hpp"
#include "profile/findings/order.hpp"
#include "profile/findings/totals.hpp"
#include "profile/reader/reader.hpp"
#include "profile/session/conclude.hpp"
#include "profile/session/launch.hpp"
#include "profile/session/sampling.hpp"
#include "profile/session/supervise.hpp"
#include "result/warning_codes.hpp"

#include <fmt/core.h>

namespace locklab {
namespace {

/// Announces each deadlock in the recording as soon as it is found, and adds it to `found`.
Observer deadlock_observer(RecordingReader& reader, const ProfileOptions& options,
                           std::vector<Deadlock>& found) {
    return {.on_look = [&, known = KnownDeadlocks()]() mutable {
        for (const evidence::BlockedProcess& process : reader.blocked_processes(monotonic_ns())) {
            if (const auto threads = known.add(deadlocked_threads(process)); !threads.empty()) {
                found.push_back(describe_deadlock(threads, reader.read(monotonic_ns())));
                if (options.on_deadlock) {
                    options.on_deadlock(found.back());
                }
            }
        }
        return options.end_on_deadlock && !found.empty();
    }};
}

void add_findings(const evidence::Recorded& recorded, Profile& profile,
                  std::vector<Warning>& warnings) {
    profile.run.processes = recorded.processes;
    profile.run.threads = recorded.threads;
    profile.run.dropped = recorded.dropped;
    Totals totals = add_up(recorded);
    profile.locks = std::move(totals.locks);
    profile.conditions = std::move(totals.conditions);
    profile.nested_waits = find_nested_waits(recorded);
    CycleSearch search = find_cycles(recorded);
    profile.cycles = std::move(search.cycles);
    if (!search.is_complete) {
        warnings.emplace_back(
            WarningCode::cycle_search_cut,
            "the search for lock-order cycles was cut short, so there may be more");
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
    Sampling sampling(options, profile.deadlocks);
    Supervision supervision{
        .command = options.command,
        .timeout = options.timeout,
        .observers = {deadlock_observer(reader, options, profile.deadlocks), sampling.observer()},
        .known_processes = [&] { return reader.live_processes(); }};
    std::optional<PreloadedLibrary> recorder;
    if (options.preloads) {
        supervision.variables = {recorder.emplace("liblocklab_preload.so").environment_variable(),
                                 reader.environment_variable()};
    }
    profile.run = supervise(supervision);
    const evidence::Recorded recorded = reader.read(monotonic_ns());
    const samples::Samples samples = sampling.finish();
    profile.run.was_recorded = recorded.processes != 0;
    add_findings(recorded, profile, result.warnings);
    conclude(samples, profile, result.warnings);
    result.payload = std::move(profile);
}

} // namespace locklab
