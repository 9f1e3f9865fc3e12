/// A swapped mutex's bytes. Every way of making a mutex zeroes all of them but its kind.
///
///     | the lock and its holder, or a pointer to them | kind | users | claim | its own address |
///      0                                               16     20      24      32
///
/// The kind is one that glibc refuses, and includes the process's generation. So one comparison
/// tells that a mutex is swapped, and that no thread of a parent process is in its queue.
#pragma once

#include "profile/inject/swap/process.hpp"

#include <atomic>
#include <cstddef>
#include <cstdint>

namespace locklab::swapping {

inline constexpr std::size_t room_in_mutex = 16;
static_assert(offsetof(Mutex, __data.__kind) == room_in_mutex);

inline constexpr std::uint32_t swapped_kind = (1U << 30U) | 0xcU;
// For waiters outside the lock's queue. See timed.hpp.
inline constexpr std::uint32_t has_sleepers = 1U << 10U;
inline constexpr std::uint32_t has_heir = 1U << 11U;
inline constexpr std::uint32_t handed_to_heir = 1U << 12U;

inline std::atomic_ref<std::uint32_t> kind_of(Mutex* mutex) {
    return std::atomic_ref(*reinterpret_cast<std::uint32_t*>(&mutex->__data.__kind));
}

/// How many waiters on condition variables will take the mutex back.
inline std::atomic_ref<std::uint32_t> users_of(Mutex* mutex) {
    return std::atomic_ref(*reinterpret_cast<std::uint32_t*>(&mutex->__data.__spins));
}

/// glibc uses these two for robust mutexes only.
inline std::atomic_ref<std::uint64_t> claim_of(Mutex* mutex) {
    return std::atomic_ref(*reinterpret_cast<std::uint64_t*>(&mutex->__data.__list.__prev));
}

inline std::atomic_ref<Mutex*> home_of(Mutex* mutex) {
    return std::atomic_ref(*reinterpret_cast<Mutex**>(&mutex->__data.__list.__next));
}

/// In this process or in an ancestor.
inline bool is_swapped_kind(std::uint32_t kind) {
    return (kind & ~(generation_bits | has_sleepers | has_heir | handed_to_heir)) == swapped_kind;
}

/// Whether the stand-in's calls may be made at once. The acquire pairs with the store that swapped.
inline bool is_ready(Mutex* mutex) {
    return kind_of(mutex).load(std::memory_order_acquire) ==
           (swapped_kind | fork_local->generation.load(std::memory_order_relaxed));
}

} // namespace locklab::swapping
