/// Programs that give the profiler a great deal to report: oversized CASE COUNT.
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <mutex>
#include <random>
#include <string>
#include <thread>
#include <vector>

#include <pthread.h>
#include <sys/prctl.h>

namespace {

std::mutex ledger;

void announce() {
    std::puts("ready");
    std::fflush(stdout);
}

[[gnu::noinline]] void post() {
    const std::scoped_lock guard(ledger);
    std::this_thread::yield();
}

/// Each bit of `path` chooses one of two calls, so each path has its own stack.
template <unsigned Side>
[[gnu::noinline]] void descend(unsigned path) {
    if (path == 1) {
        post();
    } else if (path % 2 == 0) {
        descend<0>(path / 2);
    } else {
        descend<1>(path / 2);
    }
    // Keeps the compiler from merging the two sides, or making a jump of the call.
    asm volatile("" : : "r"(Side));
}

/// `count` must be a power of two.
void wait_at_many_stacks(unsigned count, std::chrono::milliseconds length) {
    const auto end = std::chrono::steady_clock::now() + length;
    std::vector<std::jthread> threads;
    for (unsigned seed = 1; seed <= 8; ++seed) {
        threads.emplace_back([=] {
            for (std::mt19937 random(seed); std::chrono::steady_clock::now() < end;) {
                descend<0>(count + static_cast<unsigned>(random() % count));
            }
        });
    }
    announce();
}

/// Rings of `size` threads, and `behind` more that wait for the first ring's first lock.
void deadlock(unsigned rings, unsigned size, unsigned behind) {
    const unsigned holders = rings * size;
    std::vector<std::mutex> forks(holders);
    pthread_barrier_t all_hold{};
    pthread_barrier_init(&all_hold, nullptr, holders + behind + 1);
    std::vector<std::jthread> threads;
    for (unsigned seat = 0; seat < holders; ++seat) {
        threads.emplace_back([&, seat] {
            const std::scoped_lock left(forks[seat]);
            pthread_barrier_wait(&all_hold);
            const std::scoped_lock right(forks[seat - (seat % size) + ((seat + 1) % size)]);
        });
    }
    for (unsigned guest = 0; guest < behind; ++guest) {
        threads.emplace_back([&] {
            pthread_barrier_wait(&all_hold);
            const std::scoped_lock wanted(forks.front());
        });
    }
    pthread_barrier_wait(&all_hold);
    announce();
}

} // namespace

int main(int count, char** words) {
    if (count < 3) {
        return 2;
    }
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
    const std::string name = words[1];
    const auto size = static_cast<unsigned>(std::stoul(words[2]));
    if (name == "stacks") {
        wait_at_many_stacks(size,
                            std::chrono::milliseconds(count > 3 ? std::stoi(words[3]) : 2000));
    } else if (name == "ring") {
        deadlock(1, size, 0);
    } else if (name == "behind") {
        deadlock(1, 2, size);
    } else if (name == "pairs") {
        deadlock(size, 2, 0);
    } else {
        return 2;
    }
}
