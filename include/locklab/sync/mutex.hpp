/// A sleeping mutex as a kernel would build it: a flag under a spinlock, and a wait channel.
///
/// Order:    none. Sleepers wake in order, but a running thread may get there first.
/// Waiting:  asleep in the kernel, after a short spin on the guard.
/// Choose:   to study. The futex lock does the same job with half the atomic operations.
#pragma once

#include <locklab/sync/wait_channel.hpp>

namespace locklab {

template <class Platform>
class BasicChannelMutex {
public:
    void lock() noexcept {
        guard_.lock();
        while (held_) {
            channel_.sleep_releasing(guard_);
        }
        held_ = true;
        guard_.unlock();
    }

    [[nodiscard]] bool try_lock() noexcept {
        guard_.lock();
        const bool was_held = held_;
        held_ = true;
        guard_.unlock();
        return !was_held;
    }

    void unlock() noexcept {
        guard_.lock();
        held_ = false;
        const auto after_unlock = channel_.wake_one();
        guard_.unlock();
    }

private:
    BasicTtasLock<Platform> guard_;
    typename Platform::template Plain<bool> held_{false};
    BasicWaitChannel<Platform> channel_;
};

using ChannelMutex = BasicChannelMutex<NativePlatform>;

} // namespace locklab
