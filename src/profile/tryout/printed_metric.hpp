/// A number that the program prints, such as its own count of operations a second.
#pragma once

#include "profile/tryout/runner.hpp"

#include <functional>
#include <optional>
#include <string>

namespace locklab {

class PrintedMetric {
public:
    struct Found {
        std::optional<double> value{};
        /// Only a pattern that needs backtracking can take too long.
        bool has_given_up = false;
    };

    /// An ECMAScript regular expression. Throws if it is none.
    explicit PrintedMetric(const std::string& pattern);

    /// From the last line that matches, on standard output or else standard error. The number is
    /// the first in the first group, or in the whole match if there are no groups.
    [[nodiscard]] Found find(const ProgramRun& run) const;

    [[nodiscard]] const std::string& pattern() const { return pattern_; }

private:
    std::string pattern_;
    std::function<std::optional<std::string>(std::string_view line)> matcher_;
    bool is_linear_ = false;
};

} // namespace locklab
