/// This process's and this thread's connection to the recording.
///
/// Nothing in this library allocates, takes a lock or uses the C++ runtime: it runs inside malloc,
/// and before any constructor.
#pragma once

#include "profile/recording/recording.hpp"

#include <ctime>

namespace locklab::preload {

using namespace recording;

struct Self {
    Thread* thread;
    /// The image that `thread` belongs to. After a fork it is the parent's.
    std::uint32_t image;
    bool is_attaching;
};

// NOLINTBEGIN(bugprone-dynamic-static-initializers): all are constinit.
[[gnu::visibility("hidden")]] extern constinit Recording* shared;
/// Points to a page that the kernel zeroes in a forked child, before any fork handler runs.
[[gnu::visibility("hidden")]] extern constinit std::atomic<std::uint32_t>* current_image;
[[gnu::tls_model("initial-exec")]] extern constinit thread_local Self self;
// NOLINTEND(bugprone-dynamic-static-initializers)

Thread* attach_thread();

inline bool is_attached() {
    return self.image == current_image->load(std::memory_order_relaxed);
}

/// Null if this thread cannot be recorded.
inline Thread* this_thread() {
    if (is_attached()) [[likely]] {
        return self.thread;
    }
    return attach_thread();
}

inline std::uint64_t now_ns() {
    timespec time{};
    ::clock_gettime(CLOCK_MONOTONIC, &time);
    return (static_cast<std::uint64_t>(time.tv_sec) * 1'000'000'000U) +
           static_cast<std::uint64_t>(time.tv_nsec);
}

/// Module 0 for the heap, stacks and generated code.
Place place_of(const void* address);

/// The id of the calling stack, from the caller of the interposed function outwards.
std::uint32_t capture_stack(Thread& thread, const void* return_address);

} // namespace locklab::preload
