/// A mutex for when you do not know the load: it spins, yields or sleeps as the holds call for.
///
/// A waiter backs off briefly, yields its CPU between looks for as long as the lock's patience, and
/// then sleeps. The patience is learned: an unlock that finds a sleeper sees how long that thread
/// would have had to stay awake. Spinning adapted to past waits is from Karlin, Li, Manasse and
/// Owicki, SOSP 1991, and the rescue of a starving waiter from Go's sync.Mutex.
///
///     | when a sleeper began to wait | heir asleep | heir | sleepers | locked |  patience  wins
///      31                           4       3         2        1         0
///
/// Order:    none at first. A waiter that has waited for 1 ms becomes the heir, once no other is,
///           and the next turn is its own.
/// Waiting:  reads one line ever more seldom, for 0.2 ms at most; then asleep in the kernel.
/// Choose:   by default.
#pragma once

#include <locklab/platform.hpp>

#include <chrono>
#include <utility>

namespace locklab {

/// `BriefSteps` is about the time of a few system calls, at 10 to 40 ns a step.
template <class Platform, std::uint32_t BriefSteps = 128>
class BasicSteadyLock {
public:
    void lock() noexcept {
        if (!try_lock()) [[unlikely]] {
            wait_until(no_deadline);
        }
    }

    /// Every acquire pairs with the releases in unlock() and unlock_and_wake().
    [[nodiscard]] bool try_lock() noexcept { return change(0, locked, std::memory_order_acquire); }

    template <class Rep, class Period>
    [[nodiscard]] bool try_lock_for(std::chrono::duration<Rep, Period> limit) noexcept {
        // In floating point, since the longest durations overflow in nanoseconds.
        const double limit_ns = std::chrono::duration<double, std::nano>(limit).count();
        constexpr double a_century_ns = 3e18;
        return try_lock() ||
               (limit_ns > 0 &&
                wait_until(now_ns<Platform>() + 1 +
                           static_cast<std::uint64_t>(std::min(limit_ns, a_century_ns))));
    }

    template <class Clock, class Duration>
    [[nodiscard]] bool try_lock_until(std::chrono::time_point<Clock, Duration> deadline) {
        using Span = std::chrono::duration<long double, std::nano>;
        for (;;) {
            const Span left = Span(deadline.time_since_epoch()) - Clock::now().time_since_epoch();
            if (const bool is_taken = try_lock_for(left); is_taken || left <= Span::zero()) {
                return is_taken;
            }
        }
    }

    void unlock() noexcept {
        if (!change(locked, 0, std::memory_order_release)) [[unlikely]] {
            unlock_and_wake();
        }
    }

private:
    static constexpr std::uint32_t locked = 1;
    static constexpr std::uint32_t sleepers = 2;
    static constexpr std::uint32_t heir = 4;
    static constexpr std::uint32_t heir_asleep = 8;
    /// The bits of a time in nanoseconds, shifted so that the last of them is about a microsecond.
    static constexpr std::uint32_t stamp_bits = ~std::uint32_t{15};
    static constexpr unsigned stamp_shift = 6;

    /// A wake-up idles the lock for about 10 us, which is under 5% of any longer wait.
    static constexpr std::uint64_t most_patience_ns = 200'000;
    /// A rescue can idle the lock for a wake-up too, which is 1% of this.
    static constexpr std::uint64_t starving_ns = 1'000'000;
    /// What a yield costs this thread when another takes the CPU. Time away is not spinning.
    static constexpr std::uint64_t switch_ns = 3'000;
    static constexpr std::uint64_t slowest_step_ns = 40;
    /// Behind one holder, the lock then idles for 2% of a wait.
    static constexpr std::uint32_t waited_per_gap = 32;
    /// At 10 to 40 ns a step, one line transfer for each of a thousand waiters.
    static constexpr std::uint32_t longest_gap = 4096;

    /// What a thread remembers of its waits, on any steady lock.
    struct Habit {
        std::uint32_t crowded_gap = 0;
        std::uint32_t steps_since_yield = 0;
    };

    struct Waiter {
        Habit& habit = Platform::template per_thread<Habit>();
        std::uint32_t steps = 0;
        /// The steps between looks that a crowd calls for.
        std::uint32_t crowded_gap = habit.crowded_gap;
        std::uint16_t wins_seen = 0;
        std::uint64_t began_ns = 0;
        std::uint64_t now_ns = 0;
        /// The CPU time that it has spent since it began, or was woken.
        std::uint64_t spun_ns = 0;
        bool is_heir = false;
        /// The unlock that woke it cleared `sleepers` for all, so it must set that again.
        bool has_slept = false;
    };

    bool change(std::uint32_t from, std::uint32_t to,
                std::memory_order order = std::memory_order_relaxed) noexcept {
        return state_.compare_exchange_strong(from, to, order, std::memory_order_relaxed);
    }

    /// Most waits end in the first loop, before the clock is read.
    [[gnu::noinline]] bool wait_until(std::uint64_t deadline_ns) noexcept {
        // The failed try has just brought the line here, often as the holder was leaving.
        if (try_lock()) {
            return true;
        }
        Waiter waiter{.wins_seen = wins_.load(std::memory_order_relaxed)};
        const bool is_slow =
            patience_ns() == 0 && (state_.load(std::memory_order_relaxed) & sleepers) != 0;
        bool is_taken = false;
        while (!is_taken && !is_slow && waiter.steps < BriefSteps) {
            Platform::back_off(next_gap(waiter));
            is_taken = try_lock();
        }
        is_taken = is_taken || wait_long(waiter, deadline_ns);
        waiter.habit.crowded_gap = waiter.crowded_gap / 2;
        if (is_taken) {
            wins_.store(static_cast<std::uint16_t>(waiter.wins_seen + 1),
                        std::memory_order_relaxed);
        }
        return is_taken;
    }

