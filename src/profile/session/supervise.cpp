#include "profile/session/supervise.hpp"

#include "base/os/process.hpp"
#include "base/os/signal_relay.hpp"
#include "base/text/strings.hpp"
#include "profile/session/launch.hpp"

#include <csignal>

#include <sys/wait.h>

namespace locklab {
namespace {

/// Returns whether the child has ended. Wakes at once when it does, or on a signal.
bool wait_briefly(pid_t child, int& status) {
    sigset_t child_ended;
    sigset_t before;
    ::sigemptyset(&child_ended);
    ::sigaddset(&child_ended, SIGCHLD);
    ::sigprocmask(SIG_BLOCK, &child_ended, &before);
    bool ended = ::waitpid(child, &status, WNOHANG) == child;
    if (!ended) {
        constexpr timespec between_looks{.tv_sec = 0, .tv_nsec = 200'000'000};
        ::sigtimedwait(&child_ended, nullptr, &between_looks);
        ended = ::waitpid(child, &status, WNOHANG) == child;
    }
    ::sigprocmask(SIG_SETMASK, &before, nullptr);
    return ended;
}

bool look(const std::vector<Observer>& observers) {
    bool is_deadlocked = false;
    for (const Observer& observer : observers) {
        is_deadlocked = (observer.on_look && observer.on_look()) || is_deadlocked;
    }
    return is_deadlocked;
}

void kill_program(pid_t child, const Supervision& supervision) {
    for (const int process :
         supervision.known_processes ? supervision.known_processes() : std::set<int>()) {
        if (process > 1 && is_descendant(process, child)) {
            ::kill(process, SIGKILL);
        }
    }
    ::kill(child, SIGKILL);
}

} // namespace

std::uint64_t monotonic_ns() {
    return static_cast<std::uint64_t>(
        std::chrono::nanoseconds(std::chrono::steady_clock::now().time_since_epoch()).count());
}

ProfileRun supervise(const Supervision& supervision) {
    const SignalRelay relay;
    const pid_t child = launch(supervision.command, supervision.variables);
    SignalRelay::begin(child);
    const std::uint64_t started = monotonic_ns();
    for (const Observer& observer : supervision.observers) {
        if (observer.on_start) {
            observer.on_start(child);
        }
    }
    std::string why_killed;
    int status = 0;
    while (!wait_briefly(child, status)) {
        const bool is_deadlocked = look(supervision.observers);
        const bool is_late = supervision.timeout && static_cast<double>(monotonic_ns() - started) >
                                                        supervision.timeout->count();
        if (why_killed.empty() && (is_late || is_deadlocked)) {
            why_killed = is_late ? "was ended by --timeout" : "was ended because it had deadlocked";
            kill_program(child, supervision);
        }
    }
    constexpr int killed_by_signal = 128;
    ProfileRun run;
    run.program = printable(supervision.command.front());
    run.wall_ns = static_cast<double>(monotonic_ns() - started);
    run.ending = why_killed.empty() ? describe_ending(status) : why_killed;
    run.exit_status = static_cast<unsigned>(
        WIFSIGNALED(status) ? killed_by_signal + WTERMSIG(status) : WEXITSTATUS(status));
    for (const Observer& observer : supervision.observers) {
        if (observer.on_end) {
            observer.on_end();
        }
    }
    return run;
}

} // namespace locklab
