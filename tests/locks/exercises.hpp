/// What three threads do to each lock and primitive. Relacy and ThreadSanitizer both run these.
/// The protected data is Plain, so either reports a race if a lock fails to order two sections.
#pragma once

#include "locks/any_lock.hpp"

#include <locklab/sync/condition_variable.hpp>
#include <locklab/sync/mutex.hpp>
#include <locklab/sync/ranked_mutex.hpp>
#include <locklab/sync/semaphore.hpp>

#include <array>
#include <chrono>
#include <mutex>

namespace locklab {

inline constexpr unsigned exercise_threads = 3;

class Exercise {
public:
    virtual ~Exercise() = default;
    virtual void run(unsigned thread) = 0;
    /// After all threads have ended.
    [[nodiscard]] virtual bool came_out_right() = 0;
};

template <class P>
class Tally {
public:
    void add() { count_ = count_ + 1; }
    [[nodiscard]] unsigned get() const { return count_; }

private:
    P::template Plain<unsigned> count_{0};
};

/// A lock, the data under it, and the turns taken before the threads start.
template <class P>
struct Protected {
    Protected(LockMaker make, unsigned turns_before) : lock(make()) {
        const AnyLock::Node node = lock->make_node();
        for (unsigned turn = 0; turn < turns_before; ++turn) {
            lock->lock(node);
            lock->unlock(node);
            lock->lock_shared(node);
            lock->unlock_shared(node);
        }
    }

    void write(const AnyLock::Node& node) {
        lock->lock(node);
        tally.add();
        lock->unlock(node);
    }

    /// Also checks that the lock was left free.
    bool counted(unsigned expected) {
        const AnyLock::Node node = lock->make_node();
        if (!lock->try_lock(node)) {
            return false;
        }
        lock->unlock(node);
        return tally.get() == expected;
    }

    std::unique_ptr<AnyLock> lock;
    Tally<P> tally;
};

/// Thread 0 reuses its node. The others destroy each at once, which shows up a late access.
template <class P>
class Contending final : public Exercise {
public:
    Contending(LockMaker make, unsigned turns_before) : data_(make, turns_before) {}

    void run(unsigned thread) override {
        const AnyLock::Node kept = data_.lock->make_node();
        for (unsigned turn = 0; turn < turns; ++turn) {
            data_.write(thread == 0 ? kept : data_.lock->make_node());
        }
    }

    bool came_out_right() override { return data_.counted(exercise_threads * turns); }

private:
    static constexpr unsigned turns = 3;
    Protected<P> data_;
};

template <class P>
class Trying final : public Exercise {
public:
    Trying(LockMaker make, unsigned turns_before) : data_(make, turns_before) {}

    void run(unsigned thread) override {
        const AnyLock::Node node = data_.lock->make_node();
        for (unsigned turn = 0; turn < 3; ++turn) {
            if (turn == thread) {
                data_.write(node);
            } else if (data_.lock->try_lock(node)) {
                data_.tally.add();
                data_.lock->unlock(node);
                ++successes_.at(thread);
            }
        }
    }

    bool came_out_right() override {
        return data_.counted(exercise_threads + successes_[0] + successes_[1] + successes_[2]);
    }

private:
    Protected<P> data_;
    std::array<unsigned, exercise_threads> successes_{};
};

/// Thread 0 waits with time limits, and must leave no sleeper behind when it gives up.
template <class P, class Lock>
class GivingUp final : public Exercise {
public:
    void run(unsigned thread) override {
        using namespace std::chrono_literals;
        for (const std::chrono::nanoseconds limit : {20us, 3000us}) {
            if (thread != 0) {
                lock_.lock();
            } else if (lock_.try_lock_for(limit)) {
                ++successes_;
            } else {
                continue;
            }
            tally_.add();
            P::pause();
            lock_.unlock();
        }
    }

