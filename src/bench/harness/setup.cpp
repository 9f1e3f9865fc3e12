#include "bench/harness/setup.hpp"

#include <algorithm>
#include <stdexcept>

namespace locklab {

Setup::Setup(Options options)
    : options_(std::move(options)), shared_(options_.memory_nodes, options_.seed),
      lock_extras_(options_.memory_nodes, options_.seed >> 16U) {}

LockTable Setup::make_locks(std::uint32_t count, std::size_t data_size, DataLayout layout) {
    const LockType& type = *options_.lock_type;
    const std::size_t alignment = std::max(type.alignment, arch::isolation);
    const std::size_t data_offset = round_up(
        type.size, layout == DataLayout::beside_lock ? sizeof(std::uint64_t) : arch::isolation);
    std::size_t end = std::max<std::size_t>(data_offset + data_size, 1);
    if (options_.room_for_watcher) {
        // Right after the data, or the lock if it has none: in a line that the holder needs anyway.
        const std::size_t offset = round_up(data_size == 0 ? type.size : end, watcher_room);
        if (!tables_.empty() && offset != watcher_offset_) {
            throw std::logic_error("a workload's locks must all have one layout");
        }
        watcher_offset_ = offset;
        end = std::max(end, offset + watcher_room);
    }
    const std::size_t stride = round_up(end, alignment);

    auto* slots = static_cast<std::byte*>(shared_.allocate(count * stride, alignment));
    const LockTable table{
        .first_lock = slots, .stride = stride, .data_offset = data_offset, .count = count};
    for (std::uint32_t index = 0; index < count; ++index) {
        type.construct(table.lock(index), lock_extras_);
    }
    return tables_.emplace_back(table);
}

MemoryUse Setup::use_of(std::uintptr_t address) const {
    for (const LockTable& table : tables_) {
        const std::uintptr_t offset = address - reinterpret_cast<std::uintptr_t>(table.first_lock);
        if (offset < table.count * table.stride && offset % table.stride < table.data_offset) {
            return MemoryUse::lock_word;
        }
    }
    if (shared_.contains(address)) {
        return MemoryUse::protected_data;
    }
    return lock_extras_.contains(address) ? MemoryUse::queue_nodes : MemoryUse::other;
}

} // namespace locklab
