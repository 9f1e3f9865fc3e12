/// Programs that hang in known ways, and some that only seem to: hanging CASE.
#include "fixture.hpp"

#include <barrier>
#include <csignal>
#include <mutex>

#include <link.h>
#include <pthread.h>
#include <sys/wait.h>

namespace {

std::mutex accounts;
std::mutex journal;
HomeMade left_latch;
HomeMade right_latch;
pthread_rwlock_t catalog = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
pthread_rwlock_t settings = PTHREAD_RWLOCK_INITIALIZER;
std::barrier both(2); // NOLINT(bugprone-throwing-static-initialization)

/// As a server's main thread does, so that the process is never wholly stuck.
[[noreturn]] void serve() {
    say_ready();
    for (;;) {
        ::usleep(50'000);
    }
}

template <class Body>
void start(Body body) {
    std::thread(body).detach();
}

NAMED void transfer(std::mutex& first, std::mutex& second) {
    const std::scoped_lock outer(first);
    both.arrive_and_wait();
    const std::scoped_lock inner(second);
}

NAMED void audit() {
    const std::scoped_lock hold(accounts);
}

NAMED void take_shared(pthread_mutex_t& mutex) {
    ::pthread_mutex_lock(&mutex);
}

pthread_mutex_t* shared_mutexes() {
    auto* mutexes = static_cast<pthread_mutex_t*>(::mmap(nullptr, 2 * sizeof(pthread_mutex_t),
                                                         PROT_READ | PROT_WRITE,
                                                         MAP_SHARED | MAP_ANONYMOUS, -1, 0));
    pthread_mutexattr_t kind;
    ::pthread_mutexattr_init(&kind);
    ::pthread_mutexattr_setpshared(&kind, PTHREAD_PROCESS_SHARED);
    ::pthread_mutex_init(&mutexes[0], &kind);
    ::pthread_mutex_init(&mutexes[1], &kind);
    return mutexes;
}

void await_taken(const pthread_mutex_t& mutex) {
    while (__atomic_load_n(&mutex.__data.__owner, __ATOMIC_RELAXED) == 0) {
        ::usleep(1000);
    }
}

void cycle() {
    start([] { transfer(accounts, journal); });
    start([] { transfer(journal, accounts); });
    serve();
}

void holder_ended() {
    std::thread([] { accounts.lock(); }).join();
    start(audit);
    serve();
}

void held_at_fork() {
    std::thread holder([] {
        const std::scoped_lock hold(accounts);
        both.arrive_and_wait();
        both.arrive_and_wait();
    });
    both.arrive_and_wait();
    if (::fork() == 0) {
        audit();
    }
    both.arrive_and_wait();
    holder.join();
    serve();
}

void holder_killed() {
    pthread_mutex_t* mutexes = shared_mutexes();
    if (::fork() == 0) {
        take_shared(mutexes[0]);
        std::raise(SIGKILL);
    }
    ::wait(nullptr);
    start([=] { take_shared(mutexes[0]); });
    serve();
}

/// Prints the child's id after "ready".
void across_processes() {
    pthread_mutex_t* mutexes = shared_mutexes();
    const pid_t child = ::fork();
    const int own = child == 0 ? 1 : 0;
    take_shared(mutexes[own]);
    await_taken(mutexes[1 - own]);
    if (child != 0) {
        std::printf("ready\n%d\n", child);
        std::fflush(stdout);
    }
    take_shared(mutexes[1 - own]);
}

void through_loader() {
    static const auto visit = [](dl_phdr_info* /*module*/, std::size_t /*size*/, void* meets) {
        if (meets != nullptr) {
            both.arrive_and_wait();
            audit();
        }
        return 1;
    };
    start([] { ::dl_iterate_phdr(visit, &both); });
    start([] {
        const std::scoped_lock hold(accounts);
        both.arrive_and_wait();
        ::dl_iterate_phdr(visit, nullptr);
    });
    serve();
}

void through_stream() {
    start([] {
        ::flockfile(stderr);
        both.arrive_and_wait();
        audit();
    });
    start([] {
        const std::scoped_lock hold(accounts);
        both.arrive_and_wait();
        std::fputs("audited\n", stderr);
    });
    serve();
}

NAMED void look_up() {
    ::pthread_rwlock_rdlock(&catalog);
    ::pthread_rwlock_unlock(&catalog);
}

NAMED void list_catalog() {
    ::pthread_rwlock_rdlock(&catalog);
    start([] { ::pthread_rwlock_wrlock(&catalog); });
    // Until the writer is waiting.
    while ((__atomic_load_n(&catalog.__data.__readers, __ATOMIC_RELAXED) & 2U) == 0) {
        ::usleep(1000);
    }
    look_up();
    ::pthread_rwlock_unlock(&catalog);
}

void second_read() {
    start(list_catalog);
    serve();
}

NAMED void pass_latches(HomeMade& first, HomeMade& second) {
    first.enter();
    both.arrive_and_wait();
    second.enter();
}

void home_made() {
    start([] { pass_latches(left_latch, right_latch); });
    say_ready();
    pass_latches(right_latch, left_latch);
}

void joins_waiter() {
    start([] {
        const std::scoped_lock hold(accounts);
        std::thread(audit).join();
    });
    serve();
}

NAMED void read_slowly() {
    ::pthread_rwlock_rdlock(&catalog);
    both.arrive_and_wait();
    ::sleep(1000);
    ::pthread_rwlock_unlock(&catalog);
}

/// Everyone waits, in the end, for a thread that is only slow.
void slow_holders() {
    start(read_slowly);
    both.arrive_and_wait();
    start([] {
        const std::scoped_lock hold(accounts);
        both.arrive_and_wait();
        ::pthread_rwlock_rdlock(&settings);
        ::pthread_rwlock_wrlock(&catalog);
    });
    both.arrive_and_wait();
    say_ready();
    audit();
}

} // namespace

int main(int /*count*/, char** arguments) {
    return run_case({{"cycle", cycle},
                     {"holder-ended", holder_ended},
                     {"held-at-fork", held_at_fork},
                     {"holder-killed", holder_killed},
                     {"across-processes", across_processes},
                     {"through-loader", through_loader},
                     {"through-stream", through_stream},
                     {"second-read", second_read},
                     {"home-made", home_made},
                     {"joins-waiter", joins_waiter},
                     {"slow-holders", slow_holders}},
                    arguments[1]);
}
