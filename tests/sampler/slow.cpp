/// Programs that lose time in known ways, and healthy ones: slow CASE SECONDS.
/// On SIGUSR1 it prints the time and its operations so far.
#include "fixture.hpp"

#include <array>
#include <condition_variable>
#include <csignal>
#include <cstdlib>
#include <functional>
#include <mutex>
#include <shared_mutex>
#include <vector>

#include <fcntl.h>
#include <malloc.h>
#include <semaphore.h>
#include <sys/epoll.h>
#include <sys/file.h>

namespace {

struct alignas(128) Counter {
    std::atomic<long> value;
};

/// Built of a mutex and a condition variable, as libc++'s shared_mutex is.
struct Turnstile {
    std::mutex guard;
    std::condition_variable freed;
    bool is_taken = false;

    NAMED void lock() {
        std::unique_lock hold(guard);
        freed.wait(hold, [this] { return !is_taken; });
        is_taken = true;
    }

    void unlock() {
        const std::scoped_lock hold(guard);
        is_taken = false;
        freed.notify_one();
    }
};

double seconds = 1;
std::array<Counter, 8> done;
std::mutex ledger;
std::shared_mutex index_lock;
Turnstile turnstile;
sem_t permit;
alignas(128) HomeMade latch;
alignas(128) std::atomic<bool> busy_flag;
alignas(128) std::atomic<long> references;
alignas(128) std::array<std::atomic<long>, 2> neighbours;

/// Each body is repeated on a thread of its own. The process ends without joining them.
[[noreturn]] void repeat(const std::vector<std::function<void()>>& bodies, bool pins = false) {
    sigset_t asking;
    ::sigemptyset(&asking);
    ::sigaddset(&asking, SIGUSR1);
    ::pthread_sigmask(SIG_BLOCK, &asking, nullptr);
    cpu_set_t allowed;
    ::sched_getaffinity(0, sizeof allowed, &allowed);
    for (std::size_t index = 0, cpu = 0; index < bodies.size(); ++index, ++cpu) {
        std::thread thread([&, index] {
            for (std::atomic<long>& count = done.at(index % done.size()).value;;) {
                bodies[index]();
                count.store(count.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
            }
        });
        while (pins && cpu < CPU_SETSIZE && !CPU_ISSET(cpu, &allowed)) {
            ++cpu;
        }
        if (cpu_set_t own{}; pins && cpu < CPU_SETSIZE) {
            CPU_SET(cpu, &own);
            ::pthread_setaffinity_np(thread.native_handle(), sizeof own, &own);
        }
        thread.detach();
    }
    say_ready();
    const auto now = [] {
        return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch())
            .count();
    };
    for (const double end = now() + seconds; now() < end;) {
        if (const timespec wait{.tv_sec = 0, .tv_nsec = 250'000'000};
            ::sigtimedwait(&asking, nullptr, &wait) > 0) {
            long total = 0;
            for (const Counter& count : done) {
                total += count.value;
            }
            std::printf("%f %ld\n", now(), total);
            std::fflush(stdout);
        }
    }
    ::_exit(0);
}

std::vector<std::function<void()>> times(std::size_t count, void (*body)()) {
    return {count, body};
}

NAMED void post_entry() {
    {
        const std::scoped_lock hold(ledger);
        compute(1500);
    }
    compute(300);
}

NAMED void flush_ledger() {
    {
        const std::scoped_lock hold(ledger);
        ::usleep(5000);
    }
    ::usleep(300);
}

NAMED void read_balance() {
    {
        const std::scoped_lock hold(ledger);
    }
    ::usleep(300);
}

NAMED void scan_index() {
    const std::shared_lock hold(index_lock);
    ::usleep(20'000);
}

NAMED void rebuild_index() {
    ::usleep(50'000);
    const std::unique_lock hold(index_lock);
}

/// Wrappers that hide a read lock's take and its release at some depth.
template <int Depth, void (std::shared_mutex::*Call)()>
NAMED void through_layers() {
    if constexpr (Depth == 0) {
        (index_lock.*Call)();
    } else {
        through_layers<Depth - 1, Call>();
    }
    compute(1);
}

NAMED void count_entries() {
    through_layers<1, &std::shared_mutex::lock_shared>();
    through_layers<1, &std::shared_mutex::unlock_shared>();
    compute(1);
}

NAMED void count_and_retire() {
    count_entries();
    ::usleep(1000);
    compute(1);
}

NAMED void churn_heap() {
    void* volatile block = std::malloc(3000);
    std::free(block);
}

NAMED void stamp_time() {
    const std::time_t moment = 1'700'000'000;
    std::tm parts{};
    ::localtime_r(&moment, &parts);
}

NAMED void write_log() {
    static std::FILE* const log = std::fopen("/dev/null", "w");
    ::flockfile(log);
    ::usleep(2000);
    ::funlockfile(log);
    ::usleep(300);
}

NAMED void pass_latch() {
    latch.enter();
    ::usleep(2000);
    latch.leave();
    ::usleep(300);
}

NAMED void hog_latch() {
    latch.enter();
    ::usleep(5000);
    latch.leave();
    ::usleep(300);
}

NAMED void peek_latch() {
    latch.enter();
    latch.leave();
    ::usleep(300);
}

NAMED void use_permit() {
    ::sem_wait(&permit);
    ::usleep(2000);
    ::sem_post(&permit);
    ::usleep(300);
}

NAMED void pass_turnstile() {
    {
        const std::scoped_lock hold(turnstile);
        ::usleep(2000);
    }
    ::usleep(300);
}

NAMED void update_file() {
    thread_local const int file = ::open("queue.lock", O_CREAT | O_RDWR, 0600);
    ::flock(file, LOCK_EX);
    ::usleep(5000);
    ::flock(file, LOCK_UN);
    ::usleep(300);
}

NAMED void spin_for_flag() {
    while (busy_flag.exchange(true)) {
    }
    compute(3000);
    busy_flag.store(false, std::memory_order_release);
}

NAMED void poll_politely() {
    while (!busy_flag) {
        locklab::arch::relax();
    }
}

NAMED void retry_ledger() {
    while (!ledger.try_lock()) {
    }
    ledger.unlock();
}

NAMED void poll_flag() {
    while (busy_flag.load()) {
    }
}

/// Loops around one call, as a poll does, but the call works.
NAMED bool take_step() {
    compute(20);
    return !busy_flag;
}

/// Switches so often that it is sampled in bursts, beside a thread that is not.
NAMED void spin_and_nap() {
    for (int turn = 0; turn < 20'000; ++turn) {
        locklab::arch::relax();
    }
    ::usleep(1);
}

NAMED void compute_at_length() {
    compute(100'000);
}

NAMED void count(std::atomic<long>& counter) {
    counter.fetch_add(1, std::memory_order_relaxed);
    compute(1);
}

NAMED void protect_arena() {
    constexpr std::size_t size = 32U << 20U;
    static void* const arena = ::mmap(nullptr, size, PROT_READ | PROT_WRITE,
                                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
    ::mprotect(arena, size, PROT_NONE);
    ::mprotect(arena, size, PROT_READ | PROT_WRITE);
}

NAMED void map_page() {
    ::munmap(::mmap(nullptr, 1, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), 1);
}

/// Three workers, of which one or two are busy, wait for work in each of the usual ways.
void pools() {
    static std::condition_variable has_work;
    static int queued = 0;
    static std::atomic<int> round;
    std::vector<std::function<void()>> bodies{[] {
        ::sem_post(&permit);
        ++round;
        futex(round, FUTEX_WAKE, 1);
        {
            const std::scoped_lock hold(ledger);
            ++queued;
        }
        has_work.notify_one();
        ::usleep(2000);
    }};
    // A bounded buffer, whose producer waits on a semaphore too, and an event that is 1 while
    // unset.
    static sem_t room;
    static sem_t items;
    static std::atomic<int> unset;
    ::sem_init(&room, 0, 8);
    ::sem_init(&items, 0, 0);
    bodies.emplace_back([] {
        ::sem_wait(&room);
        ::usleep(5000);
        ::sem_post(&items);
        unset = 0;
        futex(unset, FUTEX_WAKE, 3);
    });
    for (int worker = 0; worker < 3; ++worker) {
        bodies.emplace_back([] {
            ::sem_wait(&items);
            ::sem_post(&room);
        });
        bodies.emplace_back([] {
            unset = 1;
            futex(unset, FUTEX_WAIT, 1);
        });
        bodies.emplace_back([] {
            ::sem_wait(&permit);
            ::usleep(3000);
        });
        bodies.emplace_back([] {
            futex(round, FUTEX_WAIT, round);
            ::usleep(3000);
        });
        bodies.emplace_back([] {
            std::unique_lock hold(ledger);
            has_work.wait(hold, [] { return queued > 0; });
            --queued;
            hold.unlock();
            compute(100'000);
        });
    }
    repeat(bodies);
}

/// Exits with 9 if a call that a stop or a signal would interrupt is interrupted.
void interruptible() {
    repeat(times(3, [] {
        thread_local const int poller = ::epoll_create1(0);
        compute(50'000);
        if (epoll_event event{}; ::epoll_wait(poller, &event, 1, 2) != 0) {
            ::_exit(9);
        }
    }));
}

void crowd() {
    pthread_attr_t small;
    ::pthread_attr_init(&small);
    ::pthread_attr_setstacksize(&small, 256U << 10U);
    auto bodies = times(5000, [] {
        thread_local const auto pause =
            static_cast<unsigned>(500'000 + (::gettid() * 7919L % 4'000'000));
        ::usleep(pause);
    });
    bodies.insert(bodies.end(), {flush_ledger, read_balance, read_balance});
    ::pthread_setattr_default_np(&small);
    repeat(bodies);
}

/// Many threads run, and so get the sampler's buffers, and have gone quiet when another spins.
void late_spinner() {
    for (int index = 0; index < 60; ++index) {
        std::thread([] {
            for (const auto end = std::chrono::steady_clock::now() + 1s;
                 std::chrono::steady_clock::now() < end;) {
                ::usleep(1000);
            }
            ::pause();
        }).detach();
    }
    busy_flag = true;
    repeat({[] {
        std::this_thread::sleep_for(1500ms);
        spin_for_flag();
    }});
}

} // namespace

int main(int argument_count, char** arguments) {
    seconds = argument_count > 2 ? std::strtod(arguments[2], nullptr) : 1;
    ::sem_init(&permit, 0, 1);
    ::mallopt(M_ARENA_MAX, 1);
    return run_case(
        {{"mutex", [] { repeat(times(4, post_entry)); }},
         {"sleeper", [] { repeat({flush_ledger, read_balance, read_balance}); }},
         {"starved",
          [] { repeat({scan_index, scan_index, scan_index, scan_index, rebuild_index}); }},
         {"bystander", [] { repeat({scan_index, count_and_retire, rebuild_index}); }},
         {"malloc", [] { repeat(times(4, churn_heap)); }},
         {"time-zone", [] { repeat(times(4, stamp_time)); }},
         {"stdio", [] { repeat(times(3, write_log)); }},
         {"futex", [] { repeat(times(3, pass_latch)); }},
         {"futex-hog", [] { repeat({hog_latch, peek_latch, peek_latch}); }},
         {"lone-spinner",
          [] {
              busy_flag = true;
              repeat({spin_for_flag});
          }},
         {"retry",
          [] {
              ledger.lock();
              repeat({retry_ledger});
          }},
         {"plain-poll",
          [] {
              busy_flag = true;
              repeat({poll_flag});
          }},
         {"steps",
          [] {
              repeat({[] {
                  while (take_step()) {
                  }
              }});
          }},
         {"naps", [] { repeat({spin_and_nap, compute_at_length}); }},
         {"semaphore", [] { repeat(times(3, use_permit)); }},
         {"turnstile", [] { repeat(times(3, pass_turnstile)); }},
         {"flock", [] { repeat(times(3, update_file)); }},
         {"test-and-set", [] { repeat(times(2, spin_for_flag), true); }},
         {"poll", [] { repeat({poll_politely}); }},
         {"references", [] { repeat(times(2, [] { count(references); }), true); }},
         {"neighbours",
          [] { repeat({[] { count(neighbours[0]); }, [] { count(neighbours[1]); }}, true); }},
         {"mmap", [] { repeat({protect_arena, map_page, map_page}); }},
         {"own-lines",
          [] { repeat({[] { count(neighbours[0]); }, [] { count(references); }}, true); }},
         {"compute", [] { repeat(times(2, [] { compute(1000); })); }},
         {"handing-over",
          [] {
              repeat(times(4, [] {
                  compute(40'000);
                  const std::scoped_lock hold(turnstile);
                  compute(10'000);
              }));
          }},
         {"late-spinner", late_spinner},
         {"pools", pools},
         {"interruptible", interruptible},
         {"crowd", crowd}},
        arguments[1]);
}
