#include "profile/recorder/process.hpp"

#include <cerrno>
#include <cstdlib>

#include <fcntl.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

namespace locklab::preload {
namespace {

/// No thread has this image or 0, so both send a thread to attach_thread().
constexpr std::uint32_t no_image = ~0U;

constinit std::atomic<std::uint32_t> before_attaching{0};
constinit std::atomic<bool> has_tried{false};
constinit pthread_key_t exit_key = 0;

void release_slot(void* /*value*/) {
    if (self.thread != nullptr && is_attached()) {
        self.thread->waiting.store(Waiting::no, std::memory_order_relaxed);
        shared->slot_states[static_cast<std::size_t>(self.thread - shared->threads.data())].store(
            0, std::memory_order_release);
    }
    self = {.thread = nullptr, .image = no_image, .is_attaching = false};
}

/// The descriptor is closed at once, so the program's own are as they would have been.
Recording* map_recording() {
    const char* path = std::getenv(path_variable);
    const int file = path == nullptr ? -1 : ::open(path, O_RDWR | O_CLOEXEC);
    if (file < 0) {
        return nullptr;
    }
    struct stat status{};
    void* memory = ::fstat(file, &status) == 0 && status.st_size == sizeof(Recording)
                       ? ::mmap(nullptr, sizeof(Recording), PROT_READ | PROT_WRITE,
                                MAP_SHARED | MAP_NORESERVE, file, 0)
                       : MAP_FAILED;
    ::close(file);
    if (memory == MAP_FAILED) {
        return nullptr;
    }
    ::madvise(memory, sizeof(Recording), MADV_DONTDUMP);
    return static_cast<Recording*>(memory);
}

/// The first call comes before the program has a second thread, at the latest from our constructor.
void attach_process() {
    if (environ == nullptr || has_tried.exchange(true)) {
        return;
    }
    void* page = ::mmap(nullptr, sizeof *current_image, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (page != MAP_FAILED && ::madvise(page, sizeof *current_image, MADV_WIPEONFORK) == 0 &&
        ::pthread_key_create(&exit_key, release_slot) == 0) {
        shared = map_recording();
        current_image = static_cast<std::atomic<std::uint32_t>*>(page);
    }
}

std::uint32_t claim_image() {
    std::uint32_t image = current_image->load(std::memory_order_acquire);
    if (image == 0) {
        const std::uint32_t fresh = shared->images.fetch_add(1, std::memory_order_relaxed) + 1;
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
        Thread& thread = shared->threads[slot];
        thread.process_id = ::getpid();
        thread.thread_id = ::gettid();
        thread.pid_namespace = pid_namespace();
        thread.image = image;
        thread.serial = shared->thread_serials.fetch_add(1, std::memory_order_relaxed) + 1;
        thread.random = mix(1, thread.serial);
        thread.holds_until_sample =
            1 + static_cast<std::uint32_t>(thread.random % holds_per_sample);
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
}

} // namespace

constinit Recording* shared = nullptr;
constinit std::atomic<std::uint32_t>* current_image = &before_attaching;
constinit thread_local Self self{.thread = nullptr, .image = no_image, .is_attaching = false};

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
            ::pthread_setspecific(exit_key, thread);
        }
    }
    self.is_attaching = false;
    errno = callers_errno;
    return thread;
}

} // namespace locklab::preload
