#include "base/os/child.hpp"

#include "base/error/error.hpp"
#include "base/os/process.hpp"

#include <array>
#include <cerrno>
#include <csignal>
#include <cstdio>

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>

namespace locklab {
namespace {

[[noreturn]] void run_as_child(pid_t parent, const std::function<void()>& work) noexcept {
    ::prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (::getppid() != parent) {
        ::_exit(1);
    }
    // Ctrl-C reaches the whole process group. The parent decides what happens to this child.
    for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
        std::signal(number, SIG_IGN);
    }
    const rlimit no_core_file{.rlim_cur = 0, .rlim_max = 0};
    ::setrlimit(RLIMIT_CORE, &no_core_file);
    ::dup2(STDERR_FILENO, STDOUT_FILENO);
    std::setvbuf(stdout, nullptr, _IONBF, 0); // _exit flushes nothing.
    work();
    ::_exit(0);
}

} // namespace

Child::Child(const std::function<void()>& work) {
    // An inherited "ignore" would make the kernel discard the child's status.
    std::signal(SIGCHLD, SIG_DFL);
    std::array<int, 2> ends{};
    if (::pipe2(ends.data(), O_CLOEXEC) != 0) {
        throw unable("cannot create a pipe: " + errno_text(errno), "raise `ulimit -n`");
    }
    closed_at_exit_ = Descriptor(ends[0]);
    const Descriptor childs_end(ends[1]);
    const pid_t parent = ::getpid();
    pid_ = ::fork();
    if (pid_ < 0) {
        throw unable("cannot start a process: " + errno_text(errno),
                     "raise `ulimit -u`, or the cgroup's pids.max");
    }
    if (pid_ == 0) {
        run_as_child(parent, work);
    }
}

Child::~Child() {
    if (!reaped_) {
        ::kill(pid_, SIGKILL);
        while (::waitpid(pid_, &status_, 0) < 0 && errno == EINTR) {
        }
    }
}

bool Child::wait_for(std::chrono::milliseconds limit) {
    if (!reaped_) {
        pollfd end{.fd = closed_at_exit_.get(), .events = POLLIN, .revents = 0};
        const bool exiting = ::poll(&end, 1, static_cast<int>(limit.count())) > 0;
        reaped_ = ::waitpid(pid_, &status_, exiting ? 0 : WNOHANG) == pid_;
    }
    return reaped_;
}

std::string Child::ending() const {
    return describe_ending(status_);
}

} // namespace locklab
