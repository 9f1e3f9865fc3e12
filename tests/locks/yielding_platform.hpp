#pragma once

#include <locklab/platform.hpp>

#include <thread>

namespace locklab {

/// Real atomics and futexes, for tests that have more threads than CPUs and choose their nodes.
struct YieldingPlatform : NativePlatform {
    static inline thread_local unsigned node = 0;
    /// Set when the thread first has to wait, by which time it has its place in any queue.
    static inline thread_local std::atomic<bool>* has_waited = nullptr;

    static void pause() noexcept {
        note_wait();
        std::this_thread::yield();
    }

    static void back_off(std::uint32_t /*steps*/) noexcept { pause(); }

    static void sleep_if(std::atomic<std::uint32_t>& word, std::uint32_t value) noexcept {
        note_wait();
        NativePlatform::sleep_if(word, value);
    }

    static void yield() noexcept { pause(); }

    static unsigned current_node() noexcept { return node; }
    /// Fewer than the threads, so that array locks overflow.
    static unsigned cpu_count() noexcept { return 2; }
    static bool has_transactions() noexcept { return false; }

private:
    static void note_wait() noexcept {
        if (has_waited != nullptr) {
            *has_waited = true;
        }
    }
};

} // namespace locklab
