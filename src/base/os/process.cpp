#include "base/os/process.hpp"

#include <fmt/format.h>

#include <array>
#include <cstring>

#include <sys/wait.h>
#include <unistd.h>

namespace locklab {
namespace {

std::vector<std::string> copy_environment() noexcept {
    std::vector<std::string> variables;
    for (char** variable = environ; *variable != nullptr; ++variable) {
        variables.emplace_back(*variable);
    }
    return variables;
}

const std::vector<std::string> environment_at_start = copy_environment();

} // namespace

std::vector<std::string> original_environment() {
    return environment_at_start;
}

std::string describe_ending(int status) {
    if (!WIFSIGNALED(status)) {
        return fmt::format("exited with status {}", WEXITSTATUS(status));
    }
    const int number = WTERMSIG(status);
    // As Linux numbers them on x86-64 and AArch64. glibc can name them only from 2.32.
    constexpr auto names = std::to_array<std::string_view>(
        {"HUP",  "INT",    "QUIT", "ILL",   "TRAP", "ABRT", "BUS",  "FPE",
         "KILL", "USR1",   "SEGV", "USR2",  "PIPE", "ALRM", "TERM", "STKFLT",
         "CHLD", "CONT",   "STOP", "TSTP",  "TTIN", "TTOU", "URG",  "XCPU",
         "XFSZ", "VTALRM", "PROF", "WINCH", "POLL", "PWR",  "SYS"});
    const auto index = static_cast<std::size_t>(number - 1);
    return index >= names.size()
               ? fmt::format("was killed by signal {}", number)
               : fmt::format("was killed by SIG{} ({})", names.at(index), ::strsignal(number));
}

std::string path_through_us(const Descriptor& file) {
    return fmt::format("/proc/{}/fd/{}", ::getpid(), file.get());
}

} // namespace locklab
