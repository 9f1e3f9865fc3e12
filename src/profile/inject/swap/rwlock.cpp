#include "profile/inject/swap/rwlock.hpp"

#include "bench/catalog/own_locks.hpp"
#include "profile/inject/recorder/glibc.hpp"
#include "profile/inject/swap/platform.hpp"
#include "profile/inject/swap/selection.hpp"
#include "profile/inject/swap/timed.hpp"

#include <locklab/plugin.hpp>

#include <cerrno>
#include <cstddef>

namespace locklab::swapping {
namespace {

struct SideCalls {
    void (*lock)(Rwlock* lock) = nullptr;
    bool (*try_lock)(Rwlock* lock) = nullptr;
    void (*unlock)(Rwlock* lock) = nullptr;
};

constinit SideCalls reading;
constinit SideCalls writing;

// A claim is 0 on a new lock.
constexpr unsigned rwlock_swapped = 1;
constexpr unsigned rwlock_left = 2;

/// glibc lets a thread read again while a writer waits, and our locks would make it wait for ever.
/// So only its first read reaches the lock.
class ReadHolds {
public:
    struct Hold {
        const Rwlock* lock = nullptr;
        std::size_t depth = 0;
    };

    Hold* find(const Rwlock* lock) {
        for (std::size_t index = count_; index-- > 0;) {
            if (holds_[index].lock == lock) {
                return &holds_[index];
            }
        }
        return nullptr;
    }

    void add(const Rwlock* lock) {
        if (count_ == holds_.size()) {
            ++unlisted_;
        } else {
            holds_[count_++] = {.lock = lock, .depth = 1};
        }
    }

    void remove(Hold* hold) {
        if (hold != nullptr) {
            *hold = holds_[--count_];
        }
    }

