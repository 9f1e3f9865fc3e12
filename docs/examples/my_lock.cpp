// A locklab plugin in C++: a spinlock that yields the CPU while it waits.
//
//     c++ -std=c++20 -O2 -shared -fPIC -Iinclude docs/examples/my_lock.cpp -o mine.so
//     locklab run --locks ./mine.so,mcs
#include <locklab/plugin.hpp>

#include <atomic>
#include <thread>

namespace {

class YieldingLock {
public:
    void lock() {
        while (held_.exchange(true, std::memory_order_acquire)) {
            std::this_thread::yield();
        }
    }

    void unlock() { held_.store(false, std::memory_order_release); }

private:
    std::atomic<bool> held_{false};
};

} // namespace

LOCKLAB_PLUGIN("my-lock", YieldingLock)
