/// What is recorded at each step of a lock's use. The inline parts are the uncontended path: they
/// read no clock, take no stack, and write only to the thread's own slot and the lock's own line.
#pragma once

#include "profile/inject/recorder/identity.hpp"

namespace locklab::preload {

/// One call that takes a lock.
struct Attempt {
    Thread& thread;
    Object object;
    std::uint32_t id;
    bool is_shared;
    const void* return_address;
};

/// Only its own thread writes a slot's counters.
inline void bump(Counter& counter) {
    counter.store(counter.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
}

/// Adds the counts to their origin's, and gives the cache entry to another origin.
void flush_tally(Thread::CachedTally& cached, std::uint32_t new_origin);

inline Tally& tally_of(Thread& thread, std::uint32_t origin) {
    Thread::CachedTally& cached = thread.tallies[origin % thread.tallies.size()];
    if (cached.origin != origin) [[unlikely]] {
        flush_tally(cached, origin);
    }
    return cached.tally;
}

inline Claim claim_of(const Attempt& attempt) {
    const Lock& lock = shared->locks[attempt.id];
    return {.lock = attempt.id,
            .life = lock.life.load(std::memory_order_relaxed),
            .origin = lock.origin.load(std::memory_order_relaxed),
            .shared = attempt.is_shared,
            .coupled = false,
            .place = {}};
}

inline std::uint64_t mix_claim(std::uint64_t hash, const Claim& claim) {
    return mix(hash, (std::uint64_t{claim.life} << 32U) | (claim.lock << 2U) |
                         (claim.shared ? 2U : 0U) | (claim.coupled ? 1U : 0U));
}

/// Hash of the wanted lock and the held locks.
inline std::uint64_t nesting_key(const Attempt& attempt) {
    std::uint64_t key = mix_claim(1, claim_of(attempt));
    for (std::uint32_t index = 0; index < attempt.thread.depth; ++index) {
        key = mix_claim(key, attempt.thread.held[index].claim);
    }
    return key;
}

inline std::uint64_t& known_nesting(Thread& thread, std::uint64_t key) {
    return thread.known_nestings[key % thread.known_nestings.size()];
}

inline bool is_new_nesting(const Attempt& attempt) {
    const std::uint64_t key = nesting_key(attempt);
    return known_nesting(attempt.thread, key) != key;
}

/// Before a blocking call, if it is a new one.
void note_nesting(const Attempt& attempt);

void begin_wait(const Attempt& attempt, Waiting how);
void end_wait(const Attempt& attempt);
/// Enters the last wait in the shared tables. It is put off until no lock is made to wait for it.
void book_wait(Thread& thread);

inline std::atomic<std::uint16_t>& first_holds_left(Lock& lock, bool is_shared) {
    return is_shared ? lock.first_shared_holds_left : lock.first_holds_left;
}

void begin_timing(Thread& thread, Lock& lock, Held& held);

/// Field by field, and only those needed: the unlock's atomic instruction waits for each store.
inline Held& push_hold(const Attempt& attempt, std::uint32_t depth) {
    const Claim claim = claim_of(attempt);
    attempt.thread.depth = depth + 1;
    Held& held = attempt.thread.held[depth];
    held.claim.lock = claim.lock;
    held.claim.life = claim.life;
    held.claim.origin = claim.origin;
    held.claim.shared = claim.shared;
    held.claim.coupled = false;
    held.address = attempt.object.address;
    held.return_address = attempt.return_address;
    held.since_ns = 0;
    held.suspended = false;
    return held;
}

/// Once a read lock is held.
inline void note_writer(Held& held) {
    held.came_after_writer = glibc::has_writer(static_cast<const pthread_rwlock_t*>(held.address));
}

inline void note_owner(const Thread& thread, std::uint32_t& last_owner, Tally& tally) {
    if (last_owner != thread.serial) {
        if (last_owner != 0) {
            bump(tally.owner_changes);
        }
        last_owner = thread.serial;
    }
}

inline constexpr int not_tried = -1;

/// Tries a lock that is known and not due to be timed, and returns the try's result. It checks
/// before the lock is held, to keep the hold short. Unless it returns 0, it has recorded nothing.
/// Only if may_be_quiet(). `IsOutermost` promises that the thread holds nothing.
template <bool IsOutermost, class Try>
[[gnu::always_inline]] inline int acquire_quietly(const Object& object, bool is_shared,
                                                  const void* return_address, Try try_once) {
    Thread& thread = *self.thread;
    const std::uint32_t id = tagged_id(object, thread);
    if (id == 0) [[unlikely]] {
        return not_tried;
    }
    const Attempt attempt{.thread = thread,
                          .object = object,
                          .id = id,
                          .is_shared = is_shared,
                          .return_address = return_address};
    Lock& lock = shared->locks[id];
    const std::uint32_t origin = lock.origin.load(std::memory_order_relaxed);
    Thread::CachedTally& cached = thread.tallies[origin % thread.tallies.size()];
    const bool is_timed = first_holds_left(lock, is_shared).load(std::memory_order_relaxed) != 0 ||
                          thread.holds_until_sample == 1;
    if (cached.origin != origin || is_timed ||
        (!IsOutermost && thread.depth != 0 &&
         (thread.depth >= Thread::most_held || is_new_nesting(attempt)))) [[unlikely]] {
        return not_tried;
    }
    // Before the lock's atomic instruction, after which all would have to be read again.
    Held& held = push_hold(attempt, IsOutermost ? 0 : thread.depth);
    if (const int result = try_once(); result != 0) [[unlikely]] {
        --thread.depth;
        return result;
    }
    bump(is_shared ? cached.tally.shared : cached.tally.exclusive);
    --thread.holds_until_sample;
    if (is_shared) {
        note_writer(held);
    } else {
        note_owner(thread, *object.last_owner, cached.tally);
    }
    return 0;
}

/// The general case, once the lock is held.
inline void note_acquired(const Attempt& attempt) {
    Thread& thread = attempt.thread;
    Lock& lock = shared->locks[attempt.id];
    Tally& tally = tally_of(thread, lock.origin.load(std::memory_order_relaxed));
    bump(attempt.is_shared ? tally.shared : tally.exclusive);
    if (attempt.object.type == Type::semaphore) {
        return;
    }
    if (!attempt.is_shared) {
        note_owner(thread,
                   attempt.object.last_owner != nullptr ? *attempt.object.last_owner
                                                        : lock.last_owner,
                   tally);
    }
    if (thread.depth == Thread::most_held) [[unlikely]] {
        ++thread.untracked_depth;
        shared->holds_too_deep.fetch_add(1, std::memory_order_relaxed);
        return;
    }
    Held& held = push_hold(attempt, thread.depth);
    if (attempt.is_shared) {
        note_writer(held);
    }
    if (first_holds_left(lock, attempt.is_shared).load(std::memory_order_relaxed) != 0 ||
        --thread.holds_until_sample == 0) [[unlikely]] {
        begin_timing(thread, lock, held);
    }
}

/// A hold that has ended, and what is still to be entered for it once the lock is released.
struct Ending {
    std::uint32_t lock = 0;
    std::uint32_t origin = 0;
    const void* locked_from = nullptr;
    std::uint64_t ended_ns = 0;
    std::uint64_t held_ns = 0;
    std::uint64_t blame_ns = 0;
    std::uint8_t sample_weight = 0;
    bool is_shared = false;
    /// The thread still holds the lock, and the outer hold covers this one's time.
    bool is_reentry = false;
    /// The lock's id, if this thread did not hold it.
    std::uint32_t not_held = 0;
};

inline Contention& contention_of(std::uint32_t id) {
    return shared->contention[id <= Recording::most_locks ? id : 0];
}

inline bool may_block_others(Type type, const Held& held) {
    switch (type) {
    case Type::mutex:
        return glibc::may_block_others(static_cast<const pthread_mutex_t*>(held.address));
    case Type::rwlock:
        return glibc::may_block_others(static_cast<const pthread_rwlock_t*>(held.address),
                                       held.came_after_writer);
    default:
        return true;
    }
}

/// For a hold that is about to end. The cheapest checks come first.
inline bool is_blame_due(Thread& thread, Type type, const Held& held) {
    if (!shared->locks[held.claim.lock].was_contended.load(std::memory_order_relaxed) ||
        !may_block_others(type, held)) {
        return false;
    }
    // Reading the waiters' line would put a cache miss in this hold, and one in the next.
    const std::uint64_t now = arch::ticks();
    if (thread.blamed_lock == held.claim.lock &&
        now - thread.blamed_at_tick < shared->blame_interval_ticks) {
        return false;
    }
    const Contention& lock = contention_of(held.claim.lock);
    thread.blamed_lock = held.claim.lock;
    thread.blamed_at_tick = lock.last_blame_tick.load(std::memory_order_relaxed);
    return lock.waiters.load(std::memory_order_relaxed) != 0 &&
           now - thread.blamed_at_tick >= shared->blame_interval_ticks;
}

/// The innermost hold, if it is this lock's and has no time to enter. Otherwise null.
inline const Held* untimed_hold(const volatile void* lock) {
    if (!may_be_quiet() || self.thread->depth == 0) [[unlikely]] {
        return nullptr;
    }
    const Thread& thread = *self.thread;
    const Held& held = thread.held[thread.depth - 1];
    if (held.address != lock || (held.since_ns | thread.unbooked_wait_ns) != 0) [[unlikely]] {
        return held.address == lock && held.since_ns == 0 && thread.depth > 1 ? &held : nullptr;
    }
    return &held;
}

/// The general case, in two halves: before the real unlock, and after it.
Ending end_hold(Thread& thread, const Object& object);
void book_hold(Thread& thread, const Ending& ending, const void* return_address);

/// Around a wait on a condition variable, which releases and retakes `mutex` out of our sight.
void begin_condition_wait(const Attempt& condition, const Object& mutex, Waiting how);
void end_condition_wait(const Attempt& condition, const Object& mutex);

/// Around pthread_join, so that a program in which every thread is stuck can be told.
void begin_join(Thread& thread, const void* return_address);

} // namespace locklab::preload
