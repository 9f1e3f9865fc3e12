#include "profile/findings/suppressions.hpp"

#include "base/text/decode.hpp"
#include "base/text/spelling.hpp"
#include "base/text/strings.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace locklab {
namespace {

const std::vector<std::string>& our_kinds() {
    static const std::vector<std::string> kinds{"cycle", "nested-wait", "deadlock", "stuck",
                                                "stall", "contention",  "unseen"};
    return kinds;
}

/// So that one file can serve ThreadSanitizer too.
bool is_for_a_sanitizer(const std::string& kind) {
    const std::vector<std::string> kinds{"race",   "race-top",        "mutex", "thread",
                                         "signal", "called-from-lib", "leak"};
    return std::ranges::count(kinds, kind) != 0;
}

void replace_all(std::string& text, std::string_view part, std::string_view with) {
    for (std::size_t at = 0; (at = text.find(part, at)) != std::string::npos; at += with.size()) {
        text.replace(at, part.size(), with);
    }
}

/// Undoes what word processors and web pages do to a line, and drops its comment.
std::string plain_line(std::string line) {
    for (const char* space : {"\t", "\u00a0", "\u202f", "\u3000"}) {
        replace_all(line, space, " ");
    }
    for (const char* nothing :
         {"\u200b", "\ufeff", "\x1a", "\"", "'", "`", "\u201c", "\u201d", "\u2018", "\u2019"}) {
        replace_all(line, nothing, "");
    }
    // A lambda's name has a # in it, but never after a space.
    line.insert(0, " ");
    return std::string(trim(std::string_view(line).substr(0, line.find(" #"))));
}

void add_names(std::vector<std::string>& names, const CodePlace& place) {
    names.push_back(place.site);
    for (const Frame& frame : place.stack) {
        names.insert(names.end(), {frame.function, frame.file, frame.module});
    }
}

void add_names(std::vector<std::string>& names, const OrderEdge& edge) {
    names.insert(names.end(), {edge.from, edge.to, edge.from_site});
    add_names(names, edge.place);
}

/// The site's function, and no other whose name contains it.
std::string pattern_for(const CodePlace& place) {
    if (!place.function.empty()) {
        return "^" + place.function + "$";
    }
    const auto frame = std::ranges::find(place.stack, place.site, &Frame::in_words);
    return "^" + (frame == place.stack.end() ? place.site : frame->function) + "$";
}

} // namespace

bool matches_pattern(std::string_view pattern, std::string_view text) {
    bool is_anchored = pattern.starts_with('^');
    pattern.remove_prefix(is_anchored ? 1 : 0);
    const bool must_end = pattern.ends_with('$');
    pattern.remove_suffix(must_end ? 1 : 0);
    for (;; is_anchored = false) {
        const std::size_t star = pattern.find('*');
        const std::string_view piece = pattern.substr(0, star);
        if (star == std::string_view::npos && must_end) {
            return is_anchored ? text == piece : text.ends_with(piece);
        }
        const std::size_t at = text.find(piece);
        if (at == std::string_view::npos || (is_anchored && at != 0)) {
            return false;
        }
        if (star == std::string_view::npos) {
            return true;
        }
        text.remove_prefix(at + piece.size());
        pattern.remove_prefix(star + 1);
    }
}

void Suppressions::add_file(std::string_view bytes, const std::string& file) {
    std::size_t number = 0;
    for (const std::string& written : split(latin1_unless_utf8(decode_text(bytes)), '\n')) {
        ++number;
        const std::string line = plain_line(written);
        if (line.empty()) {
            continue;
        }
        const std::string where = fmt::format("{}:{}", printable(file), number);
        const std::size_t colon = line.find(':');
        if (colon == std::string::npos || trim(line.substr(colon + 1)).empty()) {
            throw bad_input(in_quotes(line) + " is not a suppression",
                            "write KIND:PATTERN, as in cycle:Cache::evict")
                .at(where);
        }
        std::string kind = lower_case(trim(line.substr(0, colon)));
        std::ranges::replace_if(
            kind, [](char letter) { return letter == '_' || letter == ' '; }, '-');
        if (std::ranges::count(our_kinds(), kind) != 0) {
            rules_.push_back({kind, std::string(trim(line.substr(colon + 1)))});
        } else if (!is_for_a_sanitizer(kind)) {
            throw unknown_name("kind of finding", kind, our_kinds()).at(where);
        }
    }
}

Suppression Suppressions::judge(const std::vector<std::string>& kinds,
                                const std::vector<std::string>& names,
                                const std::string& suggestion) const {
    for (const Rule& rule : rules_) {
        if (std::ranges::count(kinds, rule.kind) != 0 &&
            std::ranges::any_of(names, [&](const std::string& name) {
                return !name.empty() && matches_pattern(rule.pattern, name);
            })) {
            return {.line = printable(rule.kind + ":" + rule.pattern), .is_suppressed = true};
        }
    }
    return {.line = kinds.front() + ":" + suggestion};
}

void Suppressions::apply(Deadlock& deadlock) const {
    std::vector<std::string> names;
    std::string suggestion;
    for (const StuckThread& thread : deadlock.threads) {
        names.insert(names.end(), thread.holds.begin(), thread.holds.end());
        names.push_back(thread.waits_for);
        add_names(names, thread.place);
        suggestion = suggestion.empty() ? pattern_for(thread.place) : suggestion;
    }
    deadlock.suppression = judge({"deadlock"}, names, suggestion);
}

void Suppressions::apply(Cycle& cycle) const {
    std::vector<std::string> names;
    for (const OrderEdge& edge : cycle.edges) {
        add_names(names, edge);
    }
    // ThreadSanitizer's word for a cycle is "deadlock".
    cycle.suppression = judge({"cycle", "deadlock"}, names, pattern_for(cycle.edges.at(0).place));
}

void Suppressions::apply(OrderEdge& nested_wait) const {
    std::vector<std::string> names;
    add_names(names, nested_wait);
    nested_wait.suppression = judge({"nested-wait"}, names, pattern_for(nested_wait.place));
}

bool Suppressions::accepts(const std::string& kind, const Diagnosis& diagnosis) const {
    std::vector<std::string> names{diagnosis.subject};
    for (const auto* sites : {&diagnosis.waiters, &diagnosis.holders}) {
        for (const CallSite& site : *sites) {
            add_names(names, site.place);
        }
    }
    return judge({kind}, names, "").is_suppressed;
}

bool Suppressions::accepts_unseen(const std::string& subject) const {
    return judge({"unseen"}, {subject}, "").is_suppressed;
}

} // namespace locklab
