/// Everything that differs between processors. No other file tests the architecture.
#pragma once

#include <atomic>
#include <cstddef>
#include <string_view>

namespace locklab::arch {

/// The smallest cache line of any supported processor.
inline constexpr std::size_t line_size = 64;

/// Data this far apart never travels together: some ARM lines are 128 bytes, and Intel prefetches
/// 64-byte lines in pairs.
inline constexpr std::size_t isolation = 128;

#if defined(__x86_64__)

inline constexpr std::string_view name = "x86_64";

/// One step of a spin-wait: leaves the core to its SMT sibling for a moment.
inline void relax() noexcept {
    __builtin_ia32_pause();
}

/// Later instructions do not start until earlier ones have finished. Not a memory barrier.
inline void drain_pipeline() noexcept {
    asm volatile("lfence" ::: "memory");
}

#elif defined(__aarch64__)

inline constexpr std::string_view name = "aarch64";

/// `yield` does nothing on cores without SMT, which is nearly all of them; `isb` really waits.
inline void relax() noexcept {
    asm volatile("isb" ::: "memory");
}

inline void drain_pipeline() noexcept {
    asm volatile("isb" ::: "memory");
}

#else
#error "locklab supports x86-64 and AArch64"
#endif

} // namespace locklab::arch
