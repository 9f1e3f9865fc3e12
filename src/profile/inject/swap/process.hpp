/// This process's state, and its start.
///
/// Nothing in this library calls malloc or uses the C++ runtime: it runs inside allocators, and
/// before any constructor.
#pragma once

#include "profile/inject/swap/condition.hpp"
#include "profile/inject/swap/protocol.hpp"
#include "profile/inject/swap/real.hpp"

#include <locklab/locks/futex.hpp>

#include <array>
#include <atomic>

namespace locklab::swapping {

/// A link in a list of things that are free for reuse.
struct Spare {
    Spare* next = nullptr;
};

struct GlibcMutex {
    void lock() { real::mutex_lock(&mutex); }
    bool try_lock() { return real::mutex_trylock(&mutex) == 0; }
    void unlock() { real::mutex_unlock(&mutex); }

    Mutex mutex = PTHREAD_MUTEX_INITIALIZER;
};

struct alignas(arch::isolation) Bridge : ConditionBridge<NativePlatform, GlibcMutex> {};

/// What a forked child must not inherit, as other threads may have been in the middle of using it.
/// The kernel zeroes it in the child before any fork handler runs, and zero is a valid state.
struct ForkLocal {
    struct Unused {
        std::byte* start = nullptr;
        std::size_t size = 0;
    };

    /// Differs from that of every ancestor. Zero until generation() is called.
    std::atomic<std::uint32_t> generation{0};

    /// Guards the three below.
    alignas(arch::isolation) FutexLock memory_lock;
    /// For odd and even numbers of cache lines, so that alignment wastes nothing.
    std::array<Unused, 2> unused{};
    Spare* spare_cells = nullptr;
    Spare* spare_nodes = nullptr;

    FutexLock moved_mutex_lock;
    std::atomic<std::uint32_t> live_threads{0};
    /// Condition variables share these by a hash of their addresses.
    std::array<Bridge, 1024> bridges{};
    std::array<std::byte, 1024 * arch::line_size> parking_lot{};
};

struct ThisThread {
    Spare* spare_nodes = nullptr;
    /// How many more the list may take. Zero before watch_thread_exit(), and once the thread ends.
    std::uint32_t room_for_nodes = 0;
    bool is_watched = false;
    bool is_starting = false;
    bool is_in_plugin = false;
    /// It may hold a bridge's guard. Signal handlers read this.
    std::atomic<bool> is_in_bridge{false};
    bool may_be_cancelled_anywhere = false;
};

[[gnu::visibility("hidden")]] extern constinit ForkLocal* fork_local;
[[gnu::visibility("hidden")]] extern constinit thread_local ThisThread self;

/// Reads the environment, the first time that it is called.
void start();

/// Generations are multiples of this.
inline constexpr std::uint32_t generation_step = 1U << 13U;
inline constexpr std::uint32_t generation_bits = (1U << 30U) - generation_step;

std::uint32_t generation();

/// Counts the calling thread, and arranges for its nodes to be reused after it ends.
void watch_thread_exit();

/// A number for the calling thread, which is not 0. Not its id, which a fork changes.
int own_serial();

[[nodiscard]] bool is_counting();
void count(Fate fate);
void count_rwlock(Fate fate);

/// Ends the program, which would otherwise seem to run with a lock that it does not have.
[[noreturn]] void fail(const char* before, const char* subject, const char* after);

/// The top `bits` bits of a multiplicative hash.
inline std::size_t hash_of(const void* address, unsigned bits) {
    return (reinterpret_cast<std::uintptr_t>(address) * 0x9e3779b97f4a7c15U) >> (64U - bits);
}

} // namespace locklab::swapping
