#include "profile/analysis/names.hpp"

#include <fmt/format.h>

namespace locklab {

Frame site_frame(const samples::Stack& stack, const StackMeaning& meaning) {
    return stack.frames.empty() ? Frame{.function = "(stack not seen)"}
                                : stack.frames.at(meaning.site.value_or(stack.frames.size() - 1));
}

CodePlace place_of(const samples::Stack& stack, const StackMeaning& meaning) {
    return {.site = site_frame(stack, meaning).in_words(), .stack = stack.frames};
}

std::string subject_of(const samples::Word& word, const samples::Stack& stack,
                       const StackMeaning& meaning, std::string_view noun) {
    const Runtime* runtime = meaning.runtime;
    const bool has_name = runtime != nullptr && !runtime->name.empty();
    if (has_name && runtime->is_single) {
        return std::string(runtime->name);
    }
    // A runtime's own variables mean nothing to its user.
    const bool is_users = !has_name || runtime->advice.empty();
    if (!word.symbol.empty() && is_users) {
        return word.symbol;
    }
    const std::string function = site_frame(stack, meaning).function;
    return has_name ? fmt::format("{} in {}", runtime->name, function)
                    : fmt::format("the {} used in {}", noun, function);
}

} // namespace locklab
