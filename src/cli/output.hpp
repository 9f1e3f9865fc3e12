/// Where a command's result goes: standard output, and the files of -o.
#pragma once

#include "cli/command.hpp"
#include "machine/system/environment.hpp"
#include "report/formats/formats.hpp"

namespace locklab {

/// `flags`, followed by --format and -o. No `kind` is for a command that can show any.
std::vector<Flag> with_output_flags(const std::optional<Kind>& kind, std::vector<Flag> flags);

class Output {
public:
    /// Checks every destination now, so that a long run is not lost to a typing mistake.
    /// `host` takes the place of {host} in file names. `inputs` must not be overwritten.
    Output(const Invocation& invocation, const Kind& kind, const std::string& host = host_name(),
           const std::vector<std::string>& inputs = {});

    /// Warnings, then the files, then `stream`, which is standard output or error. One that fails
    /// does not stop the others. Returns `verdict`, or ExitCode::unable if something could not be
    /// written.
    [[nodiscard]] ExitCode deliver(const Result& result, ExitCode verdict = ExitCode::done,
                                   int stream = 1) const;

private:
    struct File {
        std::string path;
        const Format* format;
    };

    const Format* format_;
    std::vector<File> files_;
};

} // namespace locklab
