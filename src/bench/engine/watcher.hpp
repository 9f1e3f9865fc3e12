/// Watching a lock: how long each acquisition waits, who had the lock before, and whether anyone
/// else is inside.
#pragma once

#include "base/stats/histogram.hpp"
#include "bench/engine/stage.hpp"

namespace locklab {

/// What one thread, or several, saw.
class Watch {
public:
    void merge(const Watch& other);
    [[nodiscard]] Observation observation() const;
    [[nodiscard]] std::uint64_t overlaps() const { return overlaps_; }

private:
    friend class Watcher;

    Histogram waits_;
    Observation order_;
    std::uint64_t overlaps_ = 0;
};

/// Wraps one thread's lock calls. The locks must have been made with room for a watcher.
class Watcher {
public:
    Watcher(const LockAccess& inner, const Window& window, unsigned thread, Nanoseconds clock_cost);
    Watcher(const Watcher&) = delete;
    Watcher& operator=(const Watcher&) = delete;
    ~Watcher() = default;

    /// To be used in place of `inner`.
    [[nodiscard]] LockAccess access();
    [[nodiscard]] const Watch& watch() const { return watch_; }

private:
    struct Hand {
        Watcher* watcher;
        void* node;
        Clock::time_point asked{};
        Clock::time_point granted{};
        Phase phase{};
    };

    struct LockLog;

    template <bool Shared>
    static void acquire(void* lock, void* hand);
    template <bool Shared>
    static void release(void* lock, void* hand);

    void note_succession(LockLog& log, unsigned node);
    void note_wait(const Hand& hand);

    LockCalls inner_;
    std::array<Hand, LockAccess::hands> hands_;
    const Window* window_;
    /// Counted from 1, since a zeroed log means "nobody".
    std::uint32_t thread_;
    Clock::duration clock_cost_;
    Watch watch_;
};

} // namespace locklab
