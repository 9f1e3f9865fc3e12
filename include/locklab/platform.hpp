/// What a lock may ask of the machine. Every lock is a template over a type with these members,
/// so the source that is measured is also the source that runs under a model checker.
#pragma once

#include <locklab/arch.hpp>

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cerrno>
#include <climits>
#include <cstdint>
#include <ctime>
#include <type_traits>

#include <linux/futex.h>
#include <pthread.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

// Visible, so that a program and its shared libraries have one copy of what is per process or
// thread.
namespace [[gnu::visibility("default")]] locklab {

/// A sleep and a wake-up cost about 5 us, and a spin-wait step 10 to 40 ns.
inline constexpr unsigned steps_worth_a_sleep = 200;

/// A time that now_ns() never reaches.
inline constexpr std::uint64_t no_deadline = ~std::uint64_t{0};

/// The constants of an algorithm that a platform may replace. See limit_of().
enum class Limit : std::uint8_t { max_turns, backoff_min, backoff_max, backoff_step };

struct NativePlatform {
    /// Whether state that locks share must be the same in every shared library of the process.
    static constexpr bool spans_modules = true;

    template <class T>
    using Atomic = std::atomic<T>;

    /// A field that the algorithm itself keeps free of races. A checker verifies that it does.
    template <class T>
    using Plain = T;

    /// The unsigned type as wide as the bits of `Mask`.
    template <std::uintptr_t Mask>
    using Field = std::conditional_t<
        std::popcount(Mask) == 8, std::uint8_t,
        std::conditional_t<std::popcount(Mask) == 16, std::uint16_t, std::uint32_t>>;

    /// One step of a loop that waits for another thread.
    static void pause() noexcept { arch::relax(); }

    /// Stays off shared memory for a number of steps.
    static void back_off(std::uint32_t steps) noexcept {
        for (; steps != 0; --steps) {
            arch::relax();
        }
    }

    /// Sleeps if `word` still holds `value`. May return early, so callers loop. Orders no
    /// memory.
    static void sleep_if(Atomic<std::uint32_t>& word, std::uint32_t value) noexcept {
        futex(&word, FUTEX_WAIT_PRIVATE, value);
    }

    /// The wake calls use only the word's address, so its owner may already have destroyed it.
    static void wake_one(Atomic<std::uint32_t>* word) noexcept {
        futex(word, FUTEX_WAKE_PRIVATE, 1);
    }

    static void wake_all(Atomic<std::uint32_t>* word) noexcept {
        futex(word, FUTEX_WAKE_PRIVATE, INT_MAX);
    }

    /// These five are optional in a platform, and are called through the functions of their names.
    /// sleep_in() is sleep_if() with a deadline, for a group that can be woken apart from others.
    static void sleep_in(std::uint32_t group, Atomic<std::uint32_t>& word, std::uint32_t value,
                         std::uint64_t deadline_ns) noexcept {
        const timespec deadline{.tv_sec = static_cast<time_t>(deadline_ns / second_ns),
                                .tv_nsec = static_cast<long>(deadline_ns % second_ns)};
        futex(&word, FUTEX_WAIT_BITSET_PRIVATE, value,
              deadline_ns == no_deadline ? nullptr : &deadline, 1U << group);
    }

    static void wake_one_in(std::uint32_t group, Atomic<std::uint32_t>* word) noexcept {
        futex(word, FUTEX_WAKE_BITSET_PRIVATE, 1, nullptr, 1U << group);
    }

    static void yield() noexcept { ::sched_yield(); }

    static std::uint64_t now_ns() noexcept {
        timespec now{};
        ::clock_gettime(CLOCK_MONOTONIC, &now);
        return (static_cast<std::uint64_t>(now.tv_sec) * second_ns) +
               static_cast<std::uint64_t>(now.tv_nsec);
    }

    /// A number to hash the calling thread by, which is the same in every module.
    static std::size_t thread_identity() noexcept {
        return std::bit_cast<std::size_t>(::pthread_self());
    }

    /// Both architectures allow access to a part of a word beside atomics on the whole of it. C++,
    /// and so ThreadSanitizer, does not.
    static constexpr bool has_fields =
        !arch::thread_sanitizer && std::endian::native == std::endian::little;

    /// Clears a word's lowest byte, with release order.
    static void release_low_byte(Atomic<std::uintptr_t>& word) noexcept {
        if constexpr (!has_fields) {
            word.fetch_and(~std::uintptr_t{0xff}, std::memory_order_release);
        } else {
            __atomic_store_n(reinterpret_cast<unsigned char*>(&word), 0, __ATOMIC_RELEASE);
        }
    }

