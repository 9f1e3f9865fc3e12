#include "profile/inject/recorder/process.hpp"

#include "profile/inject/recorder/unwind.hpp"
#include "profile/inject/recording/obstacle.hpp"
#include "profile/inject/recording/text.hpp"

#include <cerrno>
#include <climits>

#include <fcntl.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace locklab::preload {
namespace {

/// The kernel zeroes this page in a child, however that was made.
struct WipedAtFork {
    std::atomic<std::uint32_t> image;
    bool is_known_fork;
};

constinit WipedAtFork* wiped = nullptr;
constinit std::atomic<std::uint32_t> before_attaching{0};
constinit std::atomic<bool> has_tried{false};
constinit pthread_key_t exit_key = 0;

// Found at start-up and kept up to date at each fork, since a program may later forbid itself the
// system calls that give them, or lose /proc.
constinit std::int32_t process_id = 0;
constinit std::uint64_t pid_namespace = 0;
constinit bool children_have_another_namespace = false;
/// The process came from a bare clone call, after which the C library's thread ids are stale.
constinit bool was_cloned = false;

std::int32_t own_thread_id() {
    if (was_cloned) {
        return static_cast<std::int32_t>(libc::syscall(SYS_gettid));
    }
    // A thread's CPU clock is numbered from its id, which the C library knows.
    clockid_t clock = 0;
    libc::cpu_clock_of(::pthread_self(), &clock);
    return ~(clock >> 3); // NOLINT(bugprone-signed-bitwise)
}

void release_slot(void* value) {
    // The program's own destructors may yet unlock what the thread holds.
    if (is_attached() && self.thread->depth != 0 &&
        ++self.exit_rounds < PTHREAD_DESTRUCTOR_ITERATIONS) {
        ::pthread_setspecific(exit_key, value);
        return;
    }
    if (is_attached()) {
        self.thread->waiting.store(Waiting::no, std::memory_order_relaxed);
        shared->slot_states[static_cast<std::size_t>(self.thread - shared->threads.data())].store(
            0, std::memory_order_release);
    }
    self.thread = nullptr;
    self.image = no_image;
    self.quiet_image = no_image;
}

/// Null on failure.
void* map(std::size_t size, int flags, long file) {
    const long start =
        libc::syscall(SYS_mmap, nullptr, size, PROT_READ | PROT_WRITE, flags, file, 0L);
    return start == -1 ? nullptr
                       : reinterpret_cast<void*>(start); // NOLINT(performance-no-int-to-ptr)
}

/// The descriptor is closed at once, so the program's own are as they would have been.
Recording* map_recording() {
    const char* path = find_variable(environ, path_variable);
    const long file =
        path == nullptr ? -1 : libc::syscall(SYS_openat, AT_FDCWD, path, O_RDWR | O_CLOEXEC);
    if (file < 0) {
        return nullptr;
    }
    void* memory = libc::syscall(SYS_lseek, file, 0L, SEEK_END) == sizeof(Recording)
                       ? map(sizeof(Recording), MAP_SHARED | MAP_NORESERVE, file)
                       : nullptr;
    libc::syscall(SYS_close, file);
    if (memory != nullptr) {
        libc::syscall(SYS_madvise, memory, sizeof(Recording), MADV_DONTDUMP);
    }
    return static_cast<Recording*>(memory);
}

Process& note_process() {
    if (pid_namespace != shared->pid_namespace) {
        shared->has_other_pid_namespace.store(true, std::memory_order_relaxed);
    }
    return shared->process(process_id);
}

std::uint32_t new_image() {
    return shared->images.fetch_add(1, std::memory_order_relaxed) + 1;
}

/// However the swap library came to be loaded.
bool are_mutexes_swapped() {
    for (const link_map* object = _r_debug.r_map; object != nullptr; object = object->l_next) {
        if (contains(object->l_name, swap_library)) {
            return names_a_lock(environ);
        }
    }
    return false;
}

/// The first call comes before the program has a second thread, at the latest from our constructor.
void attach_process() {
    if (environ == nullptr || has_tried.exchange(true)) {
        return;
    }
    look_up_all();
    // Before glibc 2.30, a failed try of an rwlock can lose a wake-up (its bug 23844).
    must_not_try_locks = are_locks_replaced() || glibc_minor_version() < 30;
    void* page = map(sizeof *wiped, MAP_PRIVATE | MAP_ANONYMOUS, -1);
    if (page == nullptr || libc::syscall(SYS_madvise, page, sizeof *wiped, MADV_WIPEONFORK) != 0 ||
        ::pthread_key_create(&exit_key, release_slot) != 0) {
        return;
    }
    Recording* recording = map_recording();
    if (recording == nullptr) {
        return;
    }
    process_id = static_cast<std::int32_t>(libc::syscall(SYS_getpid));
    if (are_mutexes_swapped()) {
        recording->process(process_id).obstacle = Obstacle::swapped_mutexes;
        return;
    }
    shared = recording;
    struct stat status{};
    libc::syscall(SYS_newfstatat, AT_FDCWD, pid_namespace_path, &status, 0);
    pid_namespace = status.st_ino;
    remember_paths();
    find_main_stack();
    note_process().arrivals.fetch_add(1, std::memory_order_relaxed);
    wiped = static_cast<WipedAtFork*>(page);
    current_image = &wiped->image;
    current_image->store(new_image(), std::memory_order_release);
}

void note_forked(std::int32_t new_id) {
    process_id = new_id;
    pid_namespace = new_id == 1 || children_have_another_namespace ? 0 : pid_namespace;
    note_process();
}

void before_fork() {
    self.is_forking = true;
}

void after_fork_in_parent() {
    self.is_forking = false;
}

/// Handlers that were registered before ours run first, and may have called this already.
void after_fork_in_child() {
    if (self.is_forking) {
        self.is_forking = false;
        was_cloned = false;
        note_forked(own_thread_id());
        wiped->is_known_fork = true;
    }
}

std::uint32_t claim_image() {
    std::uint32_t image = current_image->load(std::memory_order_acquire);
    if (image == 0) {
        after_fork_in_child();
        if (!wiped->is_known_fork) {
            was_cloned = true;
            note_forked(static_cast<std::int32_t>(libc::syscall(SYS_getpid)));
        }
        const std::uint32_t fresh = new_image();
        image = current_image->compare_exchange_strong(image, fresh) ? fresh : image;
    }
    return image;
}

/// A slot's tallies and unbooked wait stay valid, since they name their origins.
Thread* claim_slot(std::uint32_t image) {
    for (std::uint32_t slot = 0; slot < Recording::most_threads; ++slot) {
        std::atomic<std::uint8_t>& state = shared->slot_states[slot];
        std::uint8_t free = 0;
        if (state.load(std::memory_order_relaxed) != 0 || !state.compare_exchange_strong(free, 1)) {
            continue;
        }
        for (std::uint32_t used = shared->slots_used;
             used <= slot && !shared->slots_used.compare_exchange_weak(used, slot + 1);) {
        }
        // A thread that is ending comes back for each destructor that takes a lock.
        if (self.serial_image != image) {
            self.serial_image = image;
            self.serial = shared->thread_serials.fetch_add(1, std::memory_order_relaxed) + 1;
        }
        Thread& thread = shared->threads[slot];
        thread.process_id = process_id;
        thread.thread_id = own_thread_id();
        thread.pid_namespace = pid_namespace;
        thread.image = image;
        thread.serial = self.serial;
        thread.random = mix(1, thread.serial);
        thread.holds_until_sample =
            1 + static_cast<std::uint32_t>(thread.random % holds_per_sample);
        thread.sample_weight = 1;
        thread.samples = 0;
        thread.depth = 0;
        thread.untracked_depth = 0;
        thread.waiting.store(Waiting::no, std::memory_order_relaxed);
        state.store(slot_in_use, std::memory_order_release);
        return &thread;
    }
    return nullptr;
}

[[gnu::constructor]] void attach_at_start() {
    this_thread();
    if (shared != nullptr) {
        ::pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
    }
}

} // namespace

constinit Recording* shared = nullptr;
constinit std::atomic<std::uint32_t>* current_image = &before_attaching;
constinit bool must_not_try_locks = false;
constinit thread_local Self self;

void note_pid_namespace_joined() {
    children_have_another_namespace = true;
}

Thread* attach_thread() {
    if (self.is_attaching) {
        return nullptr;
    }
    const int callers_errno = errno;
    self.is_attaching = true;
    attach_process();
    Thread* thread = nullptr;
    if (shared != nullptr) {
        const std::uint32_t image = claim_image();
        thread = claim_slot(image);
        if (thread == nullptr) {
            shared->calls_without_thread.fetch_add(1, std::memory_order_relaxed);
        } else {
            self.thread = thread;
            self.image = image;
            self.quiet_image = must_not_try_locks ? no_image : image;
            ::pthread_setspecific(exit_key, thread);
        }
    }
    self.is_attaching = false;
    errno = callers_errno;
    return thread;
}

} // namespace locklab::preload
