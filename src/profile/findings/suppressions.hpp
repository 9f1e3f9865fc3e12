/// Findings that the user has accepted: lines of KIND:PATTERN, as in the sanitizers' files.
#pragma once

#include "result/profile.hpp"

#include <string>
#include <string_view>
#include <vector>

namespace locklab {

/// The pattern may match any part of the text. `*` stands for anything, a first `^` for the start
/// of the text, and a last `$` for its end.
bool matches_pattern(std::string_view pattern, std::string_view text);

class Suppressions {
public:
    /// Takes any encoding that decode_text() does. Errors name `file` and the line.
    void add_file(std::string_view bytes, const std::string& file);

    /// Gives the finding the line that suppresses it, or else one that would.
    void apply(Cycle& cycle) const;
    void apply(OrderEdge& nested_wait) const;
    void apply(Deadlock& deadlock) const;

    /// Whether a line of this kind, such as `stall:`, matches the diagnosis.
    [[nodiscard]] bool accepts(const std::string& kind, const Diagnosis& diagnosis) const;

    /// Whether an `unseen:` line accepts that this was not seen.
    [[nodiscard]] bool accepts_unseen(const std::string& subject) const;

private:
    struct Rule {
        std::string kind;
        std::string pattern;
    };

    [[nodiscard]] Suppression judge(const std::vector<std::string>& kinds,
                                    const std::vector<std::string>& names,
                                    const std::string& suggestion) const;

    std::vector<Rule> rules_;
};

} // namespace locklab
