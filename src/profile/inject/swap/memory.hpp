/// Memory for queue nodes, and for locks that do not fit inside a mutex. It never goes back to the
/// system, so a thread that is late leaving a lock cannot fault.
#pragma once

#include "profile/inject/swap/process.hpp"

#include <cstddef>

namespace locklab::swapping {

/// Zeroed, and not yet backed by memory. Ends the program if there is none.
void* map_pages(std::size_t size);

/// Has the calls that our locks make on a std::pmr::memory_resource, which needs the C++ runtime.
struct LineMemory {
    /// Whole cache lines. An even number of them is aligned to arch::isolation.
    static void* allocate(std::size_t size, std::size_t alignment = arch::line_size);
    static void deallocate(void* start, std::size_t size, std::size_t alignment);

    static bool is_within_limit();
};

/// Nodes that no thread keeps for itself. Null if there are none.
Spare* take_shared_node();
void share_spare_node(Spare* node);

/// The start of a lock that lives outside its mutex. std::mutex never says that it has been
/// destroyed, so such a lock is kept for the next mutex at the same address.
struct OutsideLock {
    const Mutex* mutex = nullptr;
    OutsideLock* next = nullptr;
    /// Of the process that constructed the lock.
    std::uint32_t generation = 0;
};

OutsideLock* find_outside_lock(const Mutex* mutex);
void add_outside_lock(OutsideLock* lock);

} // namespace locklab::swapping
