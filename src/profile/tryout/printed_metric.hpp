/// A number that the program prints, such as its own count of operations a second.
#pragma once

#include "profile/tryout/runner.hpp"

#include <memory>
#include <optional>
#include <string>

namespace locklab {

class PrintedMetric {
public:
    /// An ECMAScript regular expression. Throws if it is none.
    explicit PrintedMetric(const std::string& pattern);

    /// From the last line that matches, on standard output or else standard error. The number is
    /// the first in the first group, or in the whole match if there are no groups.
    [[nodiscard]] std::optional<double> find(const ProgramRun& run) const;

    [[nodiscard]] const std::string& pattern() const { return pattern_; }

private:
    struct Compiled;

    [[nodiscard]] std::optional<double> find_in(std::string_view text) const;

    std::string pattern_;
    std::shared_ptr<const Compiled> compiled_;
};

} // namespace locklab
