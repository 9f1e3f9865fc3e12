/// Cache lines linked in a random cycle. Following it is one dependent load after another, which
/// no prefetcher can help and no processor can overlap.
#pragma once

#include "base/os/mapping.hpp"

#include <atomic>
#include <cstdint>
#include <span>
#include <vector>

namespace locklab {

struct Link {
    std::atomic<Link*> next;
    std::atomic<std::uint64_t> payload;
};

class Chain {
public:
    /// Every line of `bytes`, for filling a cache.
    static Chain dense(std::size_t bytes, std::uint64_t seed);

    /// One line in each of `lines` small pages: too far apart to be prefetched together, and few
    /// enough pages for the TLB.
    static Chain sparse(std::size_t lines, std::uint64_t seed);

    /// In the order of the cycle.
    [[nodiscard]] std::span<Link* const> links() const { return links_; }

    /// Returns where it ends, for the next call to go on from.
    static Link* follow(Link* link, std::size_t steps) {
        for (; steps > 0; --steps) {
            link = link->next.load(std::memory_order_relaxed);
        }
        asm volatile("" : "+r"(link));
        return link;
    }

    /// Evicts the lines from every cache.
    void flush() const;

private:
    Chain(std::size_t lines, std::size_t spacing, std::uint64_t seed);

    Mapping memory_;
    std::vector<Link*> links_;
};

/// Whether this process has any transparent huge page now.
bool has_huge_pages();

} // namespace locklab