    /// These two are optional in a platform, and are called through the functions of their names.
    template <std::uintptr_t Mask>
        requires has_fields
    static std::uintptr_t exchange_field(Atomic<std::uintptr_t>& word,
                                         std::uintptr_t value) noexcept {
        constexpr int shift = std::countr_zero(Mask);
        const std::uintptr_t old = __atomic_exchange_n(
            field_in<Mask>(word), static_cast<Field<Mask>>(value >> shift), __ATOMIC_ACQ_REL);
        return old << shift;
    }

    template <std::uintptr_t Mask>
        requires has_fields
    static void store_field(Atomic<std::uintptr_t>& word, std::uintptr_t value) noexcept {
        __atomic_store_n(field_in<Mask>(word),
                         static_cast<Field<Mask>>(value >> std::countr_zero(Mask)),
                         __ATOMIC_RELAXED);
        // The compiler need not see that the field and the word overlap.
        std::atomic_signal_fence(std::memory_order_seq_cst);
    }

    template <class T>
    static T& per_thread() noexcept {
        thread_local T instance;
        return instance;
    }

    template <class T>
    static T& per_process() noexcept {
        static T instance;
        return instance;
    }

    /// A number to hash an object by.
    static std::size_t identity_of(const void* object) noexcept {
        return reinterpret_cast<std::uintptr_t>(object) / sizeof(void*);
    }

    static unsigned cpu_count() noexcept {
        static const auto count =
            static_cast<unsigned>(std::max(1L, ::sysconf(_SC_NPROCESSORS_ONLN)));
        return count;
    }

    /// Whether transactions really commit. Microcode updates and hypervisors leave many
    /// processors with the instructions, but abort every transaction.
    static bool has_transactions() noexcept {
        static const bool commits = [] {
            for (int tries = arch::has_transaction_instructions() ? 1000 : 0; tries > 0; --tries) {
                if (arch::begin_transaction()) {
                    arch::commit_transaction();
                    return true;
                }
            }
            return false;
        }();
        return commits;
    }

    static bool begin_transaction() noexcept { return arch::begin_transaction(); }
    static void commit_transaction() noexcept { arch::commit_transaction(); }
    static void abort_transaction() noexcept { arch::abort_transaction(); }

    /// If set, it takes the place of current_node()'s look-up, so that the NUMA-aware locks can
    /// group threads by something else, such as their L3. Set it before any thread locks.
    static inline unsigned (*cohort_of_cpu)(int cpu) noexcept = nullptr;

    /// The calling thread's NUMA node. Nodes are numbered 0, 1, 2... as this process meets
    /// them, because the kernel's numbers can be sparse. The thread may have moved by the time
    /// it returns.
    static unsigned current_node() noexcept {
        thread_local int known_cpu = -1;
        thread_local unsigned known_node = 0;
        if (const int cpu = ::sched_getcpu(); cpu != known_cpu) [[unlikely]] {
            known_cpu = cpu;
            known_node = cohort_of_cpu != nullptr ? cohort_of_cpu(cpu) : look_up_node();
        }
        return known_node;
    }

private:
    static constexpr std::uint64_t second_ns = 1'000'000'000;

    template <std::uintptr_t Mask>
    static Field<Mask>* field_in(Atomic<std::uintptr_t>& word) noexcept {
        return reinterpret_cast<Field<Mask>*>(&word) +
               (std::countr_zero(Mask) / std::popcount(Mask));
    }

    [[gnu::noinline]] static unsigned look_up_node() noexcept {
        // Each slot holds a kernel node number plus one, and is claimed once.
        static std::array<std::atomic<unsigned>, 1024> met{};
        unsigned node = 0;
        ::syscall(SYS_getcpu, nullptr, &node, nullptr);
        unsigned slot = 0;
        for (; slot + 1 < met.size(); ++slot) {
            unsigned found = 0;
            if (met[slot].compare_exchange_strong(found, node + 1, std::memory_order_relaxed) ||
                found == node + 1) {
                break;
            }
        }
        return slot;
    }

