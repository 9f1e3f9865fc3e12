/// Running the user's program once, so that nothing of it is left for the next run.
#pragma once

#include "base/os/descriptor.hpp"
#include "base/text/parse.hpp"
#include "profile/tryout/run_watch.hpp"

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace locklab {

/// Blank lines at the end do not count.
std::string last_line_of(std::string_view text);

/// With a load, `cpu` is the server's while it was loaded, and the status, time and output are the
/// load's.
struct ProgramRun {
    /// From waitpid.
    int status = 0;
    bool was_too_slow = false;
    /// Until its first process ended.
    Nanoseconds wall{};
    /// Of all its processes.
    Nanoseconds cpu{};
    /// The last few megabytes of each.
    std::string output;
    std::string errors;
    /// Whether it left processes running, which were then killed.
    bool left_processes = false;
    /// What went wrong with a server: "exited with status 1 before it listened". Or empty.
    std::string server_fault;
    /// The same, for when it was asked to stop.
    std::string stop_fault;
    /// With a server's start and stop.
    Nanoseconds whole{};

    /// "exited with status 1, saying 'no such file'".
    [[nodiscard]] std::string ending() const;
};

class ProgramRunner {
public:
    /// Standard output is discarded unless it is wanted. With a `load`, which is for a shell, the
    /// command is a server.
    ProgramRunner(std::vector<std::string> command, std::string load, bool wants_output);

    /// `variables` are as for launch(). An interrupt ends the run early. Throws if it cannot start.
    ProgramRun run(std::vector<std::string> variables, std::optional<Nanoseconds> limit);

    /// Every run reads locklab's standard input afresh if that is a file. A pipe can be read only
    /// once, so no run gets it.
    [[nodiscard]] static bool ignores_piped_input();

private:
    /// Until the command's first process ends, or `is_pointless()`.
    ProgramRun measure(RunWatch& watch, const std::vector<std::string>& command,
                       std::vector<std::string> variables, std::optional<Nanoseconds> limit,
                       const std::function<bool()>& is_pointless);
    ProgramRun run_alone(std::vector<std::string> variables, std::optional<Nanoseconds> limit);
    ProgramRun run_under_load(std::vector<std::string> variables, std::optional<Nanoseconds> limit);

    /// Returns what went wrong, if anything did.
    std::string stop_server(RunWatch& watch, const std::set<pid_t>& listeners);

    /// Returns whether there were any.
    bool end_descendants();

    std::vector<std::string> command_;
    std::string load_;
    bool wants_output_;
    Descriptor null_device_;
    std::optional<off_t> input_offset_;
    Descendants descendants_;
};

} // namespace locklab
