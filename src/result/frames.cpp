#include "result/frames.hpp"

#include "base/text/strings.hpp"

#include <algorithm>

namespace locklab {
namespace {

using Words = std::initializer_list<std::string_view>;

bool starts_with_any(std::string_view text, Words prefixes) {
    return std::ranges::any_of(prefixes, [text](auto prefix) { return text.starts_with(prefix); });
}

bool ends_with_any(std::string_view text, Words endings) {
    return std::ranges::any_of(endings, [text](auto ending) { return text.ends_with(ending); });
}

/// In a static program, and in a result that has no modules, only names tell.
bool has_system_name(std::string_view name) {
    const Words calls{"syscall",
                      "futex",
                      "sys_futex",
                      "sccp",
                      "usleep",
                      "sleep",
                      "nanosleep",
                      "mmap",
                      "mmap64",
                      "munmap",
                      "mprotect",
                      "madvise",
                      "flock",
                      "fcntl",
                      "read",
                      "write",
                      "sched_yield",
                      "start_thread",
                      "_start",
                      "clone",
                      "clone3",
                      "fcntl64",
                      "clock_nanosleep",
                      "execute_native_thread_routine"};
    // The compiler gives these names to the program's own initialisers.
    const bool is_initialiser = starts_with_any(name, {"__static_init", "__cxx_global"});
    return std::ranges::count(calls, name) != 0 ||
           (!is_initialiser &&
            starts_with_any(name, {"__", "_IO_", "_int_", "_dl_", "pthread_", "sem_", "futex_",
                                   "do_futex_wait", "arena_get", "buffered_vfprintf", "libc.so",
                                   "libstdc++.so"}));
}

bool is_standard_library(const Frame& frame) {
    const Words folders{"/include/c++/", "/c++/1", "/include/boost/", "/rustc/"};
    return starts_with_any(frame.function,
                           {"std::", "__gthread", "__gnu_cxx::", "boost::", "core::sync::",
                            "core::ops::", "alloc::boxed::", "&dyn::call"}) ||
           std::ranges::any_of(
               folders, [&](auto folder) { return frame.file.find(folder) != std::string::npos; });
}

bool is_named_like_a_wrapper(const Frame& frame) {
    const std::string name = lower_case(frame.function);
    const std::size_t split = name.rfind("::");
    if (split == std::string::npos) {
        // C libraries name theirs after the primitive and the operation.
        return ends_with_any(name, {"mutex_lock",      "mutex_unlock",    "mutex_trylock",
                                    "mutex_enter",     "mutex_leave",     "mutex_exit",
                                    "mutex_timedlock", "mutex_acquire",   "mutex_release",
                                    "mutexenter",      "mutexleave",      "cond_wait",
                                    "cond_timedwait",  "cond_wait_until", "cond_signal",
                                    "cond_broadcast",  "rwlock_rdlock",   "rwlock_wrlock",
                                    "rwlock_unlock",   "sem_wait",        "sem_post"});
    }
    const std::size_t outer = name.rfind("::", split - 1);
    const std::size_t begin = outer == std::string::npos ? 0 : outer + 2;
    const std::string owner = name.substr(begin, split - begin);
    return ends_with_any(owner, {"mutex", "lockguard", "lock_guard", "condvar"}) ||
           (owner.ends_with("lock") && !ends_with_any(owner, {"block", "clock"}));
}

} // namespace

bool is_system_module(std::string_view name) {
    // With what follows each name, as DPDK's librte is not librt.
    return starts_with_any(
        name, {"libc.so",    "libc-2",      "libc.musl", "libpthread.so", "libpthread-", "libdl.so",
               "libdl-",     "librt.so",    "librt-",    "ld-",           "libstdc++.",  "libc++.",
               "libc++abi.", "libgcc_s.",   "libgomp.",  "libgomp-",      "libomp.",     "libasan.",
               "libtsan.",   "liblocklab_", "[vdso]"});
}

FrameOwner owner_of(const Frame& frame) {
    if (is_system_module(frame.module)) {
        return FrameOwner::system;
    }
    if (is_standard_library(frame)) {
        return FrameOwner::wrapper;
    }
    // The C library comes without its lines, and a program may have a `read` of its own.
    const bool is_own = frame.line && !frame.module.empty() &&
                        (frame.function == "read" || frame.function == "write");
    if (has_system_name(frame.function) && !is_own) {
        return FrameOwner::system;
    }
    if (is_named_like_a_wrapper(frame)) {
        return FrameOwner::wrapper;
    }
    const bool is_installed =
        frame.module.starts_with("lib") && frame.module.find(".so.") != std::string::npos;
    return is_installed && !frame.line ? FrameOwner::library : FrameOwner::program;
}

bool is_unnamed(const Frame& frame) {
    return frame.function.find("+0x") != std::string::npos;
}

} // namespace locklab
