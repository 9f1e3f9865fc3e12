/// Contended programs for distortion.py: contended KIND THREADS HOLD_NS THINK_NS SECONDS.
/// Prints its operations a second.
#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <list>
#include <map>
#include <mutex>
#include <shared_mutex>
#include <string>
#include <thread>
#include <unordered_map>
#include <vector>

namespace {

using Clock = std::chrono::steady_clock;

std::mutex busy_lock;
std::mutex inner_lock;
std::shared_mutex table_lock;
std::list<unsigned> recent;
std::unordered_map<unsigned, std::list<unsigned>::iterator> table;
long hold_steps = 0;

[[gnu::noinline]] void work(long steps) {
    for (unsigned long value = 1; steps > 0; --steps) {
        value = value * value;
        asm volatile("" : "+r"(value));
    }
}

/// The best of several, since a pause only makes one slower.
double steps_per_ns() {
    constexpr long steps = 200'000;
    auto best = Clock::duration::max();
    for (int tries = 0; tries < 50; ++tries) {
        const Clock::time_point start = Clock::now();
        work(steps);
        best = std::min(best, Clock::now() - start);
    }
    return steps / std::chrono::duration<double, std::nano>(best).count();
}

void plain(unsigned /*random*/) {
    const std::scoped_lock hold(busy_lock);
    work(hold_steps);
}

void nested(unsigned /*random*/) {
    const std::scoped_lock outer(busy_lock);
    const std::scoped_lock inner(inner_lock);
    work(hold_steps);
}

/// Reads its settings, and then uses a key of an LRU cache that holds half of them.
void cache(unsigned random) {
    {
        const std::shared_lock read(table_lock);
        work(hold_steps);
    }
    const std::scoped_lock hold(busy_lock);
    constexpr unsigned capacity = 4096;
    const auto [place, is_new] = table.try_emplace(random % (2 * capacity));
    if (is_new) {
        place->second = recent.insert(recent.end(), place->first);
    } else {
        recent.splice(recent.end(), recent, place->second);
    }
    if (recent.size() > capacity) {
        table.erase(recent.front());
        recent.pop_front();
    }
}

void mostly_reads(unsigned random) {
    if (random % 5 == 0) {
        const std::scoped_lock write(table_lock);
        work(hold_steps);
    } else {
        const std::shared_lock read(table_lock);
        work(hold_steps);
    }
}

} // namespace

int main(int count, char** arguments) {
    const std::map<std::string, void (*)(unsigned)> kinds{
        {"plain", plain}, {"nested", nested}, {"cache", cache}, {"rwlock", mostly_reads}};
    if (count != 6 || !kinds.contains(arguments[1])) {
        return 2;
    }
    const auto number = [&](int index) { return std::strtod(arguments[index], nullptr); };
    const double rate = steps_per_ns();
    hold_steps = static_cast<long>(number(3) * rate);
    const auto think_steps = static_cast<long>(number(4) * rate);
    const auto operation = kinds.at(arguments[1]);
    std::atomic<long> total = 0;
    const Clock::time_point start = Clock::now();
    {
        std::vector<std::jthread> threads(static_cast<std::size_t>(number(2)));
        unsigned seed = 0;
        for (std::jthread& thread : threads) {
            thread = std::jthread([&, random = ++seed](const std::stop_token& stop) mutable {
                long done = 0;
                for (; !stop.stop_requested(); ++done) {
                    random = (random * 1664525U) + 1013904223U;
                    operation(random >> 8U);
                    work(think_steps);
                }
                total += done;
            });
        }
        std::this_thread::sleep_for(std::chrono::duration<double>(number(5)));
        for (std::jthread& thread : threads) {
            thread.request_stop();
        }
    }
    std::printf("%.0f\n", static_cast<double>(total) /
                              std::chrono::duration<double>(Clock::now() - start).count());
}
