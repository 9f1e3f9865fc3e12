#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <span>

namespace locklab::recording {

constexpr std::uint64_t mix(std::uint64_t hash, std::uint64_t value) {
    const std::uint64_t product = (hash ^ value) * 0x9e3779b97f4a7c15U;
    return product ^ (product >> 29U);
}

/// A set that only grows, shared by processes, with no lock. Items are stored densely, so a small
/// program touches few pages. Ids start at 1, and 0 means none. Zeroed memory is an empty table.
///
/// An item is known by a 64-bit hash alone: among a million, two collide once in 30 million runs.
template <class Item, std::uint32_t Capacity>
class Table {
public:
    static constexpr std::uint32_t capacity = Capacity;

    /// The id of the item with this key. A new one is given to `fill` before anyone can find it.
    /// Returns 0, and counts that, when the table is full.
    template <class Fill>
    std::uint32_t intern(std::uint64_t key, Fill fill) {
        std::uint32_t made = 0;
        for (std::uint64_t probe = 0;; ++probe) {
            const std::uint64_t place = (key >> 20U) + probe;
            std::atomic<std::uint32_t>& slot = probe < front_probes
                                                   ? front_index_[place % front_index_.size()]
                                                   : index_[place % index_.size()];
            std::uint32_t id = slot.load(std::memory_order_acquire);
            if (id == 0) {
                made = made != 0 ? made : make(key, fill);
                if (made == 0 ||
                    slot.compare_exchange_strong(id, made, std::memory_order_acq_rel)) {
                    return made;
                }
            }
            if ((*this)[id].key == key) {
                return id; // If we made one too, it stays blank.
            }
        }
    }

    /// The profiled program can scribble on this memory, so an id is never trusted.
    Item& operator[](std::uint32_t id) {
        if (id > Capacity) [[unlikely]] {
            return items_[0];
        }
        return items_[id];
    }
    const Item& operator[](std::uint32_t id) const { return items_[id <= Capacity ? id : 0]; }

    /// The highest id in use.
    [[nodiscard]] std::uint32_t size() const {
        const std::uint32_t used = used_.load(std::memory_order_relaxed);
        return used < Capacity ? used : Capacity;
    }

    [[nodiscard]] std::uint64_t refusals() const {
        return refusals_.load(std::memory_order_relaxed);
    }

private:
    template <class Fill>
    std::uint32_t make(std::uint64_t key, Fill& fill) {
        const std::uint32_t id =
            size() < Capacity ? used_.fetch_add(1, std::memory_order_relaxed) + 1 : Capacity + 1;
        if (id > Capacity) {
            refusals_.fetch_add(1, std::memory_order_relaxed);
            return 0;
        }
        items_[id].key = key;
        fill(items_[id]);
        return id;
    }

    static constexpr unsigned front_probes = 4;

    alignas(128) std::atomic<std::uint32_t> used_;
    std::atomic<std::uint64_t> refusals_;
    /// Tried first. In the large index, each of the first thousand keys would cost a page fault.
    alignas(128) std::array<std::atomic<std::uint32_t>, 8192> front_index_;
    /// Never more than half full, so a probe always ends.
    alignas(128) std::array<std::atomic<std::uint32_t>, std::size_t{2} * Capacity> index_;
    std::array<Item, Capacity + 1> items_;
};

} // namespace locklab::recording