    bool came_out_right() override {
        return lock_.try_lock_for(std::chrono::nanoseconds(0)) && tally_.get() == 4 + successes_;
    }

private:
    Lock lock_;
    Tally<P> tally_;
    unsigned successes_ = 0;
};

/// Two threads hold both locks, and release them in opposite orders. The third takes each alone.
template <class P>
class Nesting final : public Exercise {
public:
    Nesting(LockMaker make, unsigned turns_before)
        : outer_(make, turns_before), inner_(make, turns_before) {}

    void run(unsigned thread) override {
        const AnyLock::Node first = outer_.lock->make_node();
        const AnyLock::Node second = inner_.lock->make_node();
        if (thread == 2) {
            inner_.write(first);
            outer_.write(first);
            return;
        }
        outer_.lock->lock(first);
        inner_.lock->lock(second);
        finish(thread == 0 ? outer_ : inner_, thread == 0 ? first : second);
        finish(thread == 0 ? inner_ : outer_, thread == 0 ? second : first);
    }

    bool came_out_right() override { return outer_.counted(3) && inner_.counted(3); }

private:
    static void finish(Protected<P>& data, const AnyLock::Node& node) {
        data.tally.add();
        data.lock->unlock(node);
    }

    Protected<P> outer_;
    Protected<P> inner_;
};

template <class P>
class Reading final : public Exercise {
public:
    Reading(LockMaker make, unsigned turns_before) : data_(make, turns_before) {}

    void run(unsigned thread) override {
        const AnyLock::Node node = data_.lock->make_node();
        for (unsigned turn = thread; turn < thread + 3; ++turn) {
            if (turn % 3 == 0) {
                data_.write(node);
                continue;
            }
            if (turn % 3 == 1 || !data_.lock->try_lock_shared(node)) {
                data_.lock->lock_shared(node);
            }
            read_.at(thread) = data_.tally.get();
            data_.lock->unlock_shared(node);
        }
    }

    bool came_out_right() override { return data_.counted(3) && read_[0] >= 1; }

private:
    Protected<P> data_;
    std::array<unsigned, exercise_threads> read_{};
};

/// The last holder destroys the lock at once, as std::mutex allows, while the one before it may
/// still be inside unlock(). With `by_reader`, thread 2 reads until the others have written.
template <class P>
class Destroying final : public Exercise {
public:
    Destroying(LockMaker make, bool by_reader) : lock_(make().release()), by_reader_(by_reader) {
        // So that what a lock keeps for the whole process is made before the threads start.
        const AnyLock::Node node = lock_->make_node();
        lock_->lock(node);
        lock_->unlock(node);
    }

    void run(unsigned thread) override {
        const AnyLock::Node node = lock_->make_node();
        bool is_last = false;
        if (by_reader_ && thread == 2) {
            for (; !is_last; P::pause()) {
                lock_->lock_shared(node);
                is_last = tally_.get() == 2;
                lock_->unlock_shared(node);
            }
        } else {
            lock_->lock(node);
            tally_.add();
            is_last = tally_.get() == exercise_threads;
            lock_->unlock(node);
        }
        if (is_last) {
            delete lock_;
            was_destroyed_ = true;
        }
    }

    bool came_out_right() override { return was_destroyed_; }

private:
    AnyLock* lock_;
    bool by_reader_;
    bool was_destroyed_ = false;
    Tally<P> tally_;
};

/// A waiter destroys the condition variable and the semaphore that have just woken it.
template <class P>
class DestroyingOnWaking final : public Exercise {
public:
    void run(unsigned thread) override {
        if (thread == 0) {
            semaphore_->acquire();
            delete semaphore_;
            mutex_.lock();
            changed_.add();
            condition_->notify_all();
            mutex_.unlock();
        } else if (thread == 1) {
            semaphore_->release();
        } else {
            const std::scoped_lock guard(mutex_);
            condition_->wait(mutex_, [&] { return changed_.get() != 0; });
            delete condition_;
        }
    }

