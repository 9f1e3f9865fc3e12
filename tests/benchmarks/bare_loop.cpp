/// `bare_loop LOCK`: nanoseconds for one lock and unlock, written out by hand with no harness.
#include <atomic>
#include <chrono>
#include <iostream>
#include <span>
#include <string_view>
#include <thread>

#include <pthread.h>

namespace {

alignas(128) std::atomic<unsigned> word;
std::atomic<unsigned> serving;
alignas(128) pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

void tas_turn() {
    while (word.exchange(1, std::memory_order_acquire) != 0) {
    }
    word.store(0, std::memory_order_release);
}

void ticket_turn() {
    const unsigned mine = word.fetch_add(1, std::memory_order_relaxed);
    while (serving.load(std::memory_order_acquire) != mine) {
    }
    serving.fetch_add(1, std::memory_order_release);
}

void mutex_turn() {
    pthread_mutex_lock(&mutex);
    pthread_mutex_unlock(&mutex);
}

/// The second of two passes, so that it is as warm as a trial is.
template <void (*Turn)()>
double time_turn() {
    constexpr int turns = 1'500'000;
    std::chrono::duration<double, std::nano> elapsed{};
    for (int pass = 0; pass < 2; ++pass) {
        const auto start = std::chrono::steady_clock::now();
        for (int turn = 0; turn < turns; ++turn) {
            Turn();
        }
        elapsed = std::chrono::steady_clock::now() - start;
    }
    return elapsed.count() / turns;
}

} // namespace

int main(int count, char** arguments) {
    const std::string_view lock = std::span(arguments, static_cast<std::size_t>(count)).back();
    // On a second thread, because glibc drops a mutex's atomics in a process that has only one.
    std::jthread([lock] {
        std::cout << (lock == "tas"      ? time_turn<tas_turn>()
                      : lock == "ticket" ? time_turn<ticket_turn>()
                                         : time_turn<mutex_turn>())
                  << '\n';
    }).join();
}
