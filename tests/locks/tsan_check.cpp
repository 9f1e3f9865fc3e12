/// Runs every check on real threads. ThreadSanitizer fails the program if it sees a race.
#include "locks/checks.hpp"
#include "locks/yielding_platform.hpp"

#include <iostream>

namespace {

using namespace locklab;

struct Platform : YieldingPlatform {
    /// Yields in the middle of a section, or the threads would seldom meet.
    template <class T>
    class Plain {
    public:
        explicit Plain(T value) : value_(value) {}

        Plain& operator=(T value) {
            std::this_thread::yield();
            value_ = value;
            return *this;
        }

        operator T() const { return value_; }

    private:
        T value_;
    };

    static inline thread_local unsigned run = 0;
    static inline thread_local unsigned thread = 0;
    static inline thread_local unsigned looks = 0;

    static unsigned current_node() noexcept { return simulated_node(run, thread, looks++); }
};

bool passes(const Check& check) {
    constexpr unsigned runs = 40;
    for (unsigned run = 0; run < runs; ++run) {
        const std::unique_ptr<Exercise> exercise = check.make();
        // Relaxed, so that it orders nothing and hides no race.
        std::atomic<unsigned> started = 0;
        std::array<std::jthread, exercise_threads> threads;
        for (unsigned thread = 0; thread < exercise_threads; ++thread) {
            threads.at(thread) = std::jthread([&, thread] {
                Platform::run = run;
                Platform::thread = thread;
                started.fetch_add(1, std::memory_order_relaxed);
                while (started.load(std::memory_order_relaxed) < exercise_threads) {
                    std::this_thread::yield();
                }
                exercise->run(thread);
            });
        }
        std::ranges::for_each(threads, &std::jthread::join);
        if (!exercise->came_out_right()) {
            std::cout << "FAILED: " << check.name << '\n';
            return false;
        }
    }
    return true;
}

} // namespace

int main(int count, char** /*arguments*/) {
    const std::vector<Check> checks =
        count > 1 ? std::vector{relaxed_unlock<Platform>()} : all_checks<Platform>();
    const auto passed = std::ranges::count_if(checks, passes);
    std::cout << passed << " of " << checks.size() << " checks came out right\n";
    return passed == std::ssize(checks) ? 0 : 1;
}
