/// Mutexes that must be taken in rising order of rank, which rules out a cycle of waiting threads
/// (Havender, IBM Systems Journal 1968).
///
///     StaticRankedMutex<1> table;
///     StaticRankedMutex<2> row;
///     RankedGuard outer(table);
///     RankedGuard inner(row, outer);     // The other way round does not compile.
///
/// Every lock() is also checked at run time, which covers ranks that are not constants and guards
/// that were not passed on.
#pragma once

#include <locklab/locks/detail/all_modules.hpp>
#include <locklab/locks/futex.hpp>

#include <stdexcept>
#include <string>

// Visible, so that one module can catch the error that another throws.
namespace [[gnu::visibility("default")]] locklab {

class LockOrderError : public std::logic_error {
public:
    using std::logic_error::logic_error;
};

template <class Platform>
class BasicRankedMutex {
public:
    /// `name` is for the error message, and must outlive the mutex.
    explicit BasicRankedMutex(std::uint64_t rank, const char* name = "a mutex")
        : rank_(rank), name_(name) {}

    /// Throws, without waiting, if this thread holds a mutex of the same or a higher rank.
    void lock() {
        for (BasicRankedMutex* held = held_by_thread().newest; held != nullptr;
             held = held->older_) {
            if (held->rank_ >= rank_) {
                throw LockOrderError("lock order violated: taking " + describe() +
                                     " while holding " + held->describe() +
                                     "; take lower ranks first");
            }
        }
        lock_.lock();
        note_held();
    }

    /// Allowed in any order: a thread that does not wait cannot be part of a deadlock.
    [[nodiscard]] bool try_lock() noexcept {
        if (!lock_.try_lock()) {
            return false;
        }
        note_held();
        return true;
    }

    /// In any order, by the thread that locked it.
    void unlock() noexcept {
        BasicRankedMutex** link = &held_by_thread().newest;
        while (*link != this) {
            link = &(*link)->older_;
        }
        *link = older_;
        lock_.unlock();
    }

private:
    struct Held {
        BasicRankedMutex* newest = nullptr;
    };

    static Held& held_by_thread() noexcept {
        return detail::one_per_thread<Platform, Held, detail::SharedState::held_ranks>();
    }

    void note_held() noexcept {
        older_ = held_by_thread().newest;
        held_by_thread().newest = this;
    }

    [[nodiscard]] std::string describe() const {
        return std::string(name_) + " (rank " + std::to_string(rank_) + ")";
    }

    BasicFutexLock<Platform> lock_;
    std::uint64_t rank_;
    const char* name_;
    /// The holder's list runs through the mutexes it holds.
    BasicRankedMutex* older_ = nullptr;
};

using RankedMutex = BasicRankedMutex<NativePlatform>;

template <std::uint64_t Rank, class Platform = NativePlatform>
class StaticRankedMutex : public BasicRankedMutex<Platform> {
public:
    static constexpr std::uint64_t rank = Rank;

    StaticRankedMutex() : BasicRankedMutex<Platform>(Rank) {}
    explicit StaticRankedMutex(const char* name) : BasicRankedMutex<Platform>(Rank, name) {}
};

/// Holds a StaticRankedMutex for a scope, and is the proof of it for the next one.
template <class Mutex>
class [[nodiscard]] RankedGuard {
public:
    explicit RankedGuard(Mutex& mutex) : mutex_(&mutex) { mutex.lock(); }

    template <class Outer>
        requires(Outer::rank < Mutex::rank)
    RankedGuard(Mutex& mutex, const RankedGuard<Outer>& /*held*/) : RankedGuard(mutex) {}

    RankedGuard(const RankedGuard&) = delete;
    RankedGuard& operator=(const RankedGuard&) = delete;
    ~RankedGuard() { mutex_->unlock(); }

private:
    Mutex* mutex_;
};

} // namespace locklab
