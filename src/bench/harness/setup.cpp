#include "bench/harness/setup.hpp"

#include <algorithm>

namespace locklab {

Setup::Setup(Options options)
    : options_(std::move(options)), shared_(options_.memory_nodes, options_.seed),
      lock_extras_(options_.memory_nodes, options_.seed >> 16U) {}

LockTable Setup::make_locks(std::uint32_t count, std::size_t data_size, DataLayout layout) {
    const LockType& type = *options_.lock_type;
    const std::size_t alignment = std::max(type.alignment, arch::isolation);
    const std::size_t before = options_.room_for_watcher ? alignment : 0;
    const std::size_t data_offset = round_up(
        type.size, layout == DataLayout::beside_lock ? sizeof(std::uint64_t) : arch::isolation);
    const std::size_t stride =
        before + round_up(std::max<std::size_t>(data_offset + data_size, 1), alignment);

    auto* slots = static_cast<std::byte*>(shared_.allocate(count * stride, alignment));
    const LockTable table{
        .first_lock = slots + before, .stride = stride, .data_offset = data_offset, .count = count};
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
