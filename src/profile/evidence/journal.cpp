#include "profile/evidence/journal.hpp"

#include <algorithm>

namespace locklab::sampled {
namespace {

constexpr std::uint64_t stretch_length_ns = 2'000'000'000;
constexpr std::size_t episodes_kept = 8;

/// A sleep for input, a timer or a signal on a condition is long because little happens.
bool may_be_for_a_lock(const Sleep& sleep, const Resource& resource) {
    using enum ResourceKind;
    return sleep.is_uninterruptible || resource.kind == mutex || resource.kind == rwlock ||
           resource.kind == file_lock || (resource.kind == word && sleep.value != 0);
}

/// The middle of each.
std::vector<std::uint64_t> worst_episodes(const Adder& adder, const Evidence& tables) {
    std::vector<LongWait> waits;
    for (const auto& [stack, longest] : adder.long_waits()) {
        std::ranges::copy_if(longest, std::back_inserter(waits), [&](const LongWait& wait) {
            const Sleep& sleep = tables.sleeps.at(wait.sleep);
            return may_be_for_a_lock(sleep, tables.resources.at(sleep.resource));
        });
    }
    std::ranges::sort(waits, std::greater(), &LongWait::length_ns);
    waits.resize(std::min(waits.size(), episodes_kept));
    std::vector<std::uint64_t> middles;
    for (const LongWait& wait : waits) {
        middles.push_back(wait.began_ns + (wait.length_ns() / 2));
    }
    return middles;
}

} // namespace

bool Journal::wants_key_round(std::uint64_t at_ns) const {
    return stretches_.empty() || stretches_.back().size > room_ / 16 ||
           at_ns - stretches_.back().rounds.front().at_ns > stretch_length_ns;
}

void Journal::add(Round round, Evidence& tables) {
    adder_.add(round, tables.sleeps);
    if (round.is_key || stretches_.empty()) {
        const std::vector<ThreadId> gone = adder_.make_room();
        std::erase_if(tables.threads, [&](const Thread& thread) {
            return std::ranges::binary_search(gone, thread.thread);
        });
        thin(tables);
        stretches_.emplace_back();
    }
    size_ += round.size();
    stretches_.back().size += round.size();
    stretches_.back().rounds.push_back(std::move(round));
}

void Journal::thin(const Evidence& tables) {
    if (size_ <= room_) {
        return;
    }
    const std::vector<std::uint64_t> episodes = worst_episodes(adder_, tables);
    const auto start_of = [&](std::size_t at) { return stretches_[at].rounds.front().at_ns; };
    while (size_ > room_ && stretches_.size() > 2) {
        // The latest third is left whole.
        std::size_t end = stretches_.size() - 1;
        for (std::size_t recent = 0; end > 2 && recent < room_ / 3; --end) {
            recent += stretches_[end].size;
        }
        // The one to go has no episode if that can be, and leaves the smallest hole.
        const auto loss = [&](std::size_t at) {
            const bool has_episode = std::ranges::any_of(episodes, [&](std::uint64_t time) {
                return time >= start_of(at) && time <= stretches_[at].rounds.back().at_ns;
            });
            return std::pair(has_episode, start_of(at + 1) - start_of(at - 1));
        };
        std::size_t chosen = 1;
        for (std::size_t at = 2; at < end; ++at) {
            chosen = loss(at) < loss(chosen) ? at : chosen;
        }
        size_ -= stretches_[chosen].size;
        stretches_.erase(stretches_.begin() + static_cast<std::ptrdiff_t>(chosen));
    }
}

void Journal::copy_to(Evidence& evidence, std::uint64_t from_ns) const {
    std::size_t first = 0;
    if (from_ns != 0 && !stretches_.empty()) {
        // Totals can be made afresh only from rounds with no hole in them.
        for (first = stretches_.size() - 1; first > 0 &&
                                            stretches_[first].rounds.front().at_ns > from_ns &&
                                            stretches_[first - 1].rounds.back().number + 1 ==
                                                stretches_[first].rounds.front().number;) {
            --first;
        }
    }
    evidence.rounds.clear();
    for (const Stretch& stretch : std::span(stretches_).subspan(first)) {
        evidence.rounds.insert(evidence.rounds.end(), stretch.rounds.begin(), stretch.rounds.end());
    }
    evidence.totals =
        first == 0 ? adder_.totals(evidence.sleeps) : add_up(evidence.rounds, evidence.sleeps);
}

} // namespace locklab::sampled
