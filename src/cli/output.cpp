#include "cli/output.hpp"

#include "cli/console.hpp"
#include "os/files.hpp"

#include <unistd.h>

namespace locklab {

std::vector<Flag> with_output_flags(std::vector<Flag> flags) {
    flags.push_back({"format", "NAME", "form of standard output: table (default) or json"});
    flags.push_back(
        {"output", "FILE", "also write a file, in the form its name ends in; repeatable", 'o'});
    return flags;
}

Output::Output(const Invocation& invocation, Kind kind)
    : format_(&format_named(invocation.single("format").value_or("table"), kind)) {
    for (const std::string& path : invocation.all("output")) {
        files_.push_back({.path = path, .format = &format_of_file(path, kind)});
        check_writable(path);
    }
}

ExitCode Output::deliver(const Result& result, ExitCode verdict) const {
    for (const Warning& warning : result.warnings) {
        print_warning(warning.message);
    }
    std::vector<Error> errors;
    const auto attempt = [&](const auto& write) {
        try {
            write();
        } catch (const Error& error) {
            errors.push_back(error);
        }
    };
    // Files first: standard output may be a pager that nobody is reading.
    for (const File& file : files_) {
        attempt([&] { write_file(file.path, file.format->render(result, {})); });
    }
    attempt([&] { write_standard_output(format_->render(result, style_for(STDOUT_FILENO))); });
    for (const Error& error : errors) {
        print_error(error);
    }
    return errors.empty() ? verdict : ExitCode::unable;
}

} // namespace locklab
