/// Runs every check under Relacy, which explores schedules and the C++ memory model's stale reads.
#include "locks/checks.hpp"

#include <iostream>
#include <map>
#include <sstream>
#include <typeindex>

// Last, and tidied up after: it redefines keywords.
#include <relacy/relacy.hpp>
#undef new
#undef delete

// Relacy's operators are inline. The standard library uses them only if they are also emitted.
[[gnu::used]] void* (*const emitted_new)(std::size_t) = &operator new;
[[gnu::used]] void (*const emitted_delete)(void*) = &operator delete;

// Relacy replaces only the unsized operator.
// NOLINTNEXTLINE(misc-new-delete-overloads)
void operator delete(void* memory, std::size_t /*size*/) noexcept {
    operator delete(memory);
}

namespace {

using namespace locklab;

rl::memory_order convert(std::memory_order order) {
    constexpr std::array orders{rl::mo_relaxed, rl::mo_consume, rl::mo_acquire,
                                rl::mo_release, rl::mo_acq_rel, rl::mo_seq_cst};
    return orders.at(static_cast<std::size_t>(order));
}

/// What the kernel and the runtime would keep, for one simulated execution.
struct World {
    static inline World* current = nullptr;
    static constexpr unsigned no_thread = exercise_threads;

    unsigned run = 0;
    unsigned looks = 0;
    unsigned pace = 0;
    std::uint64_t now_ns = 0;
    std::array<const void*, exercise_threads> asleep_on{};
    std::array<std::uint32_t, exercise_threads> group{};
    std::map<std::pair<std::type_index, unsigned>, std::shared_ptr<void>> singletons;

    template <class T>
    T& singleton(unsigned thread) {
        std::shared_ptr<void>& slot = singletons[{typeid(T), thread}];
        if (!slot) {
            slot = std::make_shared<T>();
        }
        return *static_cast<T*>(slot.get());
    }
};

struct Platform {
    template <class T>
    class Atomic {
    public:
        using Order = std::memory_order;

        explicit Atomic(T value) { real_.store(value, rl::mo_relaxed, $); }

        [[nodiscard]] T load(Order order) const { return real_.load(convert(order), $); }
        void store(T value, Order order) { real_.store(value, convert(order), $); }
        T exchange(T value, Order order) { return real_.exchange(value, convert(order), $); }
        T fetch_add(T value, Order order) { return real_.fetch_add(value, convert(order), $); }
        T fetch_sub(T value, Order order) { return real_.fetch_sub(value, convert(order), $); }
        T fetch_or(T value, Order order) { return real_.fetch_or(value, convert(order), $); }
        T fetch_and(T value, Order order) { return real_.fetch_and(value, convert(order), $); }

        bool compare_exchange_strong(T& expected, T value, Order success, Order failure) {
            return real_.compare_exchange_strong(expected, value, convert(success), $,
                                                 convert(failure), $);
        }

        bool compare_exchange_weak(T& expected, T value, Order success, Order failure) {
            return real_.compare_exchange_weak(expected, value, convert(success), $,
                                               convert(failure), $);
        }

    private:
        rl::atomic<T> real_;
    };

    template <class T>
    class Plain {
    public:
        explicit Plain(T value) { *this = value; }

        Plain& operator=(T value) {
            accesses_($) = 0;
            value_ = value;
            return *this;
        }

        operator T() const {
            accesses_($).load();
            return value_;
        }

    private:
        T value_{};
        rl::var<int> accesses_;
    };

    static void pause() { rl::yield(1, $); }
    static void back_off(std::uint32_t /*steps*/) { pause(); }

    /// Like the kernel, it compares the latest value. It adds no ordering, so none is relied on.
    /// A sleeper that nobody wakes shows as a livelock.
    static void sleep_in(std::uint32_t group, Atomic<std::uint32_t>& word, std::uint32_t value,
                         std::uint64_t deadline_ns) {
        if (word.fetch_add(0, std::memory_order::relaxed) == value) {
            World::current->group.at(rl::thread_index()) = group;
            const void*& asleep_on = World::current->asleep_on.at(rl::thread_index());
            for (asleep_on = &word; asleep_on != nullptr && now_ns() < deadline_ns;) {
                pause();
            }
            asleep_on = nullptr;
        }
    }

