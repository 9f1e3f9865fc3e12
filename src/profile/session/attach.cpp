/// `locklab profile --pid`.
#include "base/error/error.hpp"
#include "base/os/files.hpp"
#include "base/os/interrupt.hpp"
#include "profile/analysis/thresholds.hpp"
#include "profile/session/sampling.hpp"
#include "profile/target/proc_files.hpp"
#include "result/warning_codes.hpp"

#include <fmt/format.h>

#include <thread>

namespace locklab {
namespace {

struct Target {
    unsigned id;
    std::string name;
};

/// A thread's id stands for its process.
Target find_target(unsigned id) {
    const auto read = [](unsigned process, const char* name) {
        return read_kernel_file(fmt::format("/proc/{}/{}", process, name)).value_or("");
    };
    const std::vector<unsigned> group = proc::numbers_after(read(id, "status"), "Tgid:");
    const proc::Status status = proc::parse_stat(group.empty() ? "" : read(group.front(), "stat"));
    if (status.state == '?') {
        throw bad_input(fmt::format("there is no process {}", id),
                        "`pgrep -o NAME` finds an id; from outside a container, use the host's");
    }
    if (status.is_kernel_thread) {
        throw bad_input(fmt::format("{} ({}) is a kernel thread", id, status.name),
                        "give the id of a program");
    }
    if (status.state == 'Z' &&
        proc::numbers_after(read(id, "status"), "Threads:") == std::vector{1U}) {
        throw bad_input(fmt::format("process {} ({}) has already ended", id, status.name),
                        "give the id of one that is running");
    }
    if (status.state == 'T') {
        throw unable(fmt::format("process {} ({}) is stopped, so there is nothing to watch", id,
                                 status.name),
                     fmt::format("`kill -CONT {}` lets it go on", id));
    }
    return {.id = group.front(), .name = status.name};
}

std::string ending_of_watch(const ProfileOptions& options, std::optional<Trouble> trouble) {
    if (!options.reports_event) {
        return "was still running";
    }
    if (trouble) {
        return trouble == Trouble::stall ? "had stalled" : "had hung";
    }
    return "was still running, and the watch ended before `--until` was met,";
}

} // namespace

void profile_process(unsigned process, Nanoseconds duration, const ProfileOptions& options,
                     Result& result) {
    const Target target = find_target(process);
    Sampling sampling(options);
    sampling.attach(target.id);
    const auto end = std::chrono::steady_clock::now() + duration;
    for (Nanoseconds left = duration; left.count() > 0 && interrupting_signal() == 0 &&
                                      !sampling.has_ended() && !sampling.look();
         left = end - std::chrono::steady_clock::now()) {
        std::this_thread::sleep_for(std::min<Nanoseconds>(left, std::chrono::milliseconds(100)));
    }
    const bool has_ended = sampling.has_ended();
    sampled::Evidence seen = sampling.finish();
    ProfileRun& run = seen.recorded.run;
    run.ending = has_ended ? "ended" : ending_of_watch(options, sampling.trouble());
    run.program = fmt::format("{} (process {})", target.name, target.id);
    run.wall_ns = static_cast<double>(seen.totals.end_ns);
    run.was_recorded = false;
    conclude(seen, options, result);
    // `--fail-on deadlock` does not pass with this warning.
    const bool looks_for_hangs =
        options.ends_on.contains(Trouble::deadlock) && sampling.trouble() != Trouble::stall &&
        (!options.ends_on.contains(Trouble::stall) || interrupting_signal() == 0);
    if (looks_for_hangs && !has_ended && result.as<Profile>().deadlocks.empty() &&
        run.wall_ns < thresholds::least_stuck_ns) {
        result.warnings.emplace_back(
            WarningCode::sleeps_unseen,
            "the watch was too short to find a hang; give it `--duration 2s` or more");
    }
}

} // namespace locklab
