/// What a workload gets to build its shared state with, and each of its threads their own.
#pragma once

#include "bench/harness/delay.hpp"
#include "bench/harness/lock_type.hpp"
#include "bench/harness/parameters.hpp"
#include "machine/system/memory.hpp"

#include <memory>
#include <optional>
#include <span>
#include <vector>

namespace locklab {

/// Locks in slots of equal size, each followed by the data it protects.
struct LockTable {
    std::byte* first_lock = nullptr;
    std::size_t stride = 0;
    std::size_t data_offset = 0;
    std::uint32_t count = 0;

    [[nodiscard]] std::byte* lock(std::uint32_t index) const {
        return first_lock + (index * stride);
    }

    /// Zero at the start.
    template <class T>
    [[nodiscard]] T* data_of(std::byte* lock) const {
        return reinterpret_cast<T*>(lock + data_offset);
    }

    template <class T>
    [[nodiscard]] T* data(std::uint32_t index) const {
        return data_of<T>(lock(index));
    }
};

enum class DataLayout { own_line, beside_lock };

/// What a sampled address belongs to.
enum class MemoryUse { lock_word, queue_nodes, protected_data, other };

/// The memory that a trial's threads share. All of it lies where --memory says.
class Setup {
public:
    struct Options {
        const Parameters* parameters = nullptr;
        const LockType* lock_type = nullptr;
        unsigned threads = 1;
        std::vector<unsigned> memory_nodes{};
        /// Leaves `watcher_room` zeroed bytes in each lock's slot, for whoever watches it.
        bool room_for_watcher = false;
        std::uint64_t seed = 0;
    };

    static constexpr std::size_t watcher_room = 16;

    explicit Setup(Options options);

    [[nodiscard]] const Parameters& parameters() const { return *options_.parameters; }
    [[nodiscard]] unsigned threads() const { return options_.threads; }

    /// A workload calls this once.
    LockTable make_locks(std::uint32_t count, std::size_t data_size = 0,
                         DataLayout layout = DataLayout::own_line);

    /// Value-initialised, and on lines that nothing else uses.
    template <class T>
    std::span<T> make_array(std::size_t count) {
        const std::size_t size = round_up(count * sizeof(T), arch::isolation);
        auto* first = static_cast<T*>(shared_.allocate(size, arch::isolation));
        std::uninitialized_value_construct_n(first, count);
        return {first, count};
    }

    [[nodiscard]] std::pmr::memory_resource& shared_memory() { return shared_; }

    [[nodiscard]] std::vector<unsigned> verified_nodes() const { return shared_.verified_nodes(); }

    /// From each lock to its room for a watcher.
    [[nodiscard]] std::size_t watcher_offset() const { return watcher_offset_; }

    [[nodiscard]] MemoryUse use_of(std::uintptr_t address) const;

private:
    Options options_;
    Arena shared_;
    Arena lock_extras_;
    std::vector<LockTable> tables_;
    std::size_t watcher_offset_ = 0;
};

struct ThreadSetup {
    unsigned index;
    std::uint64_t seed;
    /// On this thread's own node.
    std::pmr::memory_resource& memory;
    /// Measured on this thread's CPU, so that a delay is as long on a slow core as on a fast one.
    SpinSpeed speed;
};

} // namespace locklab
