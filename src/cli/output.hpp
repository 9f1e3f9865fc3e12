/// Where a command's result goes: standard output, and the files of -o.
#pragma once

#include "cli/command.hpp"
#include "report/formats.hpp"

namespace locklab {

/// `flags`, followed by --format and -o.
std::vector<Flag> with_output_flags(std::vector<Flag> flags);

class Output {
public:
    /// Checks every destination now, so that a long run is not lost to a typing mistake.
    Output(const Invocation& invocation, Kind kind);

    /// Warnings, then the files, then standard output. One that fails does not stop the others.
    /// Returns `verdict`, or ExitCode::unable if something could not be written.
    [[nodiscard]] ExitCode deliver(const Result& result, ExitCode verdict = ExitCode::done) const;

private:
    struct File {
        std::string path;
        const Format* format;
    };

    const Format* format_;
    std::vector<File> files_;
};

} // namespace locklab
