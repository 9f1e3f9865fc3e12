#include "profile/reader/names.hpp"

#include <algorithm>
#include <cstring>

namespace locklab {
namespace {

std::string first_of_users(const std::vector<Frame>& frames) {
    const auto found = std::ranges::find_if_not(frames, is_wrapper);
    return found == frames.end() ? "" : found->in_words();
}

} // namespace

Symbols& Names::symbols_of(recording::Place place) {
    const auto& path = recording_->modules[place.module()].path;
    return modules_
        .try_emplace(place.module(), std::string(path.data(), ::strnlen(path.data(), path.size())))
        .first->second;
}

std::string Names::site(recording::Place place) {
    return place.bits == 0 ? "" : first_of_users(symbols_of(place).frames_at(place.offset()));
}

CodePlace Names::place(std::uint32_t stack_id) {
    const recording::Stack& stack = recording_->stacks[stack_id];
    CodePlace named;
    for (const recording::Place& frame :
         std::span(stack.frames).first(std::min(stack.depth, stack.frames.size()))) {
        std::ranges::copy(symbols_of(frame).frames_at(frame.offset()),
                          std::back_inserter(named.stack));
    }
    named.site = first_of_users(named.stack);
    if (named.site.empty()) {
        named.site = named.stack.empty() ? "(stack dropped)" : named.stack.front().in_words();
    }
    return named;
}

std::string Names::origin(std::uint32_t id, bool exact) {
    const recording::Origin& origin = recording_->origins[id];
    if (origin.global.bits != 0) {
        if (auto name = symbols_of(origin.global).variable_at(origin.global.offset(), exact)) {
            return *name;
        }
    }
    return (origin.seen_made ? "made in " : "first used in ") + place(origin.stack).site;
}

} // namespace locklab