    bool came_out_right() override { return changed_.get() == 1; }

private:
    BasicSemaphore<P>* semaphore_ = new BasicSemaphore<P>(0);
    BasicConditionVariable<P>* condition_ = new BasicConditionVariable<P>;
    BasicChannelMutex<P> mutex_;
    Tally<P> changed_;
};

/// Hands sections to a delegation lock. Thread 2 also takes it as an ordinary lock.
template <class P, class Lock>
class Delegating final : public Exercise {
public:
    void run(unsigned thread) override {
        for (unsigned turn = 0; turn < turns; ++turn) {
            if (thread == 2 && turn == 1) {
                const std::scoped_lock guard(lock_);
                tally_.add();
                continue;
            }
            // Written before and read after the call, and by the section on whichever thread.
            Tally<P> own;
            own.add();
            lock_.execute([&] {
                tally_.add();
                own.add();
            });
            ran_once_.at(thread) = ran_once_.at(thread) && own.get() == 2;
        }
    }

    bool came_out_right() override {
        return tally_.get() == exercise_threads * turns && ran_once_[0] && ran_once_[1] &&
               ran_once_[2];
    }

private:
    static constexpr unsigned turns = 4;
    Lock lock_;
    Tally<P> tally_;
    std::array<bool, exercise_threads> ran_once_{true, true, true};
};

/// The owner of the last section destroys a delegation lock, perhaps while its combiner is inside.
template <class P, class Lock>
class DestroyingAfterDelegating final : public Exercise {
public:
    void run(unsigned /*thread*/) override {
        bool is_last = false;
        lock_->execute([&] {
            tally_.add();
            is_last = tally_.get() == exercise_threads;
        });
        if (is_last) {
            delete lock_;
            was_destroyed_ = true;
        }
    }

    bool came_out_right() override { return was_destroyed_; }

private:
    Lock* lock_ = new Lock;
    bool was_destroyed_ = false;
    Tally<P> tally_;
};

/// A ranked mutex that the exercises for any lock can make.
template <class P>
struct RankedLock : BasicRankedMutex<P> {
    RankedLock() : BasicRankedMutex<P>(1) {}
};

/// Thread 0 hands each of the others two items, through a buffer of one.
template <class P, class Condition = BasicConditionVariable<P>>
class Notifying final : public Exercise {
public:
    void run(unsigned thread) override {
        for (unsigned item = 0; item < (thread == 0 ? 4U : 2U); ++item) {
            const std::scoped_lock guard(mutex_);
            while ((put_.get() > taken_.get()) == (thread == 0)) {
                (thread == 0 ? emptied_ : filled_).wait(mutex_);
            }
            if (thread == 0) {
                put_.add();
                item % 2 == 0 ? filled_.notify_one() : filled_.notify_all();
            } else {
                taken_.add();
                emptied_.notify_one();
            }
        }
    }

    bool came_out_right() override { return taken_.get() == 4; }

private:
    BasicChannelMutex<P> mutex_;
    Condition filled_;
    Condition emptied_;
    Tally<P> put_;
    Tally<P> taken_;
};

/// Thread 0 writes, and then releases a semaphore once for each reader.
template <class P>
class Signalling final : public Exercise {
public:
    void run(unsigned thread) override {
        if (thread == 0) {
            message_.add();
            ready_.release();
            ready_.release();
        } else {
            ready_.acquire();
            read_.at(thread) = message_.get();
        }
    }

    bool came_out_right() override {
        return read_[1] == 1 && read_[2] == 1 && !ready_.try_acquire();
    }

private:
    BasicSemaphore<P> ready_{0};
    Tally<P> message_;
    std::array<unsigned, exercise_threads> read_{};
};

/// Thread 2 tries the order that could deadlock with the others, and is refused.
template <class P>
class Ranking final : public Exercise {
public:
    void run(unsigned thread) override {
        std::unique_lock first(thread == 2 ? high_ : low_);
        try {
            const std::scoped_lock second(thread == 2 ? low_ : high_);
            first.unlock();
            tally_.add();
        } catch (const LockOrderError&) {
            refused_ = true;
        }
    }

    bool came_out_right() override { return refused_ && tally_.get() == 2; }

private:
    BasicRankedMutex<P> low_{1};
    BasicRankedMutex<P> high_{2};
    Tally<P> tally_;
    bool refused_ = false;
};

} // namespace locklab
