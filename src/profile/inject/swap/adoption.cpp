#include "profile/inject/swap/adoption.hpp"

#include "profile/inject/recorder/glibc.hpp"
#include "profile/inject/swap/mutex.hpp"
#include "profile/inject/swap/stand_in.hpp"

#include <cerrno>

#include <sched.h>

namespace locklab::swapping {
namespace {

namespace glibc = preload::glibc;

// A claim is 0 on a new mutex. Our others have the top half below and a generation. With any other
// value, such as the profiler's tag, the mutex is glibc's.
constexpr std::uint64_t our_claim = std::uint64_t{0xa5c3'e1f7} << 32U;
constexpr std::uint64_t being_decided = 1;
constexpr std::uint64_t left_to_glibc = 1;

constexpr std::uint32_t destroyed_kind = ~0U;

/// The claim of a robust mutex is glibc's to use, and that of a shared one is no process's own. So
/// these are counted by address. Beyond some tens of thousands, the count falls short.
void count_by_address(const Mutex* mutex, Fate fate) {
    constexpr unsigned bits = 16;
    constexpr std::size_t most_probes = 8;
    static constinit std::array<std::atomic<const Mutex*>, (1U << bits) + most_probes> seen{};
    for (std::size_t probe = 0; probe < most_probes; ++probe) {
        std::atomic<const Mutex*>& slot = seen[hash_of(mutex, bits) + probe];
        const Mutex* found = slot.load(std::memory_order_relaxed);
        if (found == nullptr && slot.compare_exchange_strong(found, mutex)) {
            count(fate);
            return;
        }
        if (found == mutex) {
            return;
        }
    }
}

Fate fate_of_new(Mutex* mutex, std::uint32_t kind, const void* caller, Meeting meeting) {
    constexpr std::uint32_t type_bits = 3;
    if ((kind & glibc::has_priority_protocol) != 0) {
        return Fate::priority;
    }
    if ((kind & type_bits) == PTHREAD_MUTEX_RECURSIVE) {
        return Fate::recursive;
    }
    if ((kind & type_bits) == PTHREAD_MUTEX_ERRORCHECK) {
        return Fate::error_checking;
    }
    // A mutex that is locked already was reached by a way that bypasses this library.
    if (std::atomic_ref(stand_in.build).load(std::memory_order_acquire) == nullptr ||
        self.is_in_plugin || glibc::word_of(mutex) != 0 || !is_selected(mutex, caller, meeting)) {
        return Fate::not_selected;
    }
    return stand_in.build(mutex, false) ? Fate::swapped : Fate::no_room;
}

/// The threads in its queue did not survive the fork. It stays locked if it was, as a fork handler
/// may be about to unlock it.
void rebuild_after_fork(Mutex* mutex) {
    const bool was_held = stand_in.is_held(mutex);
    stand_in.build(mutex, true);
    if (was_held) {
        stand_in.lock(mutex);
    }
}

/// For the thread that has the claim.
bool decide(Mutex* mutex, const void* caller, Meeting meeting) {
    const int callers_errno = errno;
    const std::uint32_t kind = kind_of(mutex).load(std::memory_order_relaxed);
    Fate fate = Fate::swapped;
    if (is_swapped_kind(kind)) {
        rebuild_after_fork(mutex);
    } else {
        fate = fate_of_new(mutex, kind, caller, meeting);
        count(fate);
        if (fate == Fate::swapped) {
            users_of(mutex).store(0, std::memory_order_relaxed);
        }
    }
    if (fate == Fate::swapped) {
        kind_of(mutex).store(swapped_kind | generation(), std::memory_order_release);
    }
    claim_of(mutex).store(fate == Fate::swapped ? our_claim | generation() : left_to_glibc,
                          std::memory_order_release);
    errno = callers_errno;
    return fate == Fate::swapped;
}

[[gnu::noinline]] bool adopt_unsettled(Mutex* mutex, const void* caller, Meeting meeting) {
    start();
    if (is_counting()) {
        watch_thread_exit();
    }
    const std::uint32_t kind = kind_of(mutex).load(std::memory_order_relaxed);
    if ((kind & (glibc::robust | glibc::process_shared)) != 0) {
        if (kind != destroyed_kind && is_counting()) {
            count_by_address(mutex,
                             (kind & glibc::robust) != 0 ? Fate::robust : Fate::process_shared);
        }
        return false;
    }
    const std::uint64_t settled = our_claim | generation();
    for (;;) {
        std::uint64_t claim = claim_of(mutex).load(std::memory_order_acquire);
        if (claim == settled || (claim != 0 && claim >> 32U != our_claim >> 32U)) {
            return claim == settled;
        }
        if (claim == (settled | being_decided)) {
            ::sched_yield();
        } else if (claim_of(mutex).compare_exchange_strong(claim, settled | being_decided)) {
            return decide(mutex, caller, meeting);
        }
    }
}

} // namespace

bool adopt(Mutex* mutex, const void* caller, Meeting meeting) {
    if (claim_of(mutex).load(std::memory_order_relaxed) == left_to_glibc &&
        (self.is_watched || !is_counting())) {
        return false;
    }
    return is_ready(mutex) || adopt_unsettled(mutex, caller, meeting);
}

} // namespace locklab::swapping
