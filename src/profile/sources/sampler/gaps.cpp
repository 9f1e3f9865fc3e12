#include "profile/sources/sampler/gaps.hpp"

#include "base/error/error.hpp"
#include "base/os/files.hpp"

#include <fmt/format.h>

#include <cstdlib>
#include <set>

#include <sys/stat.h>
#include <unistd.h>

namespace locklab {
namespace {

std::optional<int> setting(const char* path) {
    const auto text = read_kernel_file(path);
    return text ? std::optional(static_cast<int>(std::strtol(text->c_str(), nullptr, 10)))
                : std::nullopt;
}

constexpr std::string_view allow_ptrace = "sudo sysctl kernel.yama.ptrace_scope=0";
constexpr std::string_view allow_perf = "sudo sysctl kernel.perf_event_paranoid=2";

Obstacle of_another_user() {
    return {.text =
                "the process is another user's, or has changed its user; run locklab with `sudo`"};
}

/// containerd and CRI-O leave no file of their own, but Kubernetes tells every pod its address.
bool is_in_container() {
    return ::access("/.dockerenv", F_OK) == 0 || ::access("/run/.containerenv", F_OK) == 0 ||
           std::getenv("KUBERNETES_SERVICE_HOST") != nullptr;
}

} // namespace

Obstacle why_no_sleeps(int error, const Rights& rights) {
    if (error == ENOEXEC) {
        return {.text = "it is a 32-bit program, whose system calls locklab cannot read"};
    }
    if (error == EMFILE || error == ENFILE || error == ENOMEM) {
        return {.text = "locklab could not open their files (" + errno_text(error) +
                        "); raise `ulimit -n`",
                .command = "ulimit -n hard"};
    }
    if (error != EACCES && error != EPERM) {
        return {.text = "this kernel does not show them (" + errno_text(error) + ")"};
    }
    if (rights.ptrace_scope.value_or(0) >= 3) {
        return {.text =
                    "kernel.yama.ptrace_scope is 3, which forbids it to everyone until a reboot"};
    }
    if (rights.is_root || (rights.is_in_container && rights.is_same_user)) {
        return {.text =
                    "that needs CAP_SYS_PTRACE; start the container with `--cap-add SYS_PTRACE`, "
                    "or a pod with `kubectl debug --profile=general`, or run locklab on the host",
                .command = "docker run --cap-add SYS_PTRACE ...   # or run locklab on the host"};
    }
    if (rights.is_same_user && rights.ptrace_scope.value_or(0) > 0) {
        return {.text =
                    fmt::format("Yama forbids it; run locklab with `sudo`, or allow it with `{}`",
                                allow_ptrace),
                .command = std::string(allow_ptrace)};
    }
    return of_another_user();
}

Obstacle why_no_clock(int error, const Rights& rights) {
    if (error == ENOMEM || error == EMFILE) {
        return {.text = "there is no room for their buffers; raise `ulimit -l` and `ulimit -n`",
                .command = "ulimit -l hard -n hard"};
    }
    if (error != EACCES && error != EPERM) {
        return {.text = "the kernel offers no perf_event (" + errno_text(error) + ")"};
    }
    if (!rights.is_root && !rights.is_same_user) {
        return of_another_user();
    }
    // At Debian's and Ubuntu's levels CAP_PERFMON is not enough, so root in a container is refused
    // too.
    if (error == EACCES && rights.perf_paranoid.value_or(0) > 2) {
        return {.text = fmt::format("kernel.perf_event_paranoid is {}; `{}` allows it",
                                    rights.perf_paranoid.value_or(0), allow_perf),
                .command = std::string(allow_perf)};
    }
    return {.text = "perf_event is blocked, as it is by default in containers; start the container "
                    "with `--cap-add PERFMON`",
            .command = "docker run --cap-add PERFMON ...   # or run locklab on the host"};
}

Rights Rights::over(unsigned process) {
    // The files of a process that has changed its user belong to root.
    struct stat status{};
    const bool is_there = ::stat(fmt::format("/proc/{}/stat", process).c_str(), &status) == 0;
    return {.is_root = ::geteuid() == 0,
            .is_same_user = !is_there || status.st_uid == ::geteuid(),
            .is_in_container = locklab::is_in_container(),
            .ptrace_scope = setting("/proc/sys/kernel/yama/ptrace_scope"),
            .perf_paranoid = setting("/proc/sys/kernel/perf_event_paranoid")};
}

sampled::Gap unseen_sleeps(int error, const Rights& rights) {
    return {.of = sampled::Gap::Of::sleeps,
            .text = "cannot see what sleeping threads wait for, nor hangs: " +
                    why_no_sleeps(error, rights).text};
}

sampled::Gap unseen_cpu(int error, const Rights& rights) {
    return {.of = sampled::Gap::Of::cpu,
            .text = "cannot sample running threads, so spinning and shared cache lines count as "
                    "work: " +
                    why_no_clock(error, rights).text};
}

sampled::Gap unseen_holders() {
    return {.of = sampled::Gap::Of::holders,
            .text = "some locks are not laid out as glibc's, as musl's are not, so their holders "
                    "are inferred, and a cycle through them shows only as stuck threads"};
}

sampled::Gap unseen_sockets() {
    return {.of = sampled::Gap::Of::sockets,
            .text = "cannot tell a wait for a reply from a wait for a client, as the kernel does "
                    "not describe these sockets; `sudo modprobe -a unix_diag tcp_diag` may mend "
                    "that, and another network namespace takes `sudo`"};
}

void add_gaps_of_modules(Modules& modules, std::vector<sampled::Gap>& gaps) {
    using enum sampled::Gap::Of;
    std::set<std::string> changed;
    for (auto& [key, module] : modules.known) {
        if (module.binary().has_section(".go.buildinfo")) {
            gaps.push_back(
                {.of = goroutines,
                 .text = module.name() +
                         " is a Go program, whose goroutines wait for a sync.Mutex or a channel "
                         "inside Go's runtime, out of sight; call "
                         "runtime.SetMutexProfileFraction, and read its mutex profile with `go "
                         "tool pprof`"});
        }
        if (module.was_overwritten() && changed.insert(module.name()).second) {
            gaps.push_back({.of = changed_file,
                            .text = module.name() +
                                    " was overwritten during the watch, so some of its code has "
                                    "offsets in place of names"});
        }
    }
}

} // namespace locklab
