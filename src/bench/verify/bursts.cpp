#include "bench/verify/bursts.hpp"

#include "machine/system/clock.hpp"

#include <locklab/platform.hpp>

#include <cmath>
#include <csignal>
#include <deque>
#include <thread>
#include <utility>

#include <sched.h>
#include <sys/prctl.h>

namespace locklab {
namespace {

using namespace std::chrono_literals;
using State = CheckBoard::State;
using Phase = CheckBoard::Phase;

constexpr auto relaxed = std::memory_order_relaxed;

/// However short the time, there are this many. In them every holder sleeps, so that all the others
/// are waiting when it lets go.
constexpr unsigned opening_bursts = 4;

[[noreturn]] void end_check(CheckBoard& board, State state, std::string_view reason = {}) {
    for (State running = State::running;
         !board.state.compare_exchange_strong(running, State::ending);) {
        ::pause(); // Another thread is already ending the process.
    }
    reason.copy(board.reason.data(), board.reason.size() - 1);
    board.state = state;
    ::_exit(0);
}

template <class Work>
void end_check_on_error(CheckBoard& board, Work work) {
    try {
        work();
    } catch (const Error& error) {
        end_check(board, State::refused, error.with_hint());
    } catch (const std::exception& error) {
        end_check(board, State::threw, error.what());
    }
}

void nap(std::chrono::nanoseconds length) {
    const timespec time{.tv_sec = 0, .tv_nsec = length.count()};
    ::nanosleep(&time, nullptr);
}

/// Room for 16,384 CPUs.
using CpuMask = std::array<cpu_set_t, 16>;

CpuMask own_cpus() {
    CpuMask mask{};
    ::sched_getaffinity(0, sizeof mask, mask.data());
    return mask;
}

unsigned usable_cpus() {
    return static_cast<unsigned>(CPU_COUNT_S(sizeof(CpuMask), own_cpus().data()));
}

/// It spins at first, so that threads leave it together, and then sleeps, so that a hang shows
/// whether the lock's own waiters do.
class Meeting {
public:
    explicit Meeting(unsigned threads) : threads_(threads) {}

    /// The last to come runs `between` before any goes on.
    template <class Between>
    void attend(Between between) {
        const std::uint32_t held = held_;
        if (++present_ == threads_) {
            present_ = 0;
            between();
            ++held_;
            NativePlatform::wake_all(&held_);
        }
        for (unsigned turn = 0; held_ == held; ++turn) {
            if (turn < 50) {
                std::this_thread::yield();
            } else {
                NativePlatform::sleep_if(held_, held);
            }
        }
    }

private:
    unsigned threads_;
    std::atomic<unsigned> present_{0};
    std::atomic<std::uint32_t> held_{0};
};

/// What one lock protects.
struct Ledger {
    /// The thread that is inside to write, from 1.
    Guarded writer;
    Guarded writes;
};

struct Contest {
    const Check& check;
    const LockType& type;
    LockTable locks;
    CheckBoard& board;
    unsigned threads;
    Clock::time_point deadline;
    Random random;
    /// In nanoseconds, until a holder has taken it.
    std::atomic<std::int64_t> long_hold;
    Meeting meeting{threads};
    unsigned burst = 0;
    unsigned cpus = std::max(2U, usable_cpus());
    Clock::time_point burst_began = Clock::now();
    Clock::duration crowded_surplus{};
    /// By thread and lock.
    std::vector<std::array<std::uint64_t, LockAccess::hands>> writes{threads};

    [[nodiscard]] bool is_opening() const {
        return check.dwell == Dwell::anyhow && burst <= opening_bursts;
    }

    /// While no thread is at the lock.
    void next_burst() {
        for (std::uint32_t lock = 0; lock < locks.count; ++lock) {
            std::uint64_t made = 0;
            for (const auto& own : writes) {
                made += own.at(lock);
            }
            if (const Audit audit = Audit::of_total(made, locks.data<Ledger>(lock)->writes.get());
                !audit.problem.empty()) {
                end_check(board, State::violated, audit.problem);
            }
        }
        if (++burst > opening_bursts && Clock::now() > deadline) {
            end_check(board, State::passed);
        }
        board.contenders = choose_contenders();
    }

