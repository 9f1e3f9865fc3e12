/// What locklab and the library that swaps a program's mutexes tell each other.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

namespace locklab::swapping {

/// The name of the lock to swap in, or a plugin's path. Without it, or with `native`, every mutex
/// stays glibc's.
inline constexpr const char* lock_variable = "LOCKLAB_LOCK";
/// Likewise, the name of a reader-writer lock for the read-write locks.
inline constexpr const char* rwlock_variable = "LOCKLAB_RWLOCK";
inline constexpr const char* no_lock = "native";

/// Which mutexes to swap, if not all: selectors, with commas between them.
///
///     at:4040-4090@server           those at these offsets of a module, in hexadecimal
///     made:12a@libdb.so/9c@server   those that pthread_mutex_init makes, called through these
///     used:12a@server               those without an init call that are first locked from here
inline constexpr const char* only_variable = "LOCKLAB_ONLY";
inline constexpr std::size_t most_selectors = 1024;
inline constexpr std::size_t most_selector_frames = 20;

/// A letter of a module's file name, as a selector spells it.
constexpr char selector_letter(char letter) {
    return letter <= ' ' || letter == ',' || letter == '\'' ? '_' : letter;
}

/// The path of a file that holds a Counts. Optional.
inline constexpr const char* counts_variable = "LOCKLAB_SWAP_COUNTS";

/// What became of a lock.
enum class Fate : std::size_t {
    swapped,
    recursive,
    error_checking,
    robust,
    priority,
    process_shared,
    not_selected,
    no_room,
};
inline constexpr std::size_t fates = 8;

/// The most that a process spends on locks that do not fit inside a pthread_mutex_t.
inline constexpr std::size_t memory_limit = std::size_t{216} << 20U;

/// Shared by all of a program's processes. Zeroed memory is an empty one.
struct Counts {
    /// Threads count in different shards, or counting would be contention of its own.
    struct alignas(128) Shard {
        std::array<std::atomic<std::uint64_t>, fates> mutexes;
        std::array<std::atomic<std::uint64_t>, fates> rwlocks;
    };

    std::atomic<std::uint32_t> processes;
    /// The most threads of one process that were alive, and had used a mutex, at one time. It is
    /// complete only when no mutex is swapped.
    std::atomic<std::uint32_t> most_threads;
    std::array<Shard, 64> shards;
};

} // namespace locklab::swapping
