/// Watching a lock: how long acquisitions wait, who had the lock before, and whether anyone else is
/// inside. It must be light, or the lock would behave otherwise than in its timed trials.
#pragma once

#include "base/stats/random.hpp"
#include "bench/engine/slices.hpp"
#include "bench/harness/workload.hpp"

namespace locklab {

/// Wraps one thread's lock calls. The locks must have been made with room for a watcher.
class Watcher {
public:
    struct Options {
        const std::atomic<Phase>* phase = nullptr;
        unsigned thread = 0;
        /// Setup::watcher_offset().
        std::size_t log_offset = 0;
        /// By the number of each CPU. Empty if the thread stays on `node`.
        std::span<const unsigned> node_of_cpu{};
        unsigned node = 0;
        /// On average one write in this many is timed with the clock, and one read. A side that is
        /// rare, or starved, would otherwise get no samples.
        std::array<std::uint32_t, 2> strides{1, 1};
        /// Taken off each wait.
        Nanoseconds clock_cost{};
        /// If not 0, the other acquisitions are timed roughly, to find the longest wait.
        double ticks_per_ns = 0;
        std::uint64_t seed = 0;
    };

    /// A wait that ended after the window. Leaving it out would hide a thread that starved all the
    /// way through.
    struct LateWait {
        Clock::time_point asked;
        bool is_sample;
        bool is_read;
    };

    struct Sample {
        float wait_ns;
        bool is_read;
    };

    Watcher(const LockAccess& inner, const Options& options);
    Watcher(const Watcher&) = delete;
    Watcher& operator=(const Watcher&) = delete;
    ~Watcher() = default;

    /// What watching with these options adds to a lock and unlock on the calling thread's CPU.
    static Nanoseconds cost_with(Options options);

    /// To be used in place of `inner`.
    [[nodiscard]] LockAccess access();

    /// What it has counted within the window since the last call.
    Watched take();

    /// In order.
    [[nodiscard]] const std::vector<Sample>& samples() const { return samples_; }
    [[nodiscard]] const std::optional<LateWait>& late_wait() const { return late_wait_; }
    [[nodiscard]] std::uint64_t overlaps() const { return overlaps_; }

private:
    struct Hand {
        Watcher* watcher;
        void* node;
        /// A sample that is stored after the release, to keep that out of the critical section.
        std::optional<Clock::duration> sample{};
    };

    struct LockLog;

    /// One acquisition against the one before it.
    struct Succession {
        std::uint32_t last_thread = 0;
        bool crossed_nodes = false;
        std::uint32_t streak = 0;
    };

    /// A lock with no shared side takes a read as it does a write.
    template <bool Reads, bool Shared>
    static void acquire(void* lock, void* hand);
    template <bool Reads, bool Shared>
    static void release(void* lock, void* hand);
    template <bool Reads>
    static void delegate(void* lock, void* hand, SectionCall section);

    /// Under the lock.
    static Succession log_succession(LockLog& log, std::uint32_t thread, unsigned node);

    [[nodiscard]] LockLog& log_of(void* lock) const;
    bool is_time_to_sample(bool is_read);
    void note_late_wait(Nanoseconds wait, bool is_sample, bool is_read);
    [[nodiscard]] unsigned current_node() const;
    void count(const Succession& succession);
    void keep_sample(Clock::duration wait, bool is_read);

    LockCalls inner_;
    std::array<Hand, LockAccess::hands> hands_;
    Options options_;
    /// Counted from 1, since a zeroed log means "nobody".
    std::uint32_t thread_;
    Random random_;
    std::array<std::uint32_t, 2> until_sample_;
    std::int64_t most_ticks_ = 0;
    Watched watched_;
    std::vector<Sample> samples_;
    std::optional<LateWait> late_wait_;
    std::uint64_t overlaps_ = 0;
};

} // namespace locklab
