/// Locks with one planted fault that steady load hides, and one that is sound. LOCK names one.
#include <locklab/plugin.hpp>

#include <atomic>
#include <cerrno>
#include <cstdint>
#include <shared_mutex>

#include <linux/futex.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

// Each build uses one of them, and a fault replaces one call of a sound lock.
// NOLINTBEGIN(misc-use-internal-linkage,bugprone-derived-method-shadowing-base-method)
namespace subtle {

using Word = std::atomic<int>;

inline long futex(Word& word, int operation, int value) {
    return ::syscall(SYS_futex, &word, operation | FUTEX_PRIVATE_FLAG, value, nullptr);
}

/// Drepper's: 0 is free, 1 held, and 2 held with sleepers.
struct Sound {
    Word word;

    void lock() {
        if (int free = 0; !word.compare_exchange_strong(free, 1)) {
            while (word.exchange(2) != 0) {
                futex(word, FUTEX_WAIT, 2);
            }
        }
    }

    void unlock() {
        if (word.exchange(0) == 2) {
            futex(word, FUTEX_WAKE, 1);
        }
    }
};

struct NeverWakes : Sound {
    void unlock() { word = 0; }
};

/// A thread that was woken takes it as 1, and so nobody wakes the next.
struct ForgetsSleepers : Sound {
    void lock() {
        for (int seen = 0; !word.compare_exchange_strong(seen, 1); seen = 0) {
            if (seen == 2 || word.compare_exchange_strong(seen, 2)) {
                futex(word, FUTEX_WAIT, 2);
            }
        }
    }
};

/// It takes a sleep that a signal ended for a hand-over.
struct TrustsItsSleep : Sound {
    void lock() {
        while (word.exchange(2) != 0 && (futex(word, FUTEX_WAIT, 2) == 0 || errno != EINTR)) {
        }
    }
};

/// Its test and its set are two steps.
struct TestsThenSets {
    Word held;

    void lock() {
        while (held != 0) {
            ::sched_yield();
        }
        held = 1;
    }

    void unlock() { held = 0; }
};

/// A thread's ticket is kept in one place for all the locks that it holds.
struct OneTicketEach {
    static inline thread_local int ticket = 0;
    Word next;
    Word serving;

    void lock() {
        for (ticket = next++; serving != ticket;) {
            ::sched_yield();
        }
    }

    void unlock() { serving = ticket + 1; }
};

/// The first reader to leave lets writers in.
struct FirstReaderFrees {
    Word state;

    void lock() {
        for (int free = 0; !state.compare_exchange_strong(free, -1); free = 0) {
            ::sched_yield();
        }
    }

    void lock_shared() {
        for (int seen = state; seen < 0 || !state.compare_exchange_strong(seen, seen + 1);
             seen = state) {
            ::sched_yield();
        }
    }

    void unlock() { state = 0; }
    void unlock_shared() { state = 0; }
};

/// Its tickets wrap round before its count of turns does.
struct Wraps {
    std::atomic<std::uint8_t> next;
    Word serving;

    void lock() {
        for (const int ticket = next++; serving != ticket;) {
            ::sched_yield();
        }
    }

    void unlock() { ++serving; }
};

/// After some 10 ms of trying it goes in anyway.
struct LosesPatience {
    Word held;

    void lock() {
        for (int tries = 0; held.exchange(1) != 0 && tries < 10; ++tries) {
            ::usleep(1000);
        }
    }

    void unlock() { held = 0; }
};

struct SharesWithANode {
    struct Node {};
    std::shared_mutex inner;

    void lock(Node& /*node*/) { inner.lock(); }
    void unlock(Node& /*node*/) { inner.unlock(); }
    void lock_shared(Node& /*node*/) { inner.lock_shared(); }
    void unlock_shared(Node& /*node*/) { inner.unlock_shared(); }
};

} // namespace subtle
// NOLINTEND(misc-use-internal-linkage,bugprone-derived-method-shadowing-base-method)

#ifndef LOCK
#define LOCK Sound
#endif
LOCKLAB_PLUGIN("subtle", subtle::LOCK)
