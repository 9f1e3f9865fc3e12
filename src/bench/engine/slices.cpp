#include "bench/engine/slices.hpp"

#include <algorithm>
#include <cmath>

namespace locklab {

void Watched::add(const Watched& other) {
    successions += other.successions;
    handoffs += other.handoffs;
    node_handoffs += other.node_handoffs;
    longest_streak = std::max(longest_streak, other.longest_streak);
    longest_wait = std::max(longest_wait, other.longest_wait);
    samples += other.samples;
}

CleanTime::CleanTime(Stretch window, std::span<const std::span<const Slice>> threads,
                     Clock::duration margin)
    : window_(window) {
    std::vector<Stretch> found;
    for (const std::span<const Slice> slices : threads) {
        for (std::size_t index = 0; index < slices.size(); ++index) {
            if (const Stretch own = stretch_of(slices, index);
                slices[index].disturbed && own.start < own.end) {
                found.push_back({.start = std::max(own.start - margin, window.start),
                                 .end = std::min(own.end + margin, window.end)});
            }
        }
    }
    std::ranges::sort(found, {}, &Stretch::start);
    for (const Stretch& cut : found) {
        if (!cuts_.empty() && cut.start <= cuts_.back().end) {
            cuts_.back().end = std::max(cuts_.back().end, cut.end);
        } else {
            cuts_.push_back(cut);
        }
    }
}

Stretch CleanTime::stretch_of(std::span<const Slice> slices, std::size_t index) const {
    const auto inside = [this](Clock::time_point moment) {
        return std::clamp(moment, window_.start, window_.end);
    };
    return {.start = index == 0 ? window_.start : inside(slices[index - 1].end),
            .end = inside(slices[index].end)};
}

Nanoseconds CleanTime::length() const {
    Clock::duration left = window_.end - window_.start;
    for (const Stretch& cut : cuts_) {
        left -= cut.end - cut.start;
    }
    return left;
}

double CleanTime::share_of(std::span<const Slice> slices, std::size_t index) const {
    const Stretch own = stretch_of(slices, index);
    Nanoseconds lost{};
    for (auto cut = std::ranges::lower_bound(cuts_, own.start, {}, &Stretch::end);
         cut != cuts_.end() && cut->start <= own.end; ++cut) {
        if (own.start == own.end) {
            return 0;
        }
        lost += std::min(cut->end, own.end) - std::max(cut->start, own.start);
    }
    return lost.count() == 0 ? 1 : 1 - (lost / (own.end - own.start));
}

std::uint64_t CleanTime::operations_in(std::span<const Slice> slices) const {
    double total = 0;
    for (std::size_t index = 0; index < slices.size(); ++index) {
        total += static_cast<double>(slices[index].operations) * share_of(slices, index);
    }
    return static_cast<std::uint64_t>(std::llround(total));
}

} // namespace locklab
