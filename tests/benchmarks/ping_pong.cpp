/// `ping_pong CPU CPU`: nanoseconds for one way of the plainest ping-pong on one line.
#include <atomic>
#include <chrono>
#include <iostream>
#include <span>
#include <string>
#include <thread>

#include <sched.h>

namespace {

alignas(128) std::atomic<unsigned> ball;
constexpr unsigned round_trips = 20'000;

void play(const char* cpu, unsigned side) {
    cpu_set_t only;
    CPU_ZERO(&only);
    CPU_SET(std::stoul(cpu), &only);
    sched_setaffinity(0, sizeof only, &only);
    auto start = std::chrono::steady_clock::now();
    for (unsigned turn = 0; turn < 2 * round_trips; ++turn) {
        start = turn == round_trips ? std::chrono::steady_clock::now() : start;
        while (ball.load(std::memory_order_acquire) != (2 * turn) + side) {
        }
        ball.store((2 * turn) + side + 1, std::memory_order_release);
    }
    if (side == 0) {
        std::cout << std::chrono::duration<double, std::nano>(std::chrono::steady_clock::now() -
                                                              start)
                             .count() /
                         (2 * round_trips)
                  << '\n';
    }
}

} // namespace

int main(int count, char** arguments) {
    const std::span cpus = std::span(arguments, static_cast<std::size_t>(count)).last(2);
    const std::jthread other(play, cpus[1], 1);
    play(cpus[0], 0);
}
