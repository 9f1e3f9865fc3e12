/// A queue of sleeping threads, after the wait channels of OS/161 and BSD.
///
/// An object that guards its state with a spinlock sleeps in three steps:
///
///     channel.lock();  spinlock.unlock();  channel.sleep();
///
/// A waker changes the state under the spinlock, and then needs the channel's lock. Holding that
/// across the gap is what keeps the wake-up from arriving before the sleeper is in the queue.
#pragma once

#include <locklab/locks/ttas.hpp>

#include <utility>

namespace locklab {

template <class Platform>
class BasicWaitChannel {
    struct Sleeper {
        typename Platform::template Atomic<std::uint32_t> woken{0};
        typename Platform::template Plain<Sleeper*> next{nullptr};
    };

public:
    /// Threads that have been taken off the channel. They wake when this is destroyed, which a
    /// caller can put after its own unlock: a thread woken under a spinlock would only spin.
    class Wakeup {
    public:
        Wakeup(const Wakeup&) = delete;
        Wakeup& operator=(const Wakeup&) = delete;

        ~Wakeup() {
            while (first_ != nullptr) {
                // The sleeper may be gone as soon as it sees the store.
                auto* woken = &first_->woken;
                first_ = first_->next;
                woken->store(1, std::memory_order_release);
                Platform::wake_one(woken);
            }
        }

    private:
        friend BasicWaitChannel;
        explicit Wakeup(Sleeper* first) : first_(first) {}

        Sleeper* first_;
    };

    void lock() noexcept { lock_.lock(); }
    void unlock() noexcept { lock_.unlock(); }

    /// The channel must be locked. Unlocks it, and returns only when woken.
    void sleep() noexcept {
        Sleeper self;
        if (Sleeper* last = last_) {
            last->next = &self;
        } else {
            first_ = &self;
        }
        last_ = &self;
        unlock();
        // The acquire pairs with the store in ~Wakeup().
        while (self.woken.load(std::memory_order_acquire) == 0) {
            Platform::sleep_if(self.woken, 0);
        }
    } // NOLINT(clang-analyzer-core.StackAddressEscape): the waker took `self` off the queue.

    /// The three steps above, and then `held` is locked again.
    template <class Lock>
    void sleep_releasing(Lock& held) {
        lock();
        held.unlock();
        sleep();
        held.lock();
    }

    /// Wakes the thread that has slept longest, if any. The channel must not be locked.
    Wakeup wake_one() noexcept {
        lock();
        Sleeper* first = first_;
        if (first != nullptr) {
            Sleeper* rest = first->next;
            first->next = nullptr;
            first_ = rest;
            if (rest == nullptr) {
                last_ = nullptr;
            }
        }
        unlock();
        return Wakeup(first);
    }

    Wakeup wake_all() noexcept {
        lock();
        Sleeper* first = first_;
        first_ = nullptr;
        last_ = nullptr;
        unlock();
        return Wakeup(first);
    }

private:
    BasicTtasLock<Platform> lock_;
    typename Platform::template Plain<Sleeper*> first_{nullptr};
    typename Platform::template Plain<Sleeper*> last_{nullptr};
};

using WaitChannel = BasicWaitChannel<NativePlatform>;

} // namespace locklab