    bool wait_long(Waiter& waiter, std::uint64_t deadline_ns) noexcept {
        for (waiter.began_ns = waiter.now_ns = now_ns<Platform>();;) {
            const std::uint32_t state = state_.load(std::memory_order_relaxed);
            const std::uint32_t without_us =
                (waiter.is_heir ? state & ~(heir | heir_asleep) : state) |
                (waiter.has_slept ? sleepers : 0);
            if ((without_us & (locked | heir)) == 0) {
                if (change(state, without_us | locked, std::memory_order_acquire)) {
                    return true;
                }
            } else if (waiter.now_ns >= deadline_ns) {
                if (change(state, without_us)) {
                    return false;
                }
            } else if ((state & heir) == 0 && waiter.now_ns - waiter.began_ns >= starving_ns) {
                waiter.is_heir = change(state, state | heir);
            } else if (waiter.spun_ns < patience_ns()) {
                stay_awake(waiter);
            } else {
                sleep(waiter, state, deadline_ns);
            }
        }
    }

    /// Behind one holder, the gaps between looks grow slowly. They double each time that another
    /// waiter has won, so a crowd stays off the line. A thread yields whenever it has wasted what
    /// a sleep would cost, even over many waits: or those that yielded to it would wait out its
    /// time slice.
    std::uint32_t next_gap(Waiter& waiter) noexcept {
        if (note_wins(waiter)) {
            waiter.crowded_gap = std::min((2 * waiter.crowded_gap) + 4, longest_gap);
        }
        std::uint32_t& wasted = waiter.habit.steps_since_yield;
        if (wasted >= steps_worth_a_sleep) {
            wasted = 0;
            yield<Platform>();
            note_wins(waiter);
        }
        const std::uint32_t own_gap = std::min(1 + (waiter.steps / waited_per_gap), longest_gap);
        const std::uint32_t gap = std::max(own_gap, waiter.crowded_gap);
        wasted += own_gap;
        waiter.steps += gap;
        return gap;
    }

    bool note_wins(Waiter& waiter) noexcept {
        const std::uint16_t wins = wins_.load(std::memory_order_relaxed);
        return std::exchange(waiter.wins_seen, wins) != wins;
    }

    /// The heir keeps its CPU and looks often, as the lock will stand idle for it.
    void stay_awake(Waiter& waiter) noexcept {
        const std::uint32_t steps = waiter.is_heir ? 1 : next_gap(waiter);
        Platform::back_off(steps);
        const std::uint64_t before_ns = std::exchange(waiter.now_ns, now_ns<Platform>());
        waiter.spun_ns +=
            std::min(waiter.now_ns - before_ns, switch_ns + (steps * slowest_step_ns));
    }

    void sleep(Waiter& waiter, std::uint32_t state, std::uint64_t deadline_ns) noexcept {
        std::uint32_t asleep = state | (waiter.is_heir ? heir_asleep : sleepers);
        if ((state & stamp_bits) == 0) {
            asleep |= stamp_of(waiter.now_ns - waiter.spun_ns);
        }
        if (asleep == state || change(state, asleep)) {
            sleep_in<Platform>(waiter.is_heir ? heir_asleep : 0, state_, asleep, deadline_ns);
            waiter.has_slept = waiter.has_slept || !waiter.is_heir;
            waiter.now_ns = now_ns<Platform>();
            waiter.spun_ns = 0;
            waiter.steps = 0;
            note_wins(waiter);
        }
    }

    static std::uint32_t stamp_of(std::uint64_t time_ns) noexcept {
        return static_cast<std::uint32_t>(time_ns >> stamp_shift) & stamp_bits;
    }

    std::uint64_t patience_ns() noexcept {
        return std::uint64_t{1000} * patience_us_.load(std::memory_order_relaxed);
    }

    /// Waiters will outlast a wait that was short, and be half as patient after one that was not.
    void learn(std::uint32_t stamp) noexcept {
        const std::uint64_t needed_ns = std::uint64_t{stamp_of(now_ns<Platform>()) - stamp + 16}
                                        << stamp_shift;
        const std::uint64_t old_ns = patience_ns();
        const std::uint64_t new_ns =
            needed_ns > most_patience_ns ? old_ns / 2 : std::max(old_ns, 2 * needed_ns);
        patience_us_.store(static_cast<std::uint16_t>(std::min(new_ns, most_patience_ns) / 1000),
                           std::memory_order_relaxed);
    }

    /// An heir's bit stays, and keeps all others out. If the heir is awake another is woken, or
    /// a run of heirs could keep it asleep. It learns first, since the next holder may
    /// destroy the lock.
    [[gnu::noinline]] void unlock_and_wake() noexcept {
        std::uint32_t state = state_.load(std::memory_order_relaxed);
        if ((state & stamp_bits) != 0) {
            learn(state & stamp_bits);
        }
        while (!state_.compare_exchange_weak(
            state, state & ((state & heir_asleep) != 0 ? heir | sleepers : heir),
            std::memory_order_release, std::memory_order_relaxed)) {
        }
        if ((state & (heir_asleep | sleepers)) != 0) {
            wake_one_in<Platform>(state & heir_asleep, &state_);
        }
    }

    typename Platform::template Atomic<std::uint32_t> state_{0};
    typename Platform::template Atomic<std::uint16_t> patience_us_{0};
    /// Changes when a thread that had to wait takes the lock.
    typename Platform::template Atomic<std::uint16_t> wins_{0};
};

using SteadyLock = BasicSteadyLock<NativePlatform>;

} // namespace locklab
