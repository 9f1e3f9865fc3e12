/// The example workload's cache in a program of its own: own_cache LOCK SECONDS.
/// Two pinned threads use it under an inlined lock. It prints operations a second.
#include "../../docs/examples/my_workload.cpp" // NOLINT(bugprone-suspicious-include)

#include <locklab/locks/mcs.hpp>
#include <locklab/locks/ttas.hpp>

#include <atomic>
#include <barrier>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <mutex>
#include <thread>

#include <sched.h>

namespace {

void pin_to(unsigned position) {
    cpu_set_t cpus;
    ::sched_getaffinity(0, sizeof cpus, &cpus);
    for (std::size_t cpu = 0, seen = 0; cpu < CPU_SETSIZE; ++cpu) {
        if (CPU_ISSET(cpu, &cpus) && seen++ != position) {
            CPU_CLR(cpu, &cpus);
        }
    }
    ::sched_setaffinity(0, sizeof cpus, &cpus);
}

template <class Lock>
double speed_with(double seconds) {
    constexpr unsigned capacity = 1000;
    locklab_setup given{};
    given.parameter = [](const locklab_setup*, const char*) -> double { return capacity; };
    locklab::WorkloadSetup setup(given);
    static Cache cache(setup);
    alignas(128) static Lock lock;
    alignas(128) static std::atomic<bool> is_over;
    std::atomic<std::uint64_t> operations = 0;
    std::barrier start(3);
    const auto work = [&](unsigned position) {
        pin_to(position);
        locklab_thread own{};
        own.random = position;
        start.arrive_and_wait();
        std::uint64_t done = 0;
        for (; !is_over.load(std::memory_order_relaxed); ++done) {
            const unsigned key = locklab_random(&own, 2 * capacity);
            const std::scoped_lock hold(lock);
            cache.touch(key);
        }
        operations += done;
    };
    std::thread first(work, 0);
    std::thread second(work, 1);
    start.arrive_and_wait();
    const auto began = std::chrono::steady_clock::now();
    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
    is_over = true;
    const std::chrono::duration<double> length = std::chrono::steady_clock::now() - began;
    first.join();
    second.join();
    return static_cast<double>(operations) / length.count();
}

} // namespace

int main(int count, char** arguments) {
    if (count != 3) {
        return 2;
    }
    const std::string lock = arguments[1];
    const double seconds = std::strtod(arguments[2], nullptr);
    const auto speed =
        lock == "ttas" ? speed_with<locklab::TtasLock>
                       : (lock == "mcs" ? speed_with<locklab::McsLock> : speed_with<std::mutex>);
    std::printf("%.0f\n", speed(seconds));
}
