#include "profile/tryout/printed_metric.hpp"

#include "base/error/error.hpp"
#include "base/os/child.hpp"
#include "base/os/interrupt.hpp"
#include "base/os/mapping.hpp"
#include "base/text/strings.hpp"

#if LOCKLAB_HAS_RE2
#include <re2/re2.h>
#endif

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <regex>

#include <sys/resource.h>

namespace locklab {
namespace {

/// std::regex recurses for each character, so a long line would overflow the stack.
constexpr std::size_t longest_line = 2000;
constexpr std::chrono::seconds longest_search{5};

/// The first group of a line's first match, or the whole match if there are no groups.
using Matcher = std::function<std::optional<std::string>(std::string_view line)>;

/// Commas count only where they separate thousands.
std::optional<double> first_number(std::string text) {
    static const std::regex number(
        R"((^-)?((\d{1,3}(,\d{3})+(?!\d)|\d+)(\.\d+)?|\.\d+)([eE][-+]?\d+)?)");
    constexpr std::size_t longest_number = 400;
    const std::size_t digit = text.find_first_of("0123456789");
    if (digit == std::string::npos) {
        return std::nullopt;
    }
    // Three before it keep a sign and a point, and show whether the sign comes first.
    text = text.substr(digit - std::min<std::size_t>(digit, 3), longest_number);
    std::smatch match;
    std::regex_search(text, match, number);
    std::string digits = match.str();
    std::erase(digits, ',');
    const double value = std::strtod(digits.c_str(), nullptr);
    return std::isfinite(value) ? std::optional(value) : std::nullopt;
}

std::optional<double> last_number(const Matcher& matcher, const ProgramRun& run) {
    for (std::string_view text : {std::string_view(run.output), std::string_view(run.errors)}) {
        while (!text.empty()) {
            const std::size_t start = text.find_last_of("\r\n") + 1;
            const std::optional<std::string> match = matcher(text.substr(start));
            if (const auto value = match ? first_number(*match) : std::nullopt) {
                return value;
            }
            text = text.substr(0, std::max<std::size_t>(start, 1) - 1);
        }
    }
    return std::nullopt;
}

/// Empty for what RE2 lacks, such as look-ahead, or would read otherwise than ECMAScript does.
Matcher linear_matcher([[maybe_unused]] const std::string& pattern) {
#if LOCKLAB_HAS_RE2
    RE2::Options options(RE2::Latin1);
    options.set_log_errors(false);
    auto expression = std::make_shared<const RE2>(pattern, options);
    if (expression->ok() && pattern.find("[]") == std::string::npos &&
        pattern.find("[^]") == std::string::npos) {
        return [expression](std::string_view line) -> std::optional<std::string> {
            std::array<re2::StringPiece, 2> groups;
            const std::size_t wanted = expression->NumberOfCapturingGroups() > 0 ? 1 : 0;
            if (!expression->Match({line.data(), line.size()}, 0, line.size(), RE2::UNANCHORED,
                                   groups.data(), static_cast<int>(wanted) + 1)) {
                return std::nullopt;
            }
            return std::string(groups.at(wanted).begin(), groups.at(wanted).end());
        };
    }
#endif
    return {};
}

Matcher backtracking_matcher(const std::string& pattern) {
    return
        [expression = std::regex(pattern)](std::string_view whole) -> std::optional<std::string> {
            const std::string line(whole.substr(0, longest_line));
            std::smatch match;
            if (!std::regex_search(line, match, expression)) {
                return std::nullopt;
            }
            return match.str(match.size() > 1 ? 1 : 0);
        };
}

} // namespace

PrintedMetric::PrintedMetric(const std::string& pattern) : pattern_(pattern) {
    constexpr const char* hint =
        "put the number in parentheses, as in --metric '([0-9.]+) ops/sec'";
    if (pattern.empty() || pattern.size() > longest_line) {
        throw bad_input(pattern.empty() ? "--metric is empty" : "--metric is too long", hint);
    }
    matcher_ = linear_matcher(pattern);
    is_linear_ = static_cast<bool>(matcher_);
    try {
        matcher_ = is_linear_ ? matcher_ : backtracking_matcher(pattern);
    } catch (const std::regex_error& error) {
        throw bad_input("--metric " + in_quotes(pattern) +
                            " is not a regular expression: " + error.what(),
                        hint);
    }
}

PrintedMetric::Found PrintedMetric::find(const ProgramRun& run) const {
    if (is_linear_) {
        return {.value = last_number(matcher_, run)};
    }
    // Backtracking can take for ever, or overflow the stack.
    const Mapping shared = Mapping::shared_with_children(sizeof(Found));
    Found& found = *new (shared.bytes().data()) Found{.has_given_up = true};
    Child child([&] {
        const rlimit no_core_file{};
        ::setrlimit(RLIMIT_CORE, &no_core_file);
        found = {.value = last_number(matcher_, run)};
    });
    const auto deadline = std::chrono::steady_clock::now() + longest_search;
    while (!child.wait_for(std::chrono::milliseconds(100))) {
        if (std::chrono::steady_clock::now() > deadline || interrupting_signal() != 0) {
            return {.has_given_up = true};
        }
    }
    return found;
}

} // namespace locklab
