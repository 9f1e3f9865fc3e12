/// Starting the program to be profiled.
#pragma once

#include "base/os/descriptor.hpp"

#include <string>
#include <vector>

#include <sys/types.h>

namespace locklab {

/// One of locklab's own libraries, to be preloaded. It must outlive the programs that use it.
class PreloadedLibrary {
public:
    /// Throws if it is not in locklab's lib folder.
    explicit PreloadedLibrary(const std::string& file_name);

    [[nodiscard]] const std::string& path() const { return path_; }

    /// False on a system that they cannot be built for.
    static bool are_built();

    /// "LD_PRELOAD=...", with this library and any that the user preloads.
    [[nodiscard]] std::string environment_variable() const;

private:
    std::string path_;
    Descriptor file_;
};

/// Why a program, looked for as launch() does, cannot load our libraries. Empty if it can.
std::string why_not_preloadable(const std::string& program);

/// The same, for the recorder.
std::string why_not_recordable(const std::string& program);

/// Descriptors for a program's standard streams.
struct Streams {
    int input = STDIN_FILENO;
    int output = STDOUT_FILENO;
    int errors = STDERR_FILENO;
};

/// Starts a program in the environment that locklab was given. Each of `variables` is "NAME=value",
/// and replaces any of that name. Throws if the program cannot be run.
pid_t launch(std::vector<std::string> command, std::vector<std::string> variables,
             const Streams& streams = {});

} // namespace locklab
