#include "profile/tryout/runner.hpp"

#include "base/error/error.hpp"
#include "base/os/interrupt.hpp"
#include "base/os/process.hpp"
#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "profile/session/launch.hpp"
#include "profile/tryout/server.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <map>
#include <thread>
#include <utility>

#include <fcntl.h>
#include <poll.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>

namespace locklab {
namespace {

using SteadyClock = std::chrono::steady_clock;
using namespace std::chrono_literals;

constexpr Nanoseconds time_to_listen = 60s;
/// A load can notice a crash before the server has finished dying.
constexpr Nanoseconds time_to_die = 100ms;
constexpr std::chrono::seconds time_to_stop = 10s;

Nanoseconds cpu_of_reaped_children() {
    rusage usage{};
    ::getrusage(RUSAGE_CHILDREN, &usage);
    return std::chrono::seconds(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
           std::chrono::microseconds(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec);
}

/// A server may listen before it has finished starting. It has once it uses no CPU for a moment,
/// and one that polls never gets there.
void let_settle(RunWatch& watch, const Descendants& server) {
    constexpr Nanoseconds quiet_moment = 60ms;
    constexpr Nanoseconds time_to_settle = 5s;
    Nanoseconds cpu{-1};
    SteadyClock::time_point busy_at;
    watch.until(
        [&] {
            const Nanoseconds before = std::exchange(cpu, cpu_time_of(server.living()));
            busy_at = before == cpu ? busy_at : SteadyClock::now();
            return SteadyClock::now() - busy_at >= quiet_moment;
        },
        time_to_settle);
}

mode_t type_of_input() {
    struct stat input{};
    return ::fstat(STDIN_FILENO, &input) == 0 ? input.st_mode & S_IFMT : 0;
}

} // namespace

std::string last_line_of(std::string_view text) {
    text = trim(text);
    return std::string(text.substr(text.find_last_of("\r\n") + 1));
}

std::string ProgramRun::ending() const {
    const std::string last_line = last_line_of(errors);
    return describe_ending(status) +
           (last_line.empty() || status == 0 ? "" : ", saying " + in_quotes(last_line));
}

ProgramRunner::ProgramRunner(std::vector<std::string> command, std::string load, bool wants_output)
    : command_(std::move(command)), load_(std::move(load)), wants_output_(wants_output),
      null_device_(opened(::open("/dev/null", O_RDWR | O_CLOEXEC))) {
    if (type_of_input() == S_IFREG) {
        input_offset_ = ::lseek(STDIN_FILENO, 0, SEEK_CUR);
    }
}

bool ProgramRunner::ignores_piped_input() {
    pollfd input{.fd = STDIN_FILENO, .events = POLLIN, .revents = 0};
    return type_of_input() == S_IFIFO && ::poll(&input, 1, 0) > 0 && (input.revents & POLLIN) != 0;
}

ProgramRun ProgramRunner::run(std::vector<std::string> variables,
                              std::optional<Nanoseconds> limit) {
    const SteadyClock::time_point started = SteadyClock::now();
    ProgramRun run = load_.empty() ? run_alone(std::move(variables), limit)
                                   : run_under_load(std::move(variables), limit);
    run.whole = SteadyClock::now() - started;
    return run;
}

ProgramRun ProgramRunner::measure(RunWatch& watch, const std::vector<std::string>& command,
                                  std::vector<std::string> variables,
                                  std::optional<Nanoseconds> limit,
                                  const std::function<bool()>& is_pointless) {
    if (input_offset_) {
        ::lseek(STDIN_FILENO, *input_offset_, SEEK_SET);
    }
    const SteadyClock::time_point started = SteadyClock::now();
    const pid_t program =
        launch(command, std::move(variables),
               {.input = input_offset_ ? STDIN_FILENO : null_device_.get(),
                .output = wants_output_ ? watch.output.writing_end() : null_device_.get(),
                .errors = watch.errors.writing_end()});
    ProgramRun run;
    run.was_too_slow =
        !watch.until([&] { return watch.ended.contains(program) || is_pointless(); }, limit, 100ms);
    run.wall = SteadyClock::now() - started;
    run.status = watch.ended.contains(program) ? watch.ended.at(program) : SIGKILL;
    return run;
}

ProgramRun ProgramRunner::run_alone(std::vector<std::string> variables,
                                    std::optional<Nanoseconds> limit) {
    RunWatch watch(descendants_);
    const Nanoseconds cpu_before = cpu_of_reaped_children();
    ProgramRun run = measure(watch, command_, std::move(variables), limit, [] { return false; });
    run.left_processes = end_descendants() && !run.was_too_slow;
    run.cpu = cpu_of_reaped_children() - cpu_before;
    run.output = watch.output.finish();
    run.errors = watch.errors.finish();
    return run;
}

ProgramRun ProgramRunner::run_under_load(std::vector<std::string> variables,
                                         std::optional<Nanoseconds> limit) {
    RunWatch watch(descendants_);
    const int log = watch.server_log.writing_end();
    const pid_t first = launch(command_, std::move(variables),
                               {.input = null_device_.get(), .output = log, .errors = log});
    // A daemon's first process ends well, and leaves others.
    std::set<pid_t> listeners;
    const Nanoseconds patience = std::max(time_to_listen, limit.value_or(0s));
    const bool has_decided = watch.until(
        [&] {
            listeners = listeners_among(descendants_.living());
            return !listeners.empty() || !descendants_.any_left() || watch.failure_among({first});
        },
        patience);
    ProgramRun run;
    if (!has_decided) {
        run.was_too_slow = true;
        run.server_fault =
            "did not listen on a TCP port or a Unix socket within " + format_time(patience.count());
    } else if (listeners.empty()) {
        run.server_fault = describe_ending(watch.ended[first]) + " before it listened";
    } else {
        let_settle(watch, descendants_);
        listeners.merge(listeners_among(descendants_.living()));
        listeners.insert(first);
        const Nanoseconds cpu_before = cpu_time_of(descendants_.living());
        run = measure(watch, {"/bin/sh", "-c", load_}, {}, limit,
                      [&] { return watch.failure_among(listeners).has_value(); });
        run.cpu = std::max(cpu_time_of(descendants_.living()) - cpu_before, Nanoseconds{});
        watch.until([&] { return watch.failure_among(listeners).has_value(); },
                    run.status == 0 ? Nanoseconds{} : time_to_die);
        if (const std::optional<int> status = watch.failure_among(listeners)) {
            run.server_fault = describe_ending(*status) + " under the load";
        }
    }
    if (const std::string line = last_line_of(watch.server_log.finish());
        !run.server_fault.empty() && !line.empty()) {
        run.server_fault += ", saying " + in_quotes(line);
    }
    run.stop_fault = stop_server(watch, listeners);
    run.output = watch.output.finish();
    run.errors = watch.errors.finish();
    return run;
}

/// After an interrupt too, it has its time: a database that is killed must later recover.
std::string ProgramRunner::stop_server(RunWatch& watch, const std::set<pid_t>& listeners) {
    for (const auto& [id, name] : descendants_.living()) {
        ::kill(id, SIGTERM);
    }
    const SteadyClock::time_point deadline = SteadyClock::now() + time_to_stop;
    const auto is_over = [&] { return !descendants_.any_left() || SteadyClock::now() > deadline; };
    while (!is_over()) {
        watch.pause(10ms);
    }
    if (end_descendants()) {
        return fmt::format("was still running {} s after SIGTERM", time_to_stop.count());
    }
    for (const auto& [id, status] : watch.ended) {
        if (listeners.contains(id) && WIFSIGNALED(status) && WTERMSIG(status) != SIGTERM) {
            return describe_ending(status) + " as it stopped";
        }
    }
    return {};
}

/// Until none is left, since one may fork while it is being looked for. But another user's cannot
/// be killed.
bool ProgramRunner::end_descendants() {
    constexpr auto patience = std::chrono::seconds(10);
    const bool found_any = descendants_.any_left();
    for (const auto started = SteadyClock::now();
         descendants_.any_left() && SteadyClock::now() - started < patience; descendants_.reap()) {
        descendants_.kill_all(0);
        std::this_thread::sleep_for(std::chrono::milliseconds(2));
    }
    return found_any;
}

} // namespace locklab
