/// `locklab profile --pid`.
#include "base/error/error.hpp"
#include "base/os/files.hpp"
#include "base/os/interrupt.hpp"
#include "profile/session/conclude.hpp"
#include "profile/session/sampling.hpp"
#include "profile/target/proc_files.hpp"
#include "result/warning_codes.hpp"

#include <fmt/format.h>

#include <thread>

namespace locklab {
namespace {

/// A wait is examined once it has been watched for 0.7 s, and the first look takes a moment.
constexpr double time_to_find_a_hang_ns = 800e6;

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

} // namespace

void profile_process(unsigned process, Nanoseconds duration, const ProfileOptions& options,
                     Result& result) {
    const Target target = find_target(process);
    Profile profile;
    Sampling sampling(options, profile.deadlocks);
    sampling.attach(target.id);
    const auto end = std::chrono::steady_clock::now() + duration;
    for (Nanoseconds left = duration; left.count() > 0 && interrupting_signal() == 0 &&
                                      !sampling.has_ended() && !sampling.look();
         left = end - std::chrono::steady_clock::now()) {
        std::this_thread::sleep_for(std::min<Nanoseconds>(left, std::chrono::milliseconds(100)));
    }
    const bool has_ended = sampling.has_ended();
    profile.run.ending = has_ended ? "ended" : "was still running";
    const samples::Samples samples = sampling.finish();
    profile.run.program = fmt::format("{} (process {})", target.name, target.id);
    profile.run.wall_ns = samples.wall_ns;
    profile.run.was_recorded = false;
    conclude(samples, profile, result.warnings);
    // `--fail-on deadlock` does not pass with this warning.
    if (options.end_on_deadlock && !has_ended && profile.deadlocks.empty() &&
        samples.wall_ns < time_to_find_a_hang_ns) {
        result.warnings.emplace_back(
            WarningCode::sleeps_unseen,
            "the watch was too short to find a hang; give it `--duration 2s` or more");
    }
    result.payload = std::move(profile);
}

} // namespace locklab
