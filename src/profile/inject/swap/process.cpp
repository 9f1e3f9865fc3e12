#include "profile/inject/swap/process.hpp"

#include "profile/inject/swap/memory.hpp"
#include "profile/inject/swap/rwlock.hpp"
#include "profile/inject/swap/selection.hpp"
#include "profile/inject/swap/stand_in.hpp"

#include <cerrno>
#include <cstring>
#include <initializer_list>
#include <new>

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

// NOLINTNEXTLINE(bugprone-reserved-identifier,readability-identifier-naming): the loader's name.
extern "C" void* __libc_stack_end;

namespace locklab::swapping {
namespace {

enum class Stage { not_started, starting, started };

constinit std::atomic<Stage> stage{Stage::not_started};
constinit std::atomic<std::uint32_t> latest_generation{0};
constinit ForkLocal not_wiped_by_kernel;
constinit Counts* counts = nullptr;
constinit pthread_key_t exit_key = 0;
constinit bool has_exit_key = false;

/// Before the C library has started, the environment is only on the first stack, after the
/// arguments and their count.
const char* variable(const char* name) {
    auto* const first_stack = static_cast<char**>(__libc_stack_end);
    char** entry = environ != nullptr
                       ? environ
                       : first_stack + reinterpret_cast<std::uintptr_t>(first_stack[0]) + 2;
    const std::size_t length = std::strlen(name);
    for (; *entry != nullptr; ++entry) {
        if (std::strncmp(*entry, name, length) == 0 && (*entry)[length] == '=') {
            return *entry + length + 1;
        }
    }
    return "";
}

/// Bare system calls, since open() and close() are cancellation points.
Counts* map_counts(const char* path) {
    const long file = *path == 0 ? -1 : ::syscall(SYS_openat, AT_FDCWD, path, O_RDWR | O_CLOEXEC);
    if (file < 0) {
        return nullptr;
    }
    void* memory = ::lseek(static_cast<int>(file), 0, SEEK_END) == sizeof(Counts)
                       ? ::mmap(nullptr, sizeof(Counts), PROT_READ | PROT_WRITE, MAP_SHARED,
                                static_cast<int>(file), 0)
                       : MAP_FAILED;
    ::syscall(SYS_close, file);
    return memory == MAP_FAILED ? nullptr : static_cast<Counts*>(memory);
}

void end_thread(void* /*value*/) {
    self.room_for_nodes = 0;
    while (Spare* node = self.spare_nodes) {
        self.spare_nodes = node->next;
        share_spare_node(node);
    }
    // A thread that has forked was counted by the parent.
    std::atomic<std::uint32_t>& live = fork_local->live_threads;
    for (std::uint32_t seen = live; seen > 0 && !live.compare_exchange_weak(seen, seen - 1);) {
    }
}

bool names_a_lock(const char* value) {
    return *value != 0 && std::strcmp(value, no_lock) != 0;
}

bool is_path(const char* value) {
    return std::strchr(value, '/') != nullptr;
}

void count_in(decltype(Counts::Shard::mutexes) Counts::Shard::* kind, Fate fate) {
    static_assert(std::tuple_size_v<decltype(Counts::shards)> == 1U << 6U);
    if (counts != nullptr) {
        (counts->shards[hash_of(&self, 6)].*kind)[static_cast<std::size_t>(fate)].fetch_add(
            1, std::memory_order_relaxed);
    }
}

void set_up() {
    if (void* pages = map_pages(sizeof(ForkLocal));
        ::madvise(pages, sizeof(ForkLocal), MADV_WIPEONFORK) == 0) {
        fork_local = static_cast<ForkLocal*>(pages);
    }
    has_exit_key = ::pthread_key_create(&exit_key, end_thread) == 0;
    counts = map_counts(variable(counts_variable));
    if (counts != nullptr) {
        ++counts->processes;
    }
    read_selectors(variable(only_variable));
    if (const char* name = variable(lock_variable); names_a_lock(name) && !is_path(name)) {
        choose_stand_in(name);
    }
    if (const char* name = variable(rwlock_variable); names_a_lock(name)) {
        choose_rwlock_stand_in(name);
    }
}

[[gnu::constructor]] void start_at_load() {
    start();
    if (const char* name = variable(lock_variable); is_path(name)) {
        choose_plugin(name);
    }
    // Linux before 4.14. Handlers that the program registered earlier run before this one.
    if (fork_local == &not_wiped_by_kernel) {
        ::pthread_atfork(nullptr, nullptr, [] { new (&not_wiped_by_kernel) ForkLocal; });
    }
}

} // namespace

constinit ForkLocal* fork_local = &not_wiped_by_kernel;
constinit thread_local ThisThread self;

void start() {
    // Another preloaded library may lock inside a call of set_up(). That mutex stays glibc's.
    if (stage.load(std::memory_order_acquire) == Stage::started || self.is_starting) [[likely]] {
        return;
    }
    if (Stage expected = Stage::not_started;
        stage.compare_exchange_strong(expected, Stage::starting)) {
        const int callers_errno = errno;
        self.is_starting = true;
        set_up();
        self.is_starting = false;
        errno = callers_errno;
        stage = Stage::started;
    }
    while (stage != Stage::started) {
        ::sched_yield();
    }
}

std::uint32_t generation() {
    std::uint32_t current = fork_local->generation.load(std::memory_order_acquire);
    if (current != 0) [[likely]] {
        return current;
    }
    const std::uint32_t next = (latest_generation += generation_step) & generation_bits;
    fork_local->generation.compare_exchange_strong(current, next);
    return generation();
}

void watch_thread_exit() {
    constexpr std::uint32_t most_spare_nodes = 64;
    if (self.is_watched || !has_exit_key) {
        return;
    }
    self.is_watched = true;
    self.room_for_nodes = most_spare_nodes;
    ::pthread_setspecific(exit_key, &self);
    const std::uint32_t live = ++fork_local->live_threads;
    for (std::uint32_t most = counts == nullptr ? live : counts->most_threads.load();
         most < live && !counts->most_threads.compare_exchange_weak(most, live);) {
    }
}

int own_serial() {
    static constinit std::atomic<unsigned> serials{0};
    static constinit thread_local int serial = 0;
    while (serial == 0) {
        serial = static_cast<int>(++serials);
    }
    return serial;
}

bool is_counting() {
    return counts != nullptr;
}

void count(Fate fate) {
    count_in(&Counts::Shard::mutexes, fate);
}

void count_rwlock(Fate fate) {
    count_in(&Counts::Shard::rwlocks, fate);
}

void fail(const char* before, const char* subject, const char* after) {
    for (const char* text : {"locklab: ", before, subject, after, "\n"}) {
        ::syscall(SYS_write, STDERR_FILENO, text, std::strlen(text));
    }
    ::_exit(2);
}

} // namespace locklab::swapping