    /// A fair spinlock with too few CPUs takes a time slice for each turn, so that such bursts
    /// alone would be very few. They get half of the time.
    unsigned choose_contenders() {
        const Clock::time_point now = Clock::now();
        const Clock::duration last = now - std::exchange(burst_began, now);
        crowded_surplus += board.contenders > cpus ? last : -last;
        if (check.threads == 0 || check.is_crowded || is_opening()) {
            return threads;
        }
        return 2 +
               random.below((crowded_surplus.count() > 0 ? std::min(threads, cpus) : threads) - 1);
    }
};

class Contender {
public:
    Contender(Contest& contest, unsigned index, std::uint64_t seed)
        : contest_(contest), check_(contest.check), seat_(contest.board.seats.at(index)),
          index_(index), random_(seed), memory_({}, seed) {
        for (void*& node : nodes_) {
            node = contest.type.make_node(memory_);
        }
    }

    [[noreturn]] void run() {
        for (;;) {
            contest_.meeting.attend([&] { contest_.next_burst(); });
            const unsigned turns = contest_.is_opening() ? 1 : 1 + random_.below(check_.most_turns);
            for (unsigned turn = 0;
                 turn < turns && index_ < contest_.board.contenders.load(relaxed); ++turn) {
                check_.holds_two_locks ? take_both()
                                       : take_one(check_.has_readers && random_.below(3) != 0);
                seat_.phase.store(Phase::outside, relaxed);
                seat_.turns.store(seat_.turns.load(relaxed) + 1, relaxed);
                // A fair spinlock may need a time slice for each turn. Reading the clock is also a
                // pause of uneven length, in which the lock can fall free.
                if (random_.below(4) == 0 && Clock::now() > contest_.deadline) {
                    break;
                }
            }
        }
    }

private:
    void dwell() {
        const std::uint32_t draw = random_.below(1024);
        if (const std::int64_t long_hold =
                contest_.is_opening() ? contest_.long_hold.exchange(0, relaxed) : 0) {
            nap(std::chrono::nanoseconds(long_hold));
        } else if (contest_.is_opening() || (check_.dwell == Dwell::anyhow && draw < 8)) {
            // Long enough for a waiter that spins at first to give up.
            nap(1500us);
        } else if (check_.dwell == Dwell::anyhow && draw < 256) {
            nap(draw * 200ns);
        } else if (check_.dwell != Dwell::briefly && draw < 512) {
            std::this_thread::yield();
        } else {
            // Any length up to some microseconds, to fall in each gap of a waiter's way to sleep.
            spin(random_.below(1U << random_.below(check_.dwell == Dwell::briefly ? 8 : 13)));
        }
    }

    void expect(bool holds, std::string_view otherwise) {
        if (!holds) {
            end_check(contest_.board, State::violated, otherwise);
        }
    }

    void write_under(std::uint32_t lock) {
        Ledger& ledger = *contest_.locks.data<Ledger>(lock);
        const std::string_view overlap = "two threads were inside the lock at once";
        seat_.phase.store(Phase::holding, relaxed);
        expect(ledger.writer.get() == 0, overlap);
        ledger.writer.set(index_ + 1);
        const std::uint64_t before = ledger.writes.get();
        dwell();
        expect(ledger.writer.get() == index_ + 1, overlap);
        ledger.writes.set(before + 1);
        ledger.writer.set(0);
        ++contest_.writes[index_].at(lock);
        seat_.phase.store(Phase::releasing, relaxed);
    }

    void read_under(std::uint32_t lock) {
        const Ledger& ledger = *contest_.locks.data<Ledger>(lock);
        const std::string_view overlap = "a reader and a writer were inside the lock at once";
        seat_.phase.store(Phase::holding, relaxed);
        const std::uint64_t before = ledger.writes.get();
        expect(ledger.writer.get() == 0, overlap);
        dwell();
        expect(ledger.writer.get() == 0 && ledger.writes.get() == before, overlap);
        seat_.phase.store(Phase::releasing, relaxed);
    }

    void take_one(bool only_reads) {
        const LockCalls& calls = contest_.type.calls;
        void* lock = contest_.locks.lock(0);
        seat_.phase.store(Phase::asking, relaxed);
        if (calls.delegate != nullptr) {
            auto section = [&] { write_under(0); };
            calls.delegate(lock, nodes_[0], SectionCall::to(section));
            return;
        }
        (only_reads ? calls.acquire_shared : calls.acquire)(lock, nodes_[0]);
        only_reads ? read_under(0) : write_under(0);
        (only_reads ? calls.release_shared : calls.release)(lock, nodes_[0]);
    }