    static void wake_one_in(std::uint32_t group, const Atomic<std::uint32_t>* word) {
        const unsigned first = rl::rand(exercise_threads);
        for (unsigned offset = 0; offset < exercise_threads; ++offset) {
            const unsigned thread = (first + offset) % exercise_threads;
            if (const void*& asleep_on = World::current->asleep_on.at(thread);
                asleep_on == word && World::current->group.at(thread) == group) {
                asleep_on = nullptr;
                return;
            }
        }
    }

    static void sleep_if(Atomic<std::uint32_t>& word, std::uint32_t value) {
        sleep_in(0, word, value, no_deadline);
    }
    static void wake_one(const Atomic<std::uint32_t>* word) { wake_one_in(0, word); }

    /// Time passes at a pace of each run's own, so that some runs reach every limit, and some none.
    static std::uint64_t now_ns() {
        constexpr std::array paces{100U, 5'000U, 30'000U, 400'000U, 2'000'000U};
        return World::current->now_ns += paces.at(World::current->pace);
    }
    static std::size_t thread_identity() { return rl::thread_index(); }

    static void release_low_byte(Atomic<std::uintptr_t>& word) {
        word.fetch_and(~std::uintptr_t{0xff}, std::memory_order::release);
    }

    template <class T>
    static T& per_thread() {
        return World::current->singleton<T>(rl::thread_index());
    }

    template <class T>
    static T& per_process() {
        return World::current->singleton<T>(World::no_thread);
    }

    static unsigned current_node() {
        return simulated_node(World::current->run, rl::thread_index(), World::current->looks++);
    }
    static std::size_t identity_of(const void* /*object*/) { return 0; }
    static unsigned cpu_count() { return 2; }

    static bool has_transactions() { return false; }
    static bool begin_transaction() { return false; }
    static void commit_transaction() {}
    static void abort_transaction() {}
};

// NOLINTBEGIN(bugprone-derived-method-shadowing-base-method): that is how Relacy's hooks work.
class Simulation : public rl::test_suite<Simulation, exercise_threads> {
public:
    static inline const Check* check = nullptr;

    void before() {
        World::current = &world_;
        world_.run = rl::rand(5);
        world_.pace = rl::rand(5);
        exercise_ = check->make();
    }

    void thread(unsigned index) { exercise_->run(index); }

    void after() {
        RL_ASSERT(exercise_->came_out_right());
        exercise_.reset();
        world_.singletons.clear();
    }

private:
    World world_;
    std::unique_ptr<Exercise> exercise_;
};

// NOLINTEND(bugprone-derived-method-shadowing-base-method)

rl::test_result_e simulate(const Check& check, std::ostream& log) {
    // Executions that start with hundreds of turns, or 4096 waiting slots, cost far more each.
    const bool is_slow =
        check.name.starts_with("twa") || check.name.find("wrapping") != std::string::npos;
    rl::test_params params;
    params.iteration_count = is_slow ? 1000 : 20'000;
    params.execution_depth_limit = 20'000;
    params.output_stream = &log;
    params.progress_stream = &log;
    Simulation::check = &check;
    rl::simulate<Simulation>(params);
    return params.test_result;
}

/// Relacy's log of a failure ends with the whole execution.
bool gives(const Check& check, rl::test_result_e expected) {
    rl::ostringstream log;
    const rl::test_result_e result = simulate(check, log);
    if (result != expected) {
        std::cout << "FAILED: " << check.name << ": " << rl::test_result_str(result) << '\n'
                  << log.str().substr(0, 20'000) << '\n';
    }
    return result == expected;
}

} // namespace

/// The argument is "planted", or a part of the names of the checks to run.
int main(int count, char** arguments) {
    const std::string_view wanted = count > 1 ? arguments[1] : "";
    if (wanted == "planted") {
        const std::array caught{
            gives(relaxed_unlock<Platform>(), rl::test_result_data_race),
            gives(lost_wake_up<Platform>(), rl::test_result_livelock),
            gives(lost_swapped_wake_up<Platform>(), rl::test_result_livelock),
            gives(deserting_waiter<Platform>(), rl::test_result_livelock),
            gives(late_write<Platform>(), rl::test_result_access_to_freed_memory)};
        return std::ranges::all_of(caught, std::identity()) ? 0 : 1;
    }
    std::vector<Check> checks = all_checks<Platform>();
    std::erase_if(checks,
                  [&](const Check& check) { return check.name.find(wanted) == std::string::npos; });
    const auto passed = std::ranges::count_if(
        checks, [](const Check& check) { return gives(check, rl::test_result_success); });
    std::cout << passed << " of " << checks.size() << " checks came out right\n";
    return passed == std::ssize(checks) ? 0 : 1;
}
