/// Staying with a program from its start to its end.
#pragma once

#include "base/text/parse.hpp"
#include "result/profile.hpp"

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include <sys/types.h>

namespace locklab {

/// Something that watches the program. Any of its functions may be left empty.
struct Observer {
    std::function<void(pid_t program)> on_start{};
    /// Called five times a second. To have the program killed it returns the ending to report.
    std::function<std::string()> on_look{};
    /// Called once the program has ended.
    std::function<void()> on_end{};
};

struct Supervision {
    std::vector<std::string> command;
    /// As for launch().
    std::vector<std::string> variables{};
    std::optional<Nanoseconds> timeout{};
    std::vector<Observer> observers{};
    /// Called once if processes outlive the first for long, with their names by id.
    std::function<void(const std::map<pid_t, std::string>&)> on_following{};
};

/// Runs the program until all its processes have ended, and passes signals on to the first. Once
/// that has ended, an interrupt leaves the rest running. Fills in the name, ending, status and wall
/// time.
ProfileRun supervise(const Supervision& supervision);

/// CLOCK_MONOTONIC, which the recorder reads too.
std::uint64_t monotonic_ns();

} // namespace locklab