    /// Always in one order, but either may be left out, have either node, and be released first.
    void take_both() {
        const LockCalls& calls = contest_.type.calls;
        const std::uint32_t left_out = random_.below(6);
        const std::uint32_t swap = random_.below(2);
        for (std::uint32_t lock = 0; lock < 2; ++lock) {
            if (lock != left_out) {
                seat_.phase.store(Phase::asking, relaxed);
                calls.acquire(contest_.locks.lock(lock), nodes_.at(lock ^ swap));
            }
        }
        const std::uint32_t first = random_.below(2);
        for (const std::uint32_t lock : {first, 1 - first}) {
            if (lock != left_out) {
                write_under(lock);
                calls.release(contest_.locks.lock(lock), nodes_.at(lock ^ swap));
            }
        }
    }

    Contest& contest_;
    const Check& check_;
    CheckBoard::Seat& seat_;
    unsigned index_;
    Random random_;
    Arena memory_;
    std::array<void*, LockAccess::hands> nodes_{};
};

void keep_to_two_cpus() {
    CpuMask mask = own_cpus();
    for (std::size_t cpu = 0, kept = 0; cpu < 8 * sizeof mask; ++cpu) {
        if (CPU_ISSET_S(cpu, sizeof mask, mask.data()) && ++kept > 2) {
            CPU_CLR_S(cpu, sizeof mask, mask.data());
        }
    }
    ::sched_setaffinity(0, sizeof mask, mask.data());
}

/// Each signal ends a sleep early, and stops its thread for a while at whatever instruction.
[[noreturn]] void interrupt_for_ever(std::deque<std::thread>& threads, Random& random) {
    struct sigaction action{};
    action.sa_handler = [](int) {
        const int callers_errno = errno;
        nap(5us);
        errno = callers_errno;
    };
    ::sigaction(SIGURG, &action, nullptr);
    for (;;) {
        nap(random.below(100) * 1us);
        ::pthread_kill(
            threads[random.below(static_cast<std::uint32_t>(threads.size()))].native_handle(),
            SIGURG);
    }
}

[[noreturn]] void hold_contest(const LockEntry& lock, const Check& check, unsigned threads,
                               const CheckLimits& limits, CheckBoard& board) {
    ::prctl(PR_SET_TIMERSLACK, 1UL);
    if (check.is_crowded) {
        keep_to_two_cpus();
    }
    Random random(limits.seed);
    const LockType type = lock.is_plugin() ? lock.load_type() : lock.type;
    const Parameters none;
    Setup setup(
        {.parameters = &none, .lock_type = &type, .threads = threads, .seed = random.next()});
    const auto long_hold = std::min<Nanoseconds>({limits.duration / 3, limits.timeout / 4, 500ms});
    Contest contest{.check = check,
                    .type = type,
                    .locks = setup.make_locks(LockAccess::hands, sizeof(Ledger)),
                    .board = board,
                    .threads = threads,
                    .deadline = Clock::now() + std::chrono::ceil<Clock::duration>(limits.duration),
                    .random = Random(random.next()),
                    .long_hold =
                        check.opens_with_a_long_hold ? std::llround(long_hold.count()) : 0};
    std::deque<std::thread> running;
    try {
        for (unsigned index = 0; index < threads; ++index) {
            running.emplace_back([&, index, seed = random.next()] {
                end_check_on_error(board, [&] { Contender(contest, index, seed).run(); });
            });
        }
    } catch (const std::system_error& error) {
        end_check(board, State::refused,
                  "cannot start its threads: " + error.code().message() +
                      "; raise `ulimit -u` or `ulimit -v`");
    }
    if (check.is_interrupted) {
        interrupt_for_ever(running, random);
    }
    for (;;) {
        ::pause();
    }
}

} // namespace

void run_bursts(const LockEntry& lock, const Check& check, unsigned threads,
                const CheckLimits& limits, CheckBoard& board) {
    end_check_on_error(board, [&] { hold_contest(lock, check, threads, limits, board); });
    ::_exit(0);
}

} // namespace locklab
