#include "profile/inject/swap/memory.hpp"

#include <algorithm>
#include <cerrno>
#include <mutex>
#include <new>
#include <utility>

#include <sys/mman.h>

namespace locklab::swapping {
namespace {

constexpr unsigned bucket_bits = 20;

constinit std::atomic<std::size_t> bytes_mapped{0};
/// Chains only grow, and at their heads, so they are whole whenever a thread forks.
constinit std::array<OutsideLock*, std::size_t{1} << bucket_bits> buckets{};

std::atomic_ref<OutsideLock*> bucket_of(const Mutex* mutex) {
    return std::atomic_ref(buckets[hash_of(mutex, bucket_bits)]);
}

Spare* pop(Spare*& list) {
    return list == nullptr ? nullptr : std::exchange(list, list->next);
}

} // namespace

void* map_pages(std::size_t size) {
    void* start = ::mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED) {
        fail("no memory for the swapped locks", "", "; raise `ulimit -v`");
    }
    return start;
}

void* LineMemory::allocate(std::size_t size, std::size_t /*alignment*/) {
    constexpr std::size_t chunk_size = std::size_t{1} << 20U;
    const std::size_t lines = (size + arch::line_size - 1) / arch::line_size;
    size = lines * arch::line_size;
    const std::scoped_lock guard(fork_local->memory_lock);
    if (Spare* cell = size == arch::isolation ? pop(fork_local->spare_cells) : nullptr) {
        return cell;
    }
    ForkLocal::Unused& unused = fork_local->unused[lines % 2];
    if (unused.size < size) {
        unused.size = std::max(size, chunk_size);
        unused.start = static_cast<std::byte*>(map_pages(unused.size));
        bytes_mapped += unused.size;
    }
    unused.size -= size;
    return std::exchange(unused.start, unused.start + size);
}

/// Only clh frees anything: its cells.
void LineMemory::deallocate(void* start, std::size_t size, std::size_t /*alignment*/) {
    if (size == arch::isolation) {
        const std::scoped_lock guard(fork_local->memory_lock);
        fork_local->spare_cells = new (start) Spare{fork_local->spare_cells};
    }
}

bool LineMemory::is_within_limit() {
    return bytes_mapped.load(std::memory_order_relaxed) < memory_limit;
}

Spare* take_shared_node() {
    const std::scoped_lock guard(fork_local->memory_lock);
    return pop(fork_local->spare_nodes);
}

void share_spare_node(Spare* node) {
    const std::scoped_lock guard(fork_local->memory_lock);
    node->next = std::exchange(fork_local->spare_nodes, node);
}

OutsideLock* find_outside_lock(const Mutex* mutex) {
    OutsideLock* lock = bucket_of(mutex).load(std::memory_order_acquire);
    while (lock != nullptr && lock->mutex != mutex) {
        lock = lock->next;
    }
    return lock;
}

void add_outside_lock(OutsideLock* lock) {
    while (!bucket_of(lock->mutex).compare_exchange_weak(lock->next, lock)) {
    }
}

} // namespace locklab::swapping
