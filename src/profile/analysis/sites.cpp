#include "profile/analysis/sites.hpp"

#include "result/frames.hpp"

#include <ranges>

namespace locklab {

CodePlace place_in(const sampled::Stack& stack, std::optional<std::size_t> site) {
    const auto own = std::ranges::find_if(
        stack, [](const Frame& one) { return owner_of(one) != FrameOwner::system; });
    const auto fallback = own == stack.end() ? 0 : static_cast<std::size_t>(own - stack.begin());
    const Frame frame =
        stack.empty() ? Frame{.function = "(stack not seen)"} : stack.at(site.value_or(fallback));
    return {.site = frame.in_words(), .stack = stack, .function = frame.function};
}

void Sites::add(const sampled::Stack& stack, std::size_t site, std::uint64_t count,
                double time_ns) {
    std::string key;
    for (const Frame& frame : std::span(stack).subspan(site)) {
        key += frame.in_words();
    }
    const auto [entry, is_new] = sites_.try_emplace(std::move(key));
    if (is_new) {
        entry->second.place = place_in(stack, site);
    }
    entry->second.count += count;
    entry->second.time_ns += time_ns;
}

std::vector<CallSite> Sites::take() {
    constexpr std::size_t most_kept = 50;
    std::vector<CallSite> sites;
    for (auto& [key, site] : sites_) {
        sites.push_back(std::move(site));
    }
    std::ranges::stable_sort(sites, std::greater(), [](const CallSite& site) {
        return std::pair(site.time_ns, site.count);
    });
    sites.resize(std::min(sites.size(), most_kept));
    return sites;
}

sampled::Stack shortened(const sampled::Stack& stack, std::optional<std::size_t> site) {
    constexpr std::size_t most_frames = 8;
    constexpr std::size_t most_before_site = 4;
    const auto is_system = [&](std::size_t at) {
        return owner_of(stack[at]) == FrameOwner::system;
    };
    const auto outermost = static_cast<std::size_t>(
        stack.rend() - std::ranges::find_if(std::views::reverse(stack), is_users_frame));
    sampled::Stack kept;
    for (std::size_t at = 0; at < outermost && kept.size() < most_frames; ++at) {
        // Of the system's frames, those that the program called.
        const bool is_entry = is_system(at) && !is_system(at + 1) && !is_unnamed(stack[at]) &&
                              (kept.empty() || is_users_frame(stack[at + 1]));
        const bool has_room =
            at >= site.value_or(0) || kept.size() < most_before_site || at + 1 == site;
        if ((is_entry || is_users_frame(stack[at])) && has_room) {
            kept.push_back(stack[at]);
        }
    }
    return kept.empty() && !stack.empty() ? sampled::Stack{stack.front()} : kept;
}

std::string call_in(const sampled::Stack& stack) {
    const auto own = std::ranges::find_if(
        stack, [](const Frame& frame) { return owner_of(frame) != FrameOwner::system; });
    return own == stack.begin() || is_unnamed(*std::prev(own)) ? "" : std::prev(own)->function;
}

} // namespace locklab
