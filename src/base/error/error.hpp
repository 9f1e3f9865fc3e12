/// The one error type: a cause, a way to fix it, and the exit code that goes with it.
#pragma once

#include <stdexcept>
#include <string>
#include <system_error>
#include <utility>

namespace locklab {

enum class ExitCode { done = 0, check_failed = 1, bad_input = 2, unable = 3 };

class Error : public std::runtime_error {
public:
    Error(ExitCode code, const std::string& cause, std::string hint)
        : std::runtime_error(cause), code_(code), hint_(std::move(hint)) {}

    [[nodiscard]] ExitCode code() const { return code_; }
    [[nodiscard]] const std::string& hint() const { return hint_; }

    /// Cause and fix on one line.
    [[nodiscard]] std::string with_hint() const {
        return what() + (hint_.empty() ? "" : "; " + hint_);
    }

    /// The same error, saying which flag, file or line it is about.
    [[nodiscard]] Error at(const std::string& origin) const {
        return {code_, origin + ": " + what(), hint_};
    }

private:
    ExitCode code_;
    std::string hint_;
};

inline Error bad_input(const std::string& cause, std::string hint = {}) {
    return {ExitCode::bad_input, cause, std::move(hint)};
}

/// The request is sound, but this machine cannot carry it out.
inline Error unable(const std::string& cause, std::string hint = {}) {
    return {ExitCode::unable, cause, std::move(hint)};
}

inline std::string errno_text(int number) {
    return std::generic_category().message(number);
}

} // namespace locklab
