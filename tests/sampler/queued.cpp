/// Programs that wait for something other than a busy mutex. Usage: queued CASE
/// Each has a thread that keeps house, and runs until it is killed.
#include "fixture.hpp"

#include <array>
#include <condition_variable>
#include <csignal>
#include <cstdlib>
#include <future>
#include <latch>
#include <mutex>
#include <vector>

#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>

namespace {

template <class Body>
void repeat(int threads, Body body) {
    for (int index = 0; index < threads; ++index) {
        std::thread([=] {
            for (;;) {
                body();
            }
        }).detach();
    }
}

[[noreturn]] void run_on() {
    say_ready();
    for (;;) {
        std::this_thread::sleep_for(1h);
    }
}

NAMED void keep_house() {
    std::this_thread::sleep_for(100ms);
}

class Tokens {
public:
    NAMED void take() {
        std::unique_lock hold(mutex_);
        more_.wait(hold, [this] { return count_ > 0; });
        --count_;
    }

    NAMED void give() {
        {
            const std::scoped_lock hold(mutex_);
            ++count_;
        }
        more_.notify_one();
    }

private:
    std::mutex mutex_;
    std::condition_variable more_;
    int count_ = 0;
};

Tokens tokens;
std::mutex ledger;

NAMED void run_query() {
    ::usleep(20'000);
}

NAMED void borrow_connection() {
    tokens.take();
    run_query();
    tokens.give();
    compute(10);
}

void pool() {
    tokens.give();
    tokens.give();
    repeat(8, borrow_connection);
    run_on();
}

/// The same condition, and as many at work, but a producer feeds it.
void fed() {
    repeat(8, [] {
        tokens.take();
        run_query();
    });
    repeat(1, [] {
        ::usleep(10'000);
        tokens.give();
    });
    run_on();
}

NAMED void retry_ledger() {
    while (!ledger.try_lock()) {
        ::usleep(5000);
    }
}

void retry() {
    repeat(4, [] {
        retry_ledger();
        run_query();
        ledger.unlock();
        ::usleep(1000);
    });
    run_on();
}

/// It tries a lock and sleeps too, but sleeps whether or not it got the lock.
NAMED void sweep_for_ever() {
    for (;;) {
        if (ledger.try_lock()) {
            compute(1000);
            ledger.unlock();
        }
        ::usleep(5000);
    }
}

void sweep() {
    repeat(3, sweep_for_ever);
    run_on();
}

NAMED void send_record(int to) {
    const std::array<char, 4096> record{};
    if (::write(to, record.data(), record.size()) < 0) {
        std::_Exit(1);
    }
}

void with_pipe(bool is_read) {
    std::array<int, 2> ends{};
    if (::pipe(ends.data()) != 0) {
        std::_Exit(1);
    }
    if (::fork() == 0) {
        ::close(ends[1]);
        for (std::array<char, 4096> record{};
             is_read && ::read(ends[0], record.data(), record.size()) > 0;) {
            run_query();
        }
        ::pause();
    }
    ::close(ends[0]);
    repeat(3, [=] { send_record(ends[1]); });
    run_on();
}

NAMED void purge_ledger(std::chrono::milliseconds length) {
    const std::scoped_lock hold(ledger);
    std::this_thread::sleep_for(length);
}

NAMED void read_balance() {
    const std::scoped_lock hold(ledger);
    compute(10);
}

void spike() {
    repeat(1, [] {
        read_balance();
        ::usleep(1000);
    });
    repeat(1, [] {
        std::this_thread::sleep_for(3s);
        purge_ledger(400ms);
    });
    run_on();
}

/// Busy threads, one of which is held up once, after this many seconds, and prints for how long.
[[noreturn]] void one_stall(double seconds) {
    repeat(2, [] { compute(100'000); });
    repeat(1, [] {
        compute(100'000);
        const auto began = std::chrono::steady_clock::now();
        read_balance();
        if (const std::chrono::nanoseconds waited = std::chrono::steady_clock::now() - began;
            waited > 50ms) {
            std::puts(std::to_string(waited.count()).c_str());
            std::fflush(stdout);
        }
    });
    repeat(1, [=] {
        std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
        purge_ledger(100ms);
        std::this_thread::sleep_for(1h);
    });
    run_on();
}

NAMED void await_shutdown() {
    tokens.take();
    compute(10);
}

void lost_wakeup() {
    std::thread worker(await_shutdown);
    say_ready();
    worker.join();
}

NAMED void await_subtask() {
    std::promise<void> never;
    never.get_future().get();
}

void nested() {
    repeat(2, await_subtask);
    run_on();
}

NAMED void log_from_handler(int /*signal*/) {
    static HomeMade latch;
    latch.enter();
    say_ready();
    latch.enter();
}

NAMED void be_interrupted() {
    std::raise(SIGUSR1);
    compute(10);
}

void handler() {
    std::signal(SIGUSR1, log_from_handler);
    be_interrupted();
}

/// Its sessions have each taken a client, and then wait for a table instead of for that client.
void frozen_server() {
    constexpr int clients = 3;
    const int listener = ::socket(AF_UNIX, SOCK_STREAM, 0);
    const sockaddr_un address{.sun_family = AF_UNIX, .sun_path = "server.socket"};
    const auto* name = reinterpret_cast<const sockaddr*>(&address);
    if (listener < 0 || ::bind(listener, name, sizeof address) != 0 ||
        ::listen(listener, clients) != 0) {
        std::_Exit(1);
    }
    for (int index = 0; index < clients; ++index) {
        if (const int client = ::socket(AF_UNIX, SOCK_STREAM, 0);
            client < 0 || ::connect(client, name, sizeof address) != 0) {
            std::_Exit(1);
        }
    }
    repeat(clients + 1, [=] {
        ::accept(listener, nullptr, nullptr);
        await_shutdown();
    });
    run_on();
}

NAMED void ask_server(std::array<pollfd, 2> polled) {
    const std::scoped_lock hold(ledger);
    char byte = 0;
    if (::write(polled[0].fd, &byte, 1) != 1 || ::poll(polled.data(), polled.size(), -1) < 0 ||
        ::read(polled[0].fd, &byte, 1) != 1) { // NOLINT(*BlockInCriticalSection): the fault.
        std::_Exit(1);
    }
}

/// As an HTTP library does, it polls its connection beside a descriptor that would interrupt it.
void locked_client() {
    std::array<int, 2> ends{};
    if (::socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data()) != 0) {
        std::_Exit(1);
    }
    repeat(1, [=] {
        char byte = 0;
        for (; ::read(ends[1], &byte, 1) == 1; std::ignore = ::write(ends[1], &byte, 1)) {
            run_query();
        }
    });
    repeat(4, [connection = ends[0], interrupter = ::eventfd(0, 0)] {
        ask_server({{{.fd = connection, .events = POLLIN, .revents = 0},
                     {.fd = interrupter, .events = POLLIN, .revents = 0}}});
        ::usleep(1000);
    });
    run_on();
}

/// The main thread joins one whose wait always times out, and which then writes a line.
void periodic() {
    std::thread worker([] {
        std::condition_variable stopped;
        std::unique_lock hold(ledger);
        for (const int log = ::open("/dev/null", O_WRONLY);
             log >= 0 && ::write(log, "\n", 1) == 1;) {
            stopped.wait_for(hold, 100ms);
        }
    });
    say_ready();
    worker.join();
}

/// The parent took the lock, but only its child has it now.
void inherited() {
    const int first = ::open("shared.lock", O_CREAT | O_RDWR, 0600);
    ::flock(first, LOCK_EX);
    if (::fork() == 0) {
        std::this_thread::sleep_for(1h);
    }
    ::close(first);
    say_ready();
    ::flock(::open("shared.lock", O_RDWR), LOCK_EX);
}

/// Memory that was a mutex is then a futex on which idle threads wait.
void reused() {
    alignas(64) static std::array<std::byte, 64> memory;
    auto* lock = new (memory.data()) std::mutex;
    lock->lock();
    std::thread waiter([lock] { const std::scoped_lock hold(*lock); });
    say_ready();
    std::this_thread::sleep_for(300ms);
    lock->unlock();
    waiter.join();
    auto* word = new (memory.data()) std::atomic<int>(0);
    repeat(4, [word] { futex(*word, FUTEX_WAIT, 0); });
    std::this_thread::sleep_for(1h);
}

void waves() {
    constexpr int crowd = 300;
    repeat(1, [] {
        std::latch together(crowd);
        std::vector<std::jthread> threads(crowd);
        for (std::jthread& thread : threads) {
            thread = std::jthread([&] { together.arrive_and_wait(); });
        }
    });
    run_on();
}

void crowd() {
    static std::mutex journal;
    static std::latch both(2);
    repeat(300, ::pause);
    repeat(1, [] {
        const std::scoped_lock first(journal);
        both.arrive_and_wait();
        read_balance();
    });
    const std::scoped_lock first(ledger);
    both.arrive_and_wait();
    say_ready();
    const std::scoped_lock second(journal);
}

} // namespace

int main(int count, char** arguments) {
    const std::string name = count > 1 ? arguments[1] : "";
    if (name != "inherited") {
        repeat(1, keep_house);
    }
    if (name == "one-stall" && count > 2) {
        one_stall(std::strtod(arguments[2], nullptr));
    }
    return run_case({{"pool", pool},
                     {"fed", fed},
                     {"retry", retry},
                     {"sweep", sweep},
                     {"slow-reader", [] { with_pipe(true); }},
                     {"no-reader", [] { with_pipe(false); }},
                     {"spike", spike},
                     {"lost-wakeup", lost_wakeup},
                     {"nested", nested},
                     {"handler", handler},
                     {"frozen-server", frozen_server},
                     {"locked-client", locked_client},
                     {"periodic", periodic},
                     {"inherited", inherited},
                     {"reused", reused},
                     {"waves", waves},
                     {"crowd", crowd}},
                    arguments[1]);
}
