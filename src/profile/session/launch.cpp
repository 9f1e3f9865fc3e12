#include "profile/session/launch.hpp"

#include "base/error/error.hpp"
#include "base/os/process.hpp"
#include "base/os/signal_relay.hpp"
#include "base/text/strings.hpp"
#include "profile/inject/recording/obstacle.hpp"
#include "profile/session/profile.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <filesystem>

#include <fcntl.h>
#include <spawn.h>

namespace locklab {
namespace {

std::vector<char*> pointers_to(std::vector<std::string>& words) {
    std::vector<char*> pointers(words.size() + 1);
    std::ranges::transform(words, pointers.begin(), [](std::string& word) { return word.data(); });
    return pointers;
}

std::vector<std::string> with_original_environment(std::vector<std::string> variables) {
    std::vector<std::string> inherited = original_environment();
    for (const std::string& variable : variables) {
        const std::string name = variable.substr(0, variable.find('=') + 1);
        std::erase_if(inherited, [&](const std::string& old) { return old.starts_with(name); });
    }
    variables.insert(variables.end(), inherited.begin(), inherited.end());
    return variables;
}

} // namespace

std::string own_executable() {
    std::error_code error;
    return std::filesystem::read_symlink("/proc/self/exe", error);
}

bool PreloadedLibrary::are_built() {
    return LOCKLAB_PRELOADING != 0;
}

PreloadedLibrary::PreloadedLibrary(const std::string& file_name)
    : path_(
          (std::filesystem::path(own_executable()).parent_path() / LOCKLAB_LIB_FROM_BIN / file_name)
              .lexically_normal()),
      file_(::open(path_.c_str(), O_RDONLY | O_CLOEXEC)) {
    if (!are_built()) {
        throw unable(
            "this locklab was built without its preloaded libraries",
            "use the portable tarball, or build it on x86-64 or AArch64 with glibc 2.28 or later");
    }
    if (!file_) {
        throw unable("cannot open locklab's library " + in_quotes(path_),
                     "keep locklab's bin and lib folders together");
    }
}

std::string PreloadedLibrary::environment_variable() const {
    // LD_PRELOAD has no way to quote a space or a colon.
    const std::string library =
        path_.find_first_of(" :") == std::string::npos ? path_ : path_through_us(file_);
    const char* others = std::getenv("LD_PRELOAD");
    return "LD_PRELOAD=" + library + (others == nullptr ? "" : std::string(":") + others);
}

std::string why_not_preloadable(const std::string& program) {
    return preload::reason_for(preload::obstacle_on_path(::syscall, program.c_str()));
}

std::string why_not_recordable(const std::string& program) {
    return preload::swaps_mutexes(environ) ? preload::reason_for(preload::Obstacle::swapped_mutexes)
                                           : why_not_preloadable(program);
}

pid_t launch(std::vector<std::string> command, std::vector<std::string> variables,
             const Streams& streams) {
    std::vector<std::string> environment = with_original_environment(std::move(variables));
    posix_spawnattr_t attributes;
    ::posix_spawnattr_init(&attributes);
    const sigset_t ignored_by_us = SignalRelay::to_reset();
    ::posix_spawnattr_setsigdefault(&attributes, &ignored_by_us);
    ::posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF);
    posix_spawn_file_actions_t redirections;
    ::posix_spawn_file_actions_init(&redirections);
    ::posix_spawn_file_actions_adddup2(&redirections, streams.input, STDIN_FILENO);
    ::posix_spawn_file_actions_adddup2(&redirections, streams.output, STDOUT_FILENO);
    ::posix_spawn_file_actions_adddup2(&redirections, streams.errors, STDERR_FILENO);
    std::signal(SIGCHLD, SIG_DFL);
    pid_t child = 0;
    const int error = ::posix_spawnp(&child, command.front().c_str(), &redirections, &attributes,
                                     pointers_to(command).data(), pointers_to(environment).data());
    ::posix_spawn_file_actions_destroy(&redirections);
    ::posix_spawnattr_destroy(&attributes);
    if (error != 0) {
        throw bad_input(
            fmt::format("cannot run {}: {}", in_quotes(command.front()), errno_text(error)),
            "give a program on the PATH, or its path, as in `-- ./server`");
    }
    return child;
}

} // namespace locklab
