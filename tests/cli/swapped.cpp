/// Programs for `locklab try` and its library: swapped NAME... Each check passes with glibc's own
/// mutexes too, which is where its expected values come from.
#include <array>
#include <atomic>
#include <cerrno>
#include <chrono>
#include <condition_variable>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <source_location>
#include <string>
#include <thread>
#include <vector>

#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <threads.h>
#include <unistd.h>

using namespace std::chrono_literals;

// NOLINTBEGIN(misc-use-internal-linkage): outside the unnamed namespace they keep their names.
std::mutex global_lock;
std::array<std::mutex, 4> stripes;
pthread_mutex_t recursive_lock = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
pthread_rwlock_t readers_lock = PTHREAD_RWLOCK_INITIALIZER;
// NOLINTEND(misc-use-internal-linkage)

namespace {

void expect(bool holds, std::source_location where = std::source_location::current()) {
    if (!holds) {
        std::fprintf(stderr, "swapped.cpp:%u failed\n", static_cast<unsigned>(where.line()));
        ::_exit(1);
    }
}

void on_threads(int count, const std::function<void(int)>& work) {
    std::vector<std::jthread> threads;
    for (int index = 0; index < count; ++index) {
        threads.emplace_back(work, index);
    }
}

timespec after(clockid_t clock, std::chrono::nanoseconds time) {
    timespec now{};
    ::clock_gettime(clock, &now);
    const auto nanoseconds = now.tv_nsec + time.count();
    return {.tv_sec = now.tv_sec + (nanoseconds / 1'000'000'000),
            .tv_nsec = nanoseconds % 1'000'000'000};
}

bool has_passed(clockid_t clock, const timespec& deadline) {
    const timespec now = after(clock, 0ns);
    return std::pair(now.tv_sec, now.tv_nsec) >= std::pair(deadline.tv_sec, deadline.tv_nsec);
}

/// glibc's own writes its owner's id, which no lock of ours does.
bool is_swapped(pthread_mutex_t* mutex) {
    ::pthread_mutex_lock(mutex);
    const bool has_owner = mutex->__data.__owner == ::gettid();
    ::pthread_mutex_unlock(mutex);
    return !has_owner;
}

pthread_mutex_t early_lock = PTHREAD_MUTEX_INITIALIZER;

/// Runs before the constructors of every library, the C library's included.
[[gnu::section(".preinit_array"), gnu::used]] void (*const lock_early)() = [] {
    ::pthread_mutex_lock(&early_lock);
};

void before_main() {
    expect(::pthread_mutex_trylock(&early_lock) == EBUSY);
    expect(::pthread_mutex_unlock(&early_lock) == 0);
    expect(is_swapped(&early_lock) == is_swapped(global_lock.native_handle()));
}

void excludes() {
    std::mutex first;
    std::mutex second;
    std::atomic<int> count = 0;
    on_threads(3, [&](int thread) {
        for (int turn = 0; turn < 8; ++turn) {
            const std::scoped_lock both(thread == 0 ? first : second, thread == 0 ? second : first);
            const int seen = count;
            std::this_thread::sleep_for(50us);
            count = seen + 1;
        }
    });
    expect(count == 24);
}

void tries() {
    pthread_mutex_t mutex = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP;
    errno = EDOM;
    expect(::pthread_mutex_trylock(&mutex) == 0);
    expect(::pthread_mutex_trylock(&mutex) == EBUSY);
    expect(::pthread_mutex_destroy(&mutex) == EBUSY);
    for (const clockid_t clock : {CLOCK_REALTIME, CLOCK_MONOTONIC}) {
        const timespec deadline = after(clock, 3ms);
        expect(::pthread_mutex_clocklock(&mutex, clock, &deadline) == ETIMEDOUT);
        expect(has_passed(clock, deadline));
    }
    const timespec invalid{.tv_sec = 1, .tv_nsec = -1};
    expect(::pthread_mutex_timedlock(&mutex, &invalid) == EINVAL);
    expect(::pthread_mutex_unlock(&mutex) == 0);
    expect(::pthread_mutex_timedlock(&mutex, &invalid) == 0);
    expect(::pthread_mutex_unlock(&mutex) == 0);
    expect(::pthread_mutex_destroy(&mutex) == 0);
    expect(::pthread_mutex_lock(&mutex) == EINVAL);
    expect(errno == EDOM);
}

/// Two threads pass the mutex back and forth, so that a FIFO lock is never free.
void timed_lock_gets_its_turn() {
    std::timed_mutex mutex;
    std::atomic<int> turns = 0;
    std::atomic<bool> is_done = false;
    on_threads(3, [&](int thread) {
        while (thread != 0 && !is_done) {
            const std::scoped_lock guard(mutex);
            ++turns;
            std::this_thread::sleep_for(2ms);
        }
        while (turns < 3) {
            std::this_thread::sleep_for(1ms);
        }
        if (thread == 0) {
            expect(std::unique_lock(mutex, 60s).owns_lock());
            is_done = true;
        }
    });
}

/// Many timed waiters keep a plain one out no more than it keeps them out.
void timed_and_plain_share() {
    std::timed_mutex mutex;
    std::atomic<int> plain_turns = 0;
    int inside = 0;
    on_threads(9, [&](int thread) {
        while (plain_turns < 20) {
            const std::unique_lock guard =
                thread == 0 ? std::unique_lock(mutex) : std::unique_lock(mutex, thread * 150us);
            if (guard) {
                expect(++inside == 1);
                std::this_thread::sleep_for(50us);
                --inside;
                plain_turns += thread == 0 ? 1 : 0;
            }
        }
    });
    expect(mutex.try_lock());
    mutex.unlock();
}

/// Counts sleeps, which load on the machine does not add to. One that polled would make thousands.
void timed_lock_sleeps() {
    std::timed_mutex mutex;
    mutex.lock();
    std::jthread waiters(on_threads, 4, [&](int thread) {
        expect(std::unique_lock(mutex, thread == 0 ? 100ms : 600s).owns_lock() || thread == 0);
        rusage usage{};
        ::getrusage(RUSAGE_THREAD, &usage);
        expect(usage.ru_nvcsw < 100);
    });
    std::this_thread::sleep_for(150ms);
    mutex.unlock();
}

/// The handler interrupts a waiter at any step of its wait, and a thread in the lock's queue.
void handler_notifies() {
    static pthread_cond_t rung = PTHREAD_COND_INITIALIZER;
    static std::atomic_flag is_ringing;
    // glibc's own notification takes a lock of the condition's, so only one is made at a time.
    std::signal(SIGUSR1, [](int) {
        if (!is_ringing.test_and_set()) {
            ::pthread_cond_broadcast(&rung);
            is_ringing.clear();
        }
    });
    std::mutex mutex;
    std::atomic<bool> is_done = false;
    std::array threads{std::jthread([&] {
                           const timespec end = after(CLOCK_MONOTONIC, 100ms);
                           while (!has_passed(CLOCK_MONOTONIC, end)) {
                               const std::scoped_lock guard(mutex);
                               ::pthread_cond_wait(&rung, mutex.native_handle());
                           }
                           is_done = true;
                       }),
                       std::jthread([&] {
                           while (!is_done) {
                               const std::scoped_lock guard(mutex);
                           }
                       })};
    for (std::size_t turn = 0; !is_done; ++turn) {
        ::pthread_kill(threads.at(turn % 2).native_handle(), SIGUSR1);
        if (turn % 64 == 0) {
            std::this_thread::sleep_for(10us);
        }
    }
}

void destroy_under_waiter() {
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
    std::atomic<int> stage = 0;
    on_threads(2, [&](int thread) {
        while (thread == 1 && stage == 0) {
            std::this_thread::sleep_for(1ms);
        }
        ::pthread_mutex_lock(&mutex);
        if (++stage == 2) {
            ::pthread_mutex_unlock(&mutex);
            expect(::pthread_mutex_destroy(&mutex) == EBUSY && ::pthread_mutex_lock(&mutex) == 0);
            ++stage;
            ::pthread_cond_signal(&changed);
        }
        while (stage != 3) {
            ::pthread_cond_wait(&changed, &mutex);
        }
        expect(::pthread_mutex_trylock(&mutex) == EBUSY);
        ::pthread_mutex_unlock(&mutex);
    });
    expect(::pthread_mutex_destroy(&mutex) == 0);
}

/// The waiter ends while the mutex is still held, and leaves nothing behind.
void cancels_at_once() {
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    static std::atomic<bool> has_started = false;
    const auto wait = [](void*) -> void* {
        // NOLINTNEXTLINE(*-thread-canceltype-asynchronous,cert-pos47-c): that is the test.
        ::pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, nullptr);
        has_started = true;
        ::pthread_mutex_lock(&mutex);
        return nullptr;
    };
    ::pthread_mutex_lock(&mutex);
    pthread_t thread{};
    ::pthread_create(&thread, nullptr, wait, nullptr);
    do {
        std::this_thread::sleep_for(5ms);
    } while (!has_started);
    ::pthread_cancel(thread);
    void* outcome = nullptr;
    ::pthread_join(thread, &outcome);
    ::pthread_mutex_unlock(&mutex);
    expect(outcome == PTHREAD_CANCELED && ::pthread_mutex_trylock(&mutex) == 0);
    ::pthread_create(&thread, nullptr, wait, nullptr);
    std::this_thread::sleep_for(2ms);
    ::pthread_mutex_unlock(&mutex);
    ::pthread_join(thread, &outcome);
    expect(outcome == nullptr && ::pthread_mutex_trylock(&mutex) == EBUSY);
}

void conditions() {
    std::mutex mutex;
    std::condition_variable changed;
    int turn = 0;
    on_threads(3, [&](int thread) {
        for (int round = 0; round < 8; ++round) {
            std::unique_lock guard(mutex);
            changed.wait(guard, [&] { return turn % 3 == thread; });
            ++turn;
            changed.notify_all();
        }
    });
    expect(turn == 24);
    for (const clockid_t clock : {CLOCK_REALTIME, CLOCK_MONOTONIC}) {
        pthread_condattr_t attributes;
        ::pthread_condattr_init(&attributes);
        ::pthread_condattr_setclock(&attributes, clock);
        pthread_cond_t condition;
        ::pthread_cond_init(&condition, &attributes);
        const std::scoped_lock guard(mutex);
        timespec deadline = after(clock, 2ms);
        expect(::pthread_cond_timedwait(&condition, mutex.native_handle(), &deadline) == ETIMEDOUT);
        expect(has_passed(clock, deadline));
        deadline = after(CLOCK_MONOTONIC, 2ms);
        expect(::pthread_cond_clockwait(&condition, mutex.native_handle(), CLOCK_MONOTONIC,
                                        &deadline) == ETIMEDOUT);
        expect(has_passed(CLOCK_MONOTONIC, deadline) && !mutex.try_lock());
    }
}

void cancels() {
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    static pthread_cond_t never = PTHREAD_COND_INITIALIZER;
    static bool found_it_locked = false;
    struct CleanUp {
        ~CleanUp() {
            found_it_locked = ::pthread_mutex_trylock(&mutex) == EBUSY;
            ::pthread_mutex_unlock(&mutex);
        }
    };
    pthread_t thread{};
    ::pthread_mutex_lock(&mutex);
    const auto wait = [](void*) -> void* {
        const timespec deadline = after(CLOCK_REALTIME, 600s);
        ::pthread_mutex_timedlock(&mutex, &deadline); // Not a cancellation point.
        const CleanUp clean_up;
        for (;;) {
            ::pthread_cond_wait(&never, &mutex);
        }
    };
    ::pthread_create(&thread, nullptr, wait, nullptr);
    ::pthread_cancel(thread);
    std::this_thread::sleep_for(3ms);
    ::pthread_mutex_unlock(&mutex);
    void* outcome = nullptr;
    ::pthread_join(thread, &outcome);
    expect(outcome == PTHREAD_CANCELED && found_it_locked);
    expect(::pthread_mutex_trylock(&mutex) == 0 && ::pthread_cond_signal(&never) == 0);
}

/// The child unlocks a mutex for which threads of the parent were queued, as fork handlers do.
void forks() {
    std::mutex mutex;
    mutex.lock();
    const std::jthread waiters(on_threads, 2, [&](int) { const std::scoped_lock guard(mutex); });
    std::this_thread::sleep_for(10ms);
    const pid_t child = ::fork();
    if (child == 0) {
        expect(!mutex.try_lock());
        mutex.unlock();
        expect(mutex.try_lock());
        mutex.unlock();
        on_threads(2, [&](int) { const std::scoped_lock guard(mutex); });
        ::_exit(0);
    }
    mutex.unlock();
    int status = 1;
    expect(::waitpid(child, &status, 0) == child && status == 0);
}

/// Each is on a page of its own, so that touching it afterwards faults.
void last_holder_frees() {
    struct Shared {
        std::mutex mutex;
        int users = 2;
    };
    for (int round = 0; round < 10; ++round) {
        auto* shared = new (::mmap(nullptr, sizeof(Shared), PROT_READ | PROT_WRITE,
                                   MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)) Shared;
        on_threads(2, [shared](int) {
            shared->mutex.lock();
            const bool is_last = --shared->users == 0;
            std::this_thread::sleep_for(is_last ? 0us : 200us);
            shared->mutex.unlock();
            if (is_last) {
                ::munmap(shared, sizeof(Shared));
            }
        });
    }
}

/// POSIX leaves all of this undefined, but glibc allows it, and programs do it.
void liberties() {
    std::array<pthread_mutex_t, 2> mutexes{};
    auto& [mutex, copy] = mutexes;
    ::pthread_mutex_lock(&mutex);
    on_threads(1, [&](int) { ::pthread_mutex_unlock(mutexes.data()); });
    ::pthread_mutex_unlock(&mutex);
    copy = mutex;
    expect(::pthread_mutex_trylock(&mutex) == 0 && ::pthread_mutex_trylock(&copy) == 0);
    ::pthread_mutex_init(&mutex, nullptr);
    expect(::pthread_mutex_trylock(&mutex) == 0);
    ::pthread_mutex_unlock(&mutex);
    ::pthread_mutex_unlock(&copy);
}

/// Unlocking a free mutex does not end the section of another.
void stray_unlock() {
    constexpr long turns = 20'000;
    std::mutex outer;
    volatile long count = 0;
    on_threads(2, [&](int) {
        pthread_mutex_t never_taken = PTHREAD_MUTEX_INITIALIZER;
        for (long turn = 0; turn < turns; ++turn) {
            const std::scoped_lock hold(outer);
            const long before = count;
            ::pthread_mutex_unlock(&never_taken);
            count = before + 1;
        }
    });
    expect(count == 2 * turns);
}

void many_held() {
    std::vector<std::mutex> mutexes(300);
    for (std::mutex& mutex : mutexes) {
        mutex.lock();
    }
    for (std::size_t step = 0; step < mutexes.size(); ++step) {
        std::mutex& mutex = mutexes[step * 7 % mutexes.size()];
        expect(!mutex.try_lock());
        mutex.unlock();
        expect(std::unique_lock(mutex, std::try_to_lock).owns_lock());
    }
}

void c11() {
    mtx_t mutex;
    cnd_t changed;
    bool is_ready = false;
    expect(::mtx_init(&mutex, mtx_timed) == thrd_success && ::cnd_init(&changed) == thrd_success);
    ::mtx_lock(&mutex);
    expect(::mtx_trylock(&mutex) == thrd_busy);
    const timespec soon = after(CLOCK_REALTIME, 1ms);
    expect(::mtx_timedlock(&mutex, &soon) == thrd_timedout);
    expect(::cnd_timedwait(&changed, &mutex, &soon) == thrd_timedout);
    std::jthread notifier([&] {
        ::mtx_lock(&mutex);
        is_ready = true;
        ::cnd_signal(&changed);
        ::mtx_unlock(&mutex);
    });
    while (!is_ready) {
        expect(::cnd_wait(&changed, &mutex) == thrd_success);
    }
    ::mtx_unlock(&mutex);
    notifier.join();
    ::mtx_destroy(&mutex);
}

void make_with(pthread_mutex_t* mutex, int (*set)(pthread_mutexattr_t*, int), int value) {
    pthread_mutexattr_t attributes;
    ::pthread_mutexattr_init(&attributes);
    set(&attributes, value);
    expect(::pthread_mutex_init(mutex, &attributes) == 0);
}

/// One of each kind that stays glibc's.
void kinds() {
    expect(::pthread_mutex_lock(&recursive_lock) == 0);
    expect(::pthread_mutex_lock(&recursive_lock) == 0);
    pthread_mutex_t checking = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
    expect(::pthread_mutex_lock(&checking) == 0 && ::pthread_mutex_lock(&checking) == EDEADLK);
    pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
    const timespec soon = after(CLOCK_REALTIME, 1ms);
    expect(::pthread_cond_timedwait(&condition, &checking, &soon) == ETIMEDOUT);
    static pthread_mutex_t robust;
    make_with(&robust, ::pthread_mutexattr_setrobust, PTHREAD_MUTEX_ROBUST);
    on_threads(1, [](int) { ::pthread_mutex_lock(&robust); });
    expect(::pthread_mutex_lock(&robust) == EOWNERDEAD);
    pthread_mutex_t priority;
    make_with(&priority, ::pthread_mutexattr_setprotocol, PTHREAD_PRIO_INHERIT);
    pthread_mutex_t shared;
    make_with(&shared, ::pthread_mutexattr_setpshared, PTHREAD_PROCESS_SHARED);
    expect(!is_swapped(&priority) && !is_swapped(&shared));
}

[[gnu::noinline]] void prepare(pthread_mutex_t* mutex) {
    ::pthread_mutex_init(mutex, nullptr);
}

[[gnu::noinline]] void make_account(pthread_mutex_t* mutex) {
    prepare(mutex);
}

[[gnu::noinline]] void use_queue(std::mutex& mutex) {
    const std::scoped_lock guard(mutex);
}

/// Prints which of its mutexes were swapped, as a digit for each origin.
void named() {
    const auto swapped_among = [](auto& mutexes) {
        int count = 0;
        for (auto& mutex : mutexes) {
            count += is_swapped(reinterpret_cast<pthread_mutex_t*>(&mutex)) ? 1 : 0;
        }
        return count;
    };
    std::vector<pthread_mutex_t> accounts(2);
    std::vector<std::mutex> queues(3);
    for (pthread_mutex_t& account : accounts) {
        make_account(&account);
    }
    for (std::mutex& queue : queues) {
        use_queue(queue);
    }
    pthread_mutex_t by_another_caller;
    prepare(&by_another_caller);
    const int others = is_swapped(&by_another_caller) ? 1 : 0;
    ::pthread_rwlock_rdlock(&readers_lock);
    std::printf("swapped 9%d%d%d%d\n", is_swapped(global_lock.native_handle()) ? 1 : 0,
                swapped_among(stripes), swapped_among(accounts) + others, swapped_among(queues));
}

/// Prints whether its lock was swapped: glibc counts a reader in eights.
void read_write_locks() {
    pthread_rwlock_t lock = PTHREAD_RWLOCK_INITIALIZER;
    std::array<long, 2> pair{};
    on_threads(3, [&](int) {
        for (int turn = 0; turn < 300; ++turn) {
            if (turn % 10 == 0) {
                expect(::pthread_rwlock_wrlock(&lock) == 0);
                ++pair[0];
                std::this_thread::yield();
                ++pair[1];
            } else {
                expect(::pthread_rwlock_rdlock(&lock) == 0 && pair[0] == pair[1]);
            }
            expect(::pthread_rwlock_unlock(&lock) == 0);
        }
    });
    expect(pair[1] == 90);

    expect(::pthread_rwlock_wrlock(&lock) == 0);
    expect(::pthread_rwlock_rdlock(&lock) == EDEADLK && ::pthread_rwlock_wrlock(&lock) == EDEADLK &&
           ::pthread_rwlock_tryrdlock(&lock) == EBUSY);
    on_threads(1, [&](int) {
        const timespec soon = after(CLOCK_REALTIME, 2ms);
        const timespec invalid{.tv_sec = 0, .tv_nsec = -1};
        expect(::pthread_rwlock_timedrdlock(&lock, &soon) == ETIMEDOUT &&
               ::pthread_rwlock_timedwrlock(&lock, &soon) == ETIMEDOUT &&
               ::pthread_rwlock_timedwrlock(&lock, &invalid) == EINVAL &&
               ::pthread_rwlock_trywrlock(&lock) == EBUSY);
    });
    expect(::pthread_rwlock_unlock(&lock) == 0 && ::pthread_rwlock_rdlock(&lock) == 0);
    {
        // A reader may read again while a writer waits.
        const std::jthread writer([&] {
            expect(::pthread_rwlock_wrlock(&lock) == 0 && ::pthread_rwlock_unlock(&lock) == 0);
        });
        std::this_thread::sleep_for(20ms);
        expect(::pthread_rwlock_rdlock(&lock) == 0 && ::pthread_rwlock_unlock(&lock) == 0 &&
               ::pthread_rwlock_unlock(&lock) == 0);
    }

    on_threads(2, [&](int) {
        for (int turn = 0; turn < 20'000; ++turn) {
            expect(::pthread_rwlock_tryrdlock(&lock) == 0 && ::pthread_rwlock_unlock(&lock) == 0);
        }
    });

    std::vector<pthread_rwlock_t> many(100, PTHREAD_RWLOCK_INITIALIZER);
    for (pthread_rwlock_t& one : many) {
        expect(::pthread_rwlock_rdlock(&one) == 0);
    }
    std::printf("rwlock %d\n", many[0].__data.__readers == 8 ? 1 : 2);
    for (pthread_rwlock_t& one : many) {
        expect(::pthread_rwlock_trywrlock(&one) == EBUSY && ::pthread_rwlock_unlock(&one) == 0 &&
               ::pthread_rwlock_trywrlock(&one) == 0 && ::pthread_rwlock_unlock(&one) == 0);
    }
}

void anothers_read_lock() {
    expect(::pthread_rwlock_rdlock(&readers_lock) == 0);
    on_threads(1, [](int) { ::pthread_rwlock_unlock(&readers_lock); });
}

void million_mutexes() {
    std::vector<std::mutex> mutexes(1'000'000);
    for (std::mutex& mutex : mutexes) {
        const std::scoped_lock guard(mutex);
    }
}

void allocates() {
    on_threads(3, [](int) {
        std::vector<std::unique_ptr<std::string>> blocks;
        for (std::size_t size = 1; size < 200'000; size += (size / 4) + 1) {
            blocks.push_back(std::make_unique<std::string>(size, 'x'));
        }
    });
}

} // namespace

int main(int count, char** arguments) {
    const std::map<std::string, void (*)()> programs{{"before-main", before_main},
                                                     {"excludes", excludes},
                                                     {"tries", tries},
                                                     {"timed-turn", timed_lock_gets_its_turn},
                                                     {"timed-and-plain", timed_and_plain_share},
                                                     {"timed-sleeps", timed_lock_sleeps},
                                                     {"handler-notifies", handler_notifies},
                                                     {"destroy-under-waiter", destroy_under_waiter},
                                                     {"cancels-at-once", cancels_at_once},
                                                     {"conditions", conditions},
                                                     {"cancels", cancels},
                                                     {"forks", forks},
                                                     {"last-holder-frees", last_holder_frees},
                                                     {"liberties", liberties},
                                                     {"stray-unlock", stray_unlock},
                                                     {"many-held", many_held},
                                                     {"c11", c11},
                                                     {"kinds", kinds},
                                                     {"named", named},
                                                     {"rwlocks", read_write_locks},
                                                     {"anothers-read-lock", anothers_read_lock},
                                                     {"million-mutexes", million_mutexes},
                                                     {"allocates", allocates}};
    for (int index = 1; index < count; ++index) {
        programs.at(arguments[index])();
    }
}
