#include "base/os/signal_witness.hpp"

#include "base/os/files.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <chrono>
#include <cstring>

#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

namespace locklab {
namespace {

using Moment = std::chrono::steady_clock::time_point;

/// `timeout` signals its child, and then its group. Two signals this close, from one sender, count
/// as one, as they do for a program that has had no time to take the first.
constexpr std::chrono::milliseconds same_sending(100);

struct Sighting {
    int number = 0;
    pid_t sender = 0;
    pid_t program = 0;
    Moment time{};
};

/// Whether this process got the signal too, or does so soon.
bool also_arrives(const Sighting& reported) {
    sigset_t wanted;
    ::sigemptyset(&wanted);
    ::sigaddset(&wanted, reported.number);
    for (;;) {
        const std::chrono::nanoseconds left = reported.time + same_sending - Moment::clock::now();
        const timespec wait{.tv_sec = 0, .tv_nsec = std::max<long>(left.count(), 0)};
        siginfo_t ours{};
        if (::sigtimedwait(&wanted, &ours, &wait) < 0 ? errno != EINTR
                                                      : ours.si_pid == reported.sender) {
            return ours.si_signo != 0;
        }
    }
}

/// Until the socket is closed.
void serve_sightings(int socket) {
    std::array<Sighting, NSIG> last_to_group{};
    for (Sighting reported; ::recv(socket, &reported, sizeof reported, 0) == sizeof reported;) {
        Sighting& last = last_to_group.at(static_cast<std::size_t>(reported.number));
        const bool is_repeat = last.sender == reported.sender && reported.time < last.time;
        const bool went_to_group = also_arrives(reported);
        if (went_to_group) {
            last = {.sender = reported.sender, .time = Moment::clock::now() + same_sending};
        }
        const bool is_due = went_to_group ? ::getpgid(reported.program) != ::getpgrp() : !is_repeat;
        if (reported.program != 0 && is_due) {
            ::kill(reported.program, reported.number);
        }
    }
}

/// It must keep no pipe open, and not be taken for locklab by one who signals that by name.
[[noreturn]] void become_witness(int socket, std::size_t command_line_size) {
    constexpr std::string_view name = "signal-witness";
    ::prctl(PR_SET_NAME, name.data()); // NOLINT(bugprone-suspicious-stringview-data-usage)
    if (command_line_size > name.size()) {
        std::memset(program_invocation_name, 0, command_line_size);
        name.copy(program_invocation_name, name.size());
    }
    ::dup2(socket, 0);
    // close_range, from Linux 5.9. Older headers lack the name.
    constexpr long close_range_call = 436;
    if (::syscall(close_range_call, 1U, ~0U, 0U) != 0) {
        for (long file = std::min(::sysconf(_SC_OPEN_MAX), 1L << 16U); file > 0; --file) {
            ::close(static_cast<int>(file));
        }
    }
    serve_sightings(0);
    ::_exit(0);
}

/// How much of the command line starts at the program's name. A loader may come before it.
std::size_t own_command_line_size() {
    const std::string line = read_kernel_file("/proc/self/cmdline").value_or("");
    return line.starts_with(std::string(program_invocation_name) + '\0') ? line.size() : 0;
}

} // namespace

SignalWitness::SignalWitness(const sigset_t& watched) {
    std::array ends{-1, -1};
    // The first process of a container would get the orphan back.
    if (::getpid() == 1 ||
        ::socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()) != 0) {
        return;
    }
    socket_ = Descriptor(ends[0]);
    const Descriptor theirs(ends[1]);
    const std::size_t command_line_size = own_command_line_size();
    sigset_t before;
    ::pthread_sigmask(SIG_BLOCK, &watched, &before);
    const pid_t parent = ::fork();
    if (parent == 0) {
        if (::fork() == 0) {
            become_witness(theirs.get(), command_line_size);
        }
        ::_exit(0);
    }
    while (parent > 0 && ::waitpid(parent, nullptr, 0) < 0 && errno == EINTR) {
    }
    ::pthread_sigmask(SIG_SETMASK, &before, nullptr);
}

bool SignalWitness::pass_on(const siginfo_t& signal, pid_t program) const {
    const Sighting sighting{.number = signal.si_signo,
                            .sender = signal.si_pid,
                            .program = program,
                            .time = Moment::clock::now()};
    return ::send(socket_.get(), &sighting, sizeof sighting, MSG_NOSIGNAL | MSG_DONTWAIT) > 0;
}

} // namespace locklab
