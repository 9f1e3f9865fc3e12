/// Dijkstra's counting semaphore on a wait channel, with the names of std::counting_semaphore.
#pragma once

#include <locklab/sync/wait_channel.hpp>

namespace locklab {

template <class Platform>
class BasicSemaphore {
public:
    explicit BasicSemaphore(std::size_t count) : count_(count) {}

    /// P: waits until the count is above zero, and lowers it.
    void acquire() noexcept {
        guard_.lock();
        while (!take_one()) {
            channel_.sleep_releasing(guard_);
        }
        guard_.unlock();
    }

    [[nodiscard]] bool try_acquire() noexcept {
        guard_.lock();
        const bool taken = take_one();
        guard_.unlock();
        return taken;
    }

    /// V. Any thread may call it.
    void release() noexcept {
        guard_.lock();
        count_ = count_ + 1;
        const auto after_unlock = channel_.wake_one();
        guard_.unlock();
    }

private:
    bool take_one() noexcept {
        const std::size_t count = count_;
        count_ = count == 0 ? 0 : count - 1;
        return count != 0;
    }

    BasicTtasLock<Platform> guard_;
    typename Platform::template Plain<std::size_t> count_;
    BasicWaitChannel<Platform> channel_;
};

/// A semaphore of one, used as a lock.
template <class Platform>
class BasicSemaphoreLock {
public:
    void lock() noexcept { semaphore_.acquire(); }
    [[nodiscard]] bool try_lock() noexcept { return semaphore_.try_acquire(); }
    void unlock() noexcept { semaphore_.release(); }

private:
    BasicSemaphore<Platform> semaphore_{1};
};

using Semaphore = BasicSemaphore<NativePlatform>;
using SemaphoreLock = BasicSemaphoreLock<NativePlatform>;

} // namespace locklab
