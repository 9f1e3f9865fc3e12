/// Memory on a chosen NUMA node, through libnuma.
#pragma once

#include "base/os/mapping.hpp"

#include <cstdint>
#include <memory_resource>
#include <optional>
#include <span>
#include <vector>

namespace locklab {

/// Whether the kernel lets this process place pages and ask where they are. Containers often
/// refuse both.
bool can_place_memory();

/// While it lives, the new pages of the calling thread, and of threads that it starts, lie on one
/// node.
class MemoryOnNode {
public:
    explicit MemoryOnNode(std::optional<unsigned> node);
    MemoryOnNode(const MemoryOnNode&) = delete;
    MemoryOnNode& operator=(const MemoryOnNode&) = delete;
    ~MemoryOnNode();

    /// Whether the kernel took the policy, and says that a new page is on that node.
    [[nodiscard]] bool is_verified() const { return is_verified_; }

private:
    int earlier_mode_ = 0;
    std::vector<unsigned long> earlier_nodes_;
    bool is_set_ = false;
    bool is_verified_ = false;
};

/// Hands out memory whose pages lie on `nodes` in turn. With no nodes, each page lies wherever the
/// kernel puts it on first touch, normally the node of the thread that allocates.
/// Nothing is freed before the arena is. Not for several threads at once.
class Arena final : public std::pmr::memory_resource {
public:
    /// `seed` moves the first allocation within its page, so that each trial meets other cache
    /// sets and slices.
    Arena(std::vector<unsigned> nodes, std::uint64_t seed);

    /// The nodes that the kernel says the pages are on; empty if it will not say. Throws if a page
    /// is elsewhere than intended: a policy can be accepted and then not followed.
    std::vector<unsigned> verified_nodes() const; // NOLINT(modernize-use-nodiscard): also a check

    [[nodiscard]] bool contains(std::uintptr_t address) const;

private:
    void* do_allocate(std::size_t size, std::size_t alignment) override;
    void do_deallocate(void* /*start*/, std::size_t /*size*/, std::size_t /*alignment*/) override {}
    [[nodiscard]] bool do_is_equal(const memory_resource& other) const noexcept override {
        return this == &other;
    }

    void add_chunk(std::size_t size);

    std::vector<unsigned> nodes_;
    std::size_t first_offset_;
    std::vector<Mapping> chunks_;
    std::span<std::byte> unused_;
};

} // namespace locklab