    bool remove_unlisted() {
        if (unlisted_ == 0) {
            return false;
        }
        --unlisted_;
        return true;
    }

private:
    std::size_t count_ = 0;
    std::size_t unlisted_ = 0;
    std::array<Hold, 32> holds_{};
};

constinit thread_local ReadHolds read_holds;

std::atomic_ref<int> writer_of(Rwlock* lock) {
    return std::atomic_ref(lock->__data.__cur_writer);
}

/// Threads may decide at once, and the first has its way. A lock that is held already was reached
/// by a way that bypasses this library.
[[gnu::noinline]] bool decide_on(Rwlock* lock, const void* caller, Meeting meeting) {
    const int callers_errno = errno;
    start();
    Fate fate = Fate::swapped;
    if (lock->__data.__shared != 0) {
        fate = Fate::process_shared;
    } else if (reading.lock == nullptr || self.is_in_plugin ||
               preload::glibc::state_of(lock) != 0 || !is_selected(lock, caller, meeting)) {
        fate = Fate::not_selected;
    }
    read_holds.remove(read_holds.find(lock));
    const std::atomic_ref claim(lock->__data.__pad4);
    if (unsigned undecided = 0; claim.compare_exchange_strong(
            undecided, fate == Fate::swapped ? rwlock_swapped : rwlock_left)) {
        count_rwlock(fate);
    }
    errno = callers_errno;
    return claim == rwlock_swapped;
}

bool is_swapped(Rwlock* lock, const void* caller, Meeting meeting = Meeting::used) {
    const unsigned claim = std::atomic_ref(lock->__data.__pad4).load(std::memory_order_acquire);
    const bool is_ours = claim == 0 ? decide_on(lock, caller, meeting) : claim == rwlock_swapped;
    if (!is_ours && !self.is_watched && is_counting()) {
        watch_thread_exit();
    }
    return is_ours;
}

/// `take(calls)` returns 0 if it has taken that side.
template <class Take>
int acquire_side(Rwlock* lock, Side side, int if_own_write, Take take) {
    if (const int writer = writer_of(lock).load(std::memory_order_relaxed);
        writer != 0 && writer == own_serial()) {
        return if_own_write;
    }
    if (ReadHolds::Hold* hold = side == Side::read ? read_holds.find(lock) : nullptr) {
        ++hold->depth;
        return 0;
    }
    const int result = take(side == Side::read ? reading : writing);
    if (result == 0 && side == Side::read) {
        read_holds.add(lock);
    } else if (result == 0) {
        writer_of(lock).store(own_serial(), std::memory_order_relaxed);
    }
    return result;
}

/// Our locks' waiters cannot give up, so this one tries between naps.
int poll_until(Rwlock* lock, const SideCalls& calls, clockid_t clock, Deadline deadline) {
    constexpr long longest_nap_ns = 1'000'000;
    for (long nap_ns = shortest_nap_ns; !calls.try_lock(lock);
         nap_ns = std::min(2 * nap_ns, longest_nap_ns)) {
        timespec now{};
        ::clock_gettime(clock, &now);
        if (!is_before(now, *deadline)) {
            return ETIMEDOUT;
        }
        nap(nap_ns);
    }
    return 0;
}

template <class Lock>
void choose_for_rwlocks() {
    static_assert(sizeof(Lock) <= offsetof(Rwlock, __data.__pad4));
    static constexpr auto inside = [](Rwlock* lock) { return reinterpret_cast<Lock*>(lock); };
    reading = {.lock = [](Rwlock* lock) { inside(lock)->lock_shared(); },
               .try_lock = [](Rwlock* lock) { return inside(lock)->try_lock_shared(); },
               .unlock = [](Rwlock* lock) { inside(lock)->unlock_shared(); }};
    writing = {.lock = [](Rwlock* lock) { inside(lock)->lock(); },
               .try_lock = [](Rwlock* lock) { return inside(lock)->try_lock(); },
               .unlock = [](Rwlock* lock) { inside(lock)->unlock(); }};
}

} // namespace

void choose_rwlock_stand_in(const char* name) {
    for_each_own_lock<Platform>([&]<class Lock>(std::type_identity<Lock>, const LockInfo& info) {
        if constexpr (HasSharedSide<Lock>) {
            if (info.name == name) {
                choose_for_rwlocks<Lock>();
            }
        }
    });
    if (reading.lock == nullptr) {
        fail("LOCKLAB_RWLOCK names '", name,
             "', which is not of the family rw in `locklab list locks`");
    }
}

int note_made(int result, Rwlock* lock, const void* caller) {
    start();
    read_holds.remove(read_holds.find(lock));
    if (result == 0 && has_selectors()) {
        is_swapped(lock, caller, Meeting::made);
    }
    return result;
}

int lock_rwlock(Rwlock* lock, Side side, const void* caller) {
    if (!is_swapped(lock, caller)) {
        return side == Side::read ? real::rdlock(lock) : real::wrlock(lock);
    }
    return acquire_side(lock, side, EDEADLK, [lock](const SideCalls& calls) {
        calls.lock(lock);
        return 0;
    });
}

int try_rwlock(Rwlock* lock, Side side, const void* caller) {
    if (!is_swapped(lock, caller)) {
        return side == Side::read ? real::tryrdlock(lock) : real::trywrlock(lock);
    }
    return acquire_side(lock, side, EBUSY, [lock](const SideCalls& calls) {
        return calls.try_lock(lock) ? 0 : EBUSY;
    });
}

int lock_rwlock_until(Rwlock* lock, Side side, clockid_t clock, Deadline deadline,
                      const void* caller) {
    if (!is_swapped(lock, caller)) {
        // glibc has those with a clock only from 2.30.
        return clock == CLOCK_REALTIME
                   ? (side == Side::read ? real::timedrdlock : real::timedwrlock)(lock, deadline)
                   : (side == Side::read ? real::clockrdlock : real::clockwrlock)(lock, clock,
                                                                                  deadline);
    }
    if (deadline == nullptr) {
        return lock_rwlock(lock, side, caller);
    }
    if ((clock != CLOCK_REALTIME && clock != CLOCK_MONOTONIC) || !is_valid(deadline)) {
        return EINVAL;
    }
    return acquire_side(lock, side, EDEADLK, [&](const SideCalls& calls) {
        return poll_until(lock, calls, clock, deadline);
    });
}

int unlock_rwlock(Rwlock* lock, const void* caller) {
    if (!is_swapped(lock, caller)) {
        return real::rwlock_unlock(lock);
    }
    if (ReadHolds::Hold* hold = read_holds.find(lock)) {
        if (--hold->depth == 0) {
            read_holds.remove(hold);
            reading.unlock(lock);
        }
    } else if (writer_of(lock).load(std::memory_order_relaxed) != 0) {
        writer_of(lock).store(0, std::memory_order_relaxed);
        writing.unlock(lock);
    } else if (read_holds.remove_unlisted()) {
        reading.unlock(lock);
    } else {
        // The thread that did lock it would go on to read without it.
        fail("a thread unlocked a read-write lock that it does not hold", "",
             "; this program's read-write locks cannot be swapped");
    }
    return 0;
}

} // namespace locklab::swapping