    [[gnu::noinline]] static void futex(void* word, int operation, std::uint32_t value,
                                        const timespec* deadline = nullptr,
                                        std::uint32_t groups = 0) noexcept {
        const int callers_errno = errno;
        ::syscall(SYS_futex, word, operation, value, deadline, nullptr, groups);
        errno = callers_errno;
    }
};

/// Swaps the bits of `Mask`, which are an aligned 8, 16 or 32, for those of `value`, and returns
/// the old ones in their place. Acquires and releases. A loop stands in where the platform cannot.
template <class Platform, std::uintptr_t Mask, class Word>
std::uintptr_t exchange_field(Word& word, std::uintptr_t value) noexcept {
    if constexpr (requires { Platform::template exchange_field<Mask>(word, value); }) {
        return Platform::template exchange_field<Mask>(word, value);
    } else {
        std::uintptr_t seen = word.load(std::memory_order_relaxed);
        while (!word.compare_exchange_weak(seen, (seen & ~Mask) | value, std::memory_order_acq_rel,
                                           std::memory_order_relaxed)) {
        }
        return seen & Mask;
    }
}

/// As exchange_field(), but a plain store that orders no memory.
template <class Platform, std::uintptr_t Mask, class Word>
void store_field(Word& word, std::uintptr_t value) noexcept {
    if constexpr (requires { Platform::template store_field<Mask>(word, value); }) {
        Platform::template store_field<Mask>(word, value);
    } else {
        std::uintptr_t seen = word.load(std::memory_order_relaxed);
        while (!word.compare_exchange_weak(seen, (seen & ~Mask) | value, std::memory_order_relaxed,
                                           std::memory_order_relaxed)) {
        }
    }
}

/// On a platform without groups every sleeper is woken, and a wait with a deadline polls.
template <class Platform, class Word>
void sleep_in(std::uint32_t group, Word& word, std::uint32_t value,
              std::uint64_t deadline_ns) noexcept {
    if constexpr (requires { Platform::sleep_in(group, word, value, deadline_ns); }) {
        Platform::sleep_in(group, word, value, deadline_ns);
    } else if (deadline_ns == no_deadline) {
        Platform::sleep_if(word, value);
    } else {
        Platform::pause();
    }
}

template <class Platform, class Word>
void wake_one_in(std::uint32_t group, Word* word) noexcept {
    if constexpr (requires { Platform::wake_one_in(group, word); }) {
        Platform::wake_one_in(group, word);
    } else {
        Platform::wake_all(word);
    }
}

/// Lets another thread have this CPU, if one wants it.
template <class Platform>
void yield() noexcept {
    if constexpr (requires { Platform::yield(); }) {
        Platform::yield();
    } else {
        Platform::pause();
    }
}

template <class Platform>
std::uint64_t now_ns() noexcept {
    if constexpr (requires { Platform::now_ns(); }) {
        return Platform::now_ns();
    } else {
        return NativePlatform::now_ns();
    }
}

template <class Platform>
std::size_t thread_identity() noexcept {
    if constexpr (requires { Platform::thread_identity(); }) {
        return Platform::thread_identity();
    } else {
        return NativePlatform::thread_identity();
    }
}

/// `usual`, as a constant, unless the platform has a static limit() with these parameters.
template <class Platform>
[[gnu::always_inline]] inline std::uint32_t limit_of([[maybe_unused]] Limit which,
                                                     std::uint32_t usual) noexcept {
    if constexpr (requires { Platform::limit(which, usual); }) {
        return Platform::limit(which, usual);
    } else {
        return usual;
    }
}

/// Reads `word` with `order` until `condition` holds for its value, and returns that value.
///
/// A platform that can wait for a word to change, as WfePlatform can, has a static
/// await() with these parameters. Any other pauses between reads. NativePlatform has none, so
/// that a platform derived from it still waits with its own pause().
template <class Platform, class Word, class Condition>
[[gnu::always_inline]] inline auto await(Word& word, Condition condition,
                                         std::memory_order order) noexcept {
    if constexpr (requires { Platform::await(word, condition, order); }) {
        return Platform::await(word, condition, order);
    } else {
        decltype(word.load(order)) value{};
        while (!condition(value = word.load(order))) {
            Platform::pause();
        }
        return value;
    }
}

/// The usual conditions for await().
namespace until {

template <class T>
constexpr auto equals(T wanted) noexcept {
    return [wanted](auto value) { return value == wanted; };
}

template <class T>
constexpr auto differs_from(T old) noexcept {
    return [old](auto value) { return value != old; };
}

template <class T>
constexpr auto clear_of(T bits) noexcept {
    return [bits](auto value) { return (value & bits) == 0; };
}

} // namespace until

} // namespace locklab
