/// Programs with known locking, for `locklab profile` to be right about: `profiled NAME`.
#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <csignal>
#include <functional>
#include <iostream>
#include <latch>
#include <map>
#include <mutex>
#include <optional>
#include <shared_mutex>
#include <span>
#include <thread>
#include <vector>

#include <dlfcn.h>
#include <semaphore.h>
#include <sys/wait.h>
#include <threads.h>
#include <unistd.h>

namespace {

using namespace std::chrono_literals;

std::mutex first;
std::mutex second;
std::mutex third;
std::recursive_mutex recursive;
std::timed_mutex timed;
std::shared_timed_mutex table;
std::shared_mutex other_table;
std::condition_variable ready;
pthread_spinlock_t spinlock;
sem_t semaphore;
mtx_t c11_mutex;

void expect(bool holds) {
    if (!holds) {
        std::abort();
    }
}

void on_threads(unsigned count, const std::function<void()>& work) {
    std::vector<std::jthread> threads;
    for (unsigned index = 0; index < count; ++index) {
        threads.emplace_back(work);
    }
}

template <class Outer, class Inner>
[[gnu::noinline]] void nest(Outer& outer, Inner& inner) {
    const std::scoped_lock held(outer);
    const std::scoped_lock also_held(inner);
}

void take(std::mutex& mutex, int times) {
    for (int turn = 0; turn < times; ++turn) {
        const std::scoped_lock guard(mutex);
    }
}

void counts() {
    ::pthread_spin_init(&spinlock, PTHREAD_PROCESS_PRIVATE);
    ::sem_init(&semaphore, 0, 1);
    ::mtx_init(&c11_mutex, mtx_timed);
    on_threads(4, [] {
        take(first, 25'000);
        for (int turn = 0; turn < 100; ++turn) {
            const timespec far{.tv_sec = std::time(nullptr) + 600, .tv_nsec = 0};
            expect(std::unique_lock(timed, 600s).owns_lock());
            expect(std::shared_lock(table, std::chrono::system_clock::now() + 600s).owns_lock());
            expect(std::unique_lock(table).owns_lock());
            expect(::pthread_spin_lock(&spinlock) == 0 && ::pthread_spin_unlock(&spinlock) == 0);
            expect(::sem_timedwait(&semaphore, &far) == 0 && ::sem_post(&semaphore) == 0);
            expect(::mtx_timedlock(&c11_mutex, &far) == thrd_success &&
                   ::mtx_unlock(&c11_mutex) == thrd_success);
        }
    });
}

[[gnu::noinline]] void culprit(std::latch& has_lock) {
    const std::scoped_lock guard(first);
    has_lock.count_down();
    std::this_thread::sleep_for(500ms);
}

/// Prints how long it waited, in nanoseconds.
[[gnu::noinline]] void victim() {
    const auto start = std::chrono::steady_clock::now();
    const std::scoped_lock guard(first);
    std::cout << std::chrono::nanoseconds(std::chrono::steady_clock::now() - start).count() << '\n';
}

void blame() {
    take(first, 1000);
    std::latch has_lock(1);
    const std::jthread holder([&] { culprit(has_lock); });
    has_lock.wait();
    victim();
}

[[gnu::noinline]] void slow_reader(std::latch& has_lock) {
    const std::shared_lock guard(table);
    has_lock.count_down();
    std::this_thread::sleep_for(500ms);
}

/// A writer waits for one slow reader, while quick ones come and go.
void blame_reader() {
    std::latch has_lock(1);
    const std::jthread slow([&] { slow_reader(has_lock); });
    has_lock.wait();
    std::atomic<bool> has_written = false;
    const std::jthread writer([&] {
        const std::scoped_lock guard(table);
        has_written = true;
    });
    while (!has_written) {
        const std::shared_lock guard(table);
        std::this_thread::sleep_for(1ms);
    }
}

[[gnu::noinline]] void reenter() {
    const std::scoped_lock guard(recursive);
}

[[gnu::noinline]] void outer_holder(std::latch& has_lock) {
    const std::scoped_lock guard(recursive);
    has_lock.count_down();
    std::this_thread::sleep_for(500ms);
    reenter();
}

void blame_recursive() {
    std::latch has_lock(1);
    const std::jthread holder([&] { outer_holder(has_lock); });
    has_lock.wait();
    const std::scoped_lock guard(recursive);
}

/// The first call of a lock function must leave the loader alone.
void pending_dlerror() {
    expect(::dlopen("no such library", RTLD_NOW) == nullptr);
    const std::shared_lock guard(table);
    expect(::dlerror() != nullptr);
}

void idle() {
    std::unique_lock guard(first);
    ready.wait_for(guard, 100ms, [] { return false; });
}

pthread_mutex_t* make_mutex(int type, int robustness) {
    pthread_mutexattr_t attributes;
    ::pthread_mutexattr_init(&attributes);
    ::pthread_mutexattr_settype(&attributes, type);
    ::pthread_mutexattr_setrobust(&attributes, robustness);
    static std::array<pthread_mutex_t, 2> mutexes;
    pthread_mutex_t* mutex = &mutexes.at(robustness == PTHREAD_MUTEX_ROBUST ? 1 : 0);
    ::pthread_mutex_init(mutex, &attributes);
    return mutex;
}

/// Every call must give what it gives without the profiler.
void results() {
    pthread_mutex_t* checked = make_mutex(PTHREAD_MUTEX_ERRORCHECK, PTHREAD_MUTEX_STALLED);
    expect(::pthread_mutex_unlock(checked) == EPERM && ::pthread_mutex_lock(checked) == 0);
    expect(::pthread_mutex_lock(checked) == EDEADLK && ::pthread_mutex_trylock(checked) == EBUSY);
    const timespec past{};
    on_threads(1, [&] { expect(::pthread_mutex_timedlock(checked, &past) == ETIMEDOUT); });
    expect(::pthread_mutex_unlock(checked) == 0);
    expect(::pthread_mutex_clocklock(checked, CLOCK_PROCESS_CPUTIME_ID, &past) == EINVAL);

    pthread_mutex_t* robust = make_mutex(PTHREAD_MUTEX_NORMAL, PTHREAD_MUTEX_ROBUST);
    on_threads(1, [&] { ::pthread_mutex_lock(robust); });
    expect(::pthread_mutex_lock(robust) == EOWNERDEAD && ::pthread_mutex_consistent(robust) == 0);
    expect(::pthread_mutex_unlock(robust) == 0);

    ::sem_init(&semaphore, 0, 0);
    expect(::sem_trywait(&semaphore) == -1 && errno == EAGAIN);
    expect(::sem_timedwait(&semaphore, &past) == -1 && errno == ETIMEDOUT);

    std::thread cancelled([] {
        const std::scoped_lock guard(second);
        static pthread_cond_t never = PTHREAD_COND_INITIALIZER;
        for (;;) {
            ::pthread_cond_wait(&never, second.native_handle());
        }
    });
    ::pthread_cancel(cancelled.native_handle());
    cancelled.join();
    take(second, 1);
}

void family() {
    take(first, 1);
    std::unique_lock held_over_fork(second);
    const pid_t child = ::fork();
    held_over_fork.unlock();
    if (child == 0) {
        take(first, 10);
        ::execl("/proc/self/exe", "profiled", "killed", nullptr);
    }
    ::waitpid(child, nullptr, 0);
    take(first, 100);
    ::_exit(7);
}

void killed() {
    take(first, 1000);
    std::raise(SIGKILL);
}

void hand_over_hand() {
    std::vector<std::mutex> entries(3);
    for (const std::array order : {std::array{0U, 1U, 2U}, {0U, 2U, 1U}}) {
        entries[order[0]].lock();
        for (std::size_t step = 1; step < order.size(); ++step) {
            entries[order.at(step)].lock();
            entries[order.at(step - 1)].unlock();
        }
        entries[order[2]].unlock();
    }
}

/// Everything that looks like a cycle and is none.
void harmless() {
    nest(first, second);
    {
        const std::scoped_lock held(second);
        expect(std::unique_lock(first, std::try_to_lock).owns_lock());
    }
    {
        const std::scoped_lock held(recursive);
        nest(third, recursive);
    }
    {
        const std::shared_lock one(other_table);
        const std::shared_lock two(table);
    }
    {
        const std::shared_lock one(table);
        const std::shared_lock two(other_table);
    }
    std::vector<std::mutex> gated(2);
    std::array<std::optional<std::mutex>, 2> reused;
    for (const unsigned side : {0U, 1U}) {
        const std::scoped_lock gate(timed);
        nest(gated[side], gated[1 - side]);
    }
    for (const unsigned side : {0U, 1U}) {
        nest(reused.at(side).emplace(), reused.at(1 - side).emplace());
    }
    hand_over_hand();
}

void three_way() {
    nest(first, second);
    nest(second, third);
    nest(third, first);
}

void same_origin() {
    std::vector<std::mutex> accounts(200);
    for (std::mutex& account : accounts) {
        take(account, 1);
    }
    for (std::size_t index = 1; index < accounts.size(); ++index) {
        nest(accounts[index], accounts[index - 1]);
        nest(accounts[index - 1], accounts[index]);
    }
}

void reader_and_writer() {
    {
        const std::shared_lock reading(other_table);
        take(first, 1);
    }
    nest(first, other_table);
}

void self_deadlock() {
    first.lock();
    take(first, 1);
}

/// A mutex that another thread unlocks, and a long wait for a running holder: neither is stuck.
void slow() {
    first.lock();
    on_threads(1, [] { first.unlock(); });
    const std::scoped_lock held(first);
    std::latch has_lock(1);
    const std::jthread holder([&] {
        const std::scoped_lock guard(second);
        has_lock.count_down();
        std::this_thread::sleep_for(1500ms);
    });
    has_lock.wait();
    take(second, 1);
}

void million_mutexes() {
    std::vector<std::mutex> mutexes(1'000'000);
    for (std::mutex& inner : mutexes) {
        nest(first, inner);
    }
}

void many_threads() {
    for (int batch = 0; batch < 100; ++batch) {
        on_threads(100, [] { take(first, 1); });
    }
}

/// Prints nanoseconds for a lock and unlock, alone or under `outer`, in a process that has threads.
/// Holds for 100 ms after a wait on a condition variable, and for 100 ms three levels deep.
void tricky_holds() {
    {
        std::unique_lock guard(first);
        ready.wait_for(guard, 1ms);
        std::this_thread::sleep_for(100ms);
    }
    const std::scoped_lock outer(recursive);
    const std::scoped_lock middle(recursive);
    const std::scoped_lock inner(recursive);
    std::this_thread::sleep_for(100ms);
}

void init_mutex(pthread_mutex_t& mutex, int type, int robustness) {
    pthread_mutexattr_t attributes;
    ::pthread_mutexattr_init(&attributes);
    ::pthread_mutexattr_settype(&attributes, type);
    ::pthread_mutexattr_setrobust(&attributes, robustness);
    ::pthread_mutex_init(&mutex, &attributes);
}

void unrecoverable() {
    pthread_mutex_t mutex;
    init_mutex(mutex, PTHREAD_MUTEX_NORMAL, PTHREAD_MUTEX_ROBUST);
    on_threads(1, [&] { ::pthread_mutex_lock(&mutex); });
    expect(::pthread_mutex_lock(&mutex) == EOWNERDEAD);
    ::pthread_mutex_unlock(&mutex);
    for (int turn = 0; turn < 3; ++turn) {
        expect(::pthread_mutex_lock(&mutex) == ENOTRECOVERABLE);
    }
}

void cycle_after_refused_unlock() {
    init_mutex(*first.native_handle(), PTHREAD_MUTEX_ERRORCHECK, PTHREAD_MUTEX_STALLED);
    expect(::pthread_mutex_unlock(first.native_handle()) == EPERM);
    nest(first, second);
    nest(second, first);
}

void philosophers() {
    std::vector<std::mutex> forks(100);
    for (std::size_t seat = 0; seat < forks.size(); ++seat) {
        nest(forks[seat], forks[(seat + 1) % forks.size()]);
    }
}

void time_turns(std::mutex* outer) {
    on_threads(1, [outer] {
        constexpr int turns = 5'000'000;
        const auto held =
            outer != nullptr ? std::unique_lock(*outer) : std::unique_lock<std::mutex>();
        take(first, turns / 10);
        const auto start = std::chrono::steady_clock::now();
        take(first, turns);
        std::cout << std::chrono::duration<double, std::nano>(std::chrono::steady_clock::now() -
                                                              start)
                             .count() /
                         turns
                  << '\n';
    });
}

} // namespace

int main(int count, char** arguments) {
    const std::map<std::string, void (*)()> programs{
        {"counts", counts},
        {"blame", blame},
        {"blame-reader", blame_reader},
        {"blame-recursive", blame_recursive},
        {"pending-dlerror", pending_dlerror},
        {"idle", idle},
        {"results", results},
        {"family", family},
        {"killed", killed},
        {"harmless", harmless},
        {"three-way", three_way},
        {"same-origin", same_origin},
        {"reader-and-writer", reader_and_writer},
        {"self-deadlock", self_deadlock},
        {"slow", slow},
        {"tricky-holds", tricky_holds},
        {"unrecoverable", unrecoverable},
        {"refused-unlock", cycle_after_refused_unlock},
        {"philosophers", philosophers},
        {"million-mutexes", million_mutexes},
        {"many-threads", many_threads},
        {"time-turns", [] { time_turns(nullptr); }},
        {"time-nested-turns", [] { time_turns(&second); }}};
    programs.at(std::span(arguments, static_cast<std::size_t>(count)).back())();
}
