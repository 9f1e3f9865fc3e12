/// This process's and this thread's connection to the recording.
///
/// Nothing in this library allocates, takes a lock or uses the C++ runtime: it runs inside malloc,
/// and before any constructor. After start-up a lock call makes no system call but futex, since the
/// program may have forbidden itself the others.
#pragma once

#include "profile/inject/recorder/real.hpp"
#include "profile/inject/recording/recording.hpp"

#include <ctime>

namespace locklab::preload {

using namespace recording;

/// No process has this image or 0, so both send a thread to attach_thread().
inline constexpr std::uint32_t no_image = ~0U;

struct Self {
    Thread* thread = nullptr;
    /// The image that `thread` belongs to. After a fork it is the parent's.
    std::uint32_t image = no_image;
    /// The same, unless `must_not_try_locks`. One comparison then admits a call to the short path.
    std::uint32_t quiet_image = no_image;
    /// The thread's serial, and the image in which it was given.
    std::uint32_t serial = 0;
    std::uint32_t serial_image = no_image;
    std::uint8_t exit_rounds = 0;
    bool is_attaching = false;
    bool is_forking = false;
};

// NOLINTBEGIN(bugprone-dynamic-static-initializers): all are constinit.
[[gnu::visibility("hidden")]] extern constinit Recording* shared;
/// Points to a page that the kernel zeroes in a forked child, before any fork handler runs.
[[gnu::visibility("hidden")]] extern constinit std::atomic<std::uint32_t>* current_image;
/// A library behind us, such as a sanitizer's, must see each call just as the program made it.
/// So must a glibc whose tries are faulty.
[[gnu::visibility("hidden")]] extern constinit bool must_not_try_locks;
[[gnu::tls_model("initial-exec")]] extern constinit thread_local Self self;
// NOLINTEND(bugprone-dynamic-static-initializers)

Thread* attach_thread();

inline bool is_attached() {
    return self.image == current_image->load(std::memory_order_relaxed);
}

inline bool may_be_quiet() {
    return self.quiet_image == current_image->load(std::memory_order_relaxed);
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
    libc::clock_gettime(CLOCK_MONOTONIC, &time);
    return (static_cast<std::uint64_t>(time.tv_sec) * 1'000'000'000U) +
           static_cast<std::uint64_t>(time.tv_nsec);
}

/// Children that are forked from now on have ids that mean nothing to locklab.
void note_pid_namespace_joined();

/// Notes the program's file and the working directory, while they can still be asked for.
void remember_paths();

/// Module 0 for the heap, stacks and generated code.
Place place_of(const void* address);

/// The id of the calling stack, from the caller of the interposed function outwards.
std::uint32_t capture_stack(Thread& thread, const void* return_address);

} // namespace locklab::preload
