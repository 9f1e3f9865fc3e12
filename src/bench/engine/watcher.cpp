#include "bench/engine/watcher.hpp"

#include "base/stats/summary.hpp"

#include <algorithm>
#include <utility>

#include <sched.h>

namespace locklab {

/// Its lock protects it. Atomic, because the lock may be broken.
struct Watcher::LockLog {
    std::atomic<std::uint32_t> inside;
    std::atomic<std::uint32_t> last_thread;
    std::atomic<std::uint32_t> last_node;
    std::atomic<std::uint32_t> streak;
};

namespace {

constexpr auto relaxed = std::memory_order_relaxed;

} // namespace

Watcher::Watcher(const LockAccess& inner, const Options& options)
    : inner_(inner.calls), hands_{Hand{.watcher = this, .node = inner.nodes[0]},
                                  Hand{.watcher = this, .node = inner.nodes[1]}},
      options_(options), thread_(options.thread + 1), random_(options.seed),
      until_sample_{1 + random_.below(options.strides[0]), 1 + random_.below(options.strides[1])} {
    // Written once now, so that storing samples seldom causes a page fault.
    constexpr std::size_t usual_most = 1024;
    samples_.resize(usual_most);
    samples_.clear();
}

Nanoseconds Watcher::cost_with(Options options) {
    const std::atomic<Phase> phase{Phase::measuring};
    LockLog log{};
    options.phase = &phase;
    options.log_offset = 0;
    options.strides.fill(std::ranges::max(options.strides));
    const LockCall nothing = [](void*, void*) {};
    const LockAccess bare{.calls = {nothing, nothing, nothing, nothing}};
    Watcher watcher(bare, options);
    // Between delays, as in a workload, since their fences keep the two from overlapping.
    const auto time_turn = [&log](const LockAccess& access) {
        constexpr int turns = 64;
        const Clock::time_point start = Clock::now();
        for (int turn = 0; turn < turns; ++turn) {
            access.calls.acquire(&log, access.nodes[0]);
            spin(1);
            access.calls.release(&log, access.nodes[0]);
            spin(1);
        }
        return Nanoseconds(Clock::now() - start).count() / turns;
    };
    std::vector<double> costs(7);
    std::ranges::generate(costs, [&] { return time_turn(watcher.access()) - time_turn(bare); });
    return Nanoseconds(std::max(0.0, median(costs)));
}

LockAccess Watcher::access() {
    const bool shares = inner_.has_shared_side();
    return {.calls = {.acquire = acquire<false, false>,
                      .release = release<false, false>,
                      .acquire_shared = shares ? acquire<true, true> : acquire<true, false>,
                      .release_shared = shares ? release<true, true> : release<true, false>,
                      .delegate = inner_.delegate != nullptr ? delegate<false> : nullptr,
                      .delegate_reading = delegate<true>},
            .nodes = {&hands_.front(), &hands_.back()}};
}

Watched Watcher::take() {
    if (most_ticks_ > 0) {
        const Nanoseconds rough(static_cast<double>(std::exchange(most_ticks_, 0)) /
                                options_.ticks_per_ns);
        watched_.longest_wait = std::max(watched_.longest_wait, rough);
    }
    return std::exchange(watched_, {});
}

Watcher::LockLog& Watcher::log_of(void* lock) const {
    static_assert(sizeof(LockLog) <= Setup::watcher_room);
    return *reinterpret_cast<LockLog*>(static_cast<std::byte*>(lock) + options_.log_offset);
}

inline bool Watcher::is_time_to_sample(bool is_read) {
    std::uint32_t& left = until_sample_[is_read ? 1 : 0];
    if (--left != 0) {
        return false;
    }
    // At random, so that samples cannot fall in step with the lock's own rhythm.
    left = 1 + random_.below((2 * options_.strides[is_read ? 1 : 0]) - 1);
    return true;
}

template <bool Reads, bool Shared>
void Watcher::acquire(void* lock, void* hand_address) {
    Hand& hand = *static_cast<Hand*>(hand_address);
    Watcher& self = *hand.watcher;
    const LockCall take_lock = Shared ? self.inner_.acquire_shared : self.inner_.acquire;
    LockLog& log = self.log_of(lock);
    std::uint32_t inside = 0;
    std::int64_t ticks = 0;
    if (self.is_time_to_sample(Reads)) {
        const Clock::time_point asked = Clock::now();
        take_lock(lock, hand.node);
        hand.sample = Clock::now() - asked;
        inside = log.inside.load(relaxed);
    } else if (self.options_.ticks_per_ns != 0) {
        const std::uint64_t asked = arch::ticks();
        take_lock(lock, hand.node);
        // First, so that reading the counter overlaps this load's miss.
        inside = log.inside.load(relaxed);
        ticks = static_cast<std::int64_t>(arch::ticks() - asked);
    } else {
        take_lock(lock, hand.node);
        inside = log.inside.load(relaxed);
    }
    self.overlaps_ += inside == 0 ? 0U : 1U;
    if constexpr (!Shared) {
        log.inside.store(self.thread_, relaxed);
    }
    const Phase phase = self.options_.phase->load(relaxed);
    if (phase == Phase::measuring) [[likely]] {
        self.most_ticks_ = std::max(self.most_ticks_, ticks);
        if constexpr (!Shared) {
            self.count(log_succession(log, self.thread_, self.current_node()));
        }
    } else {
        if (phase == Phase::stopped && (hand.sample || ticks > 0)) {
            self.note_late_wait(
                hand.sample ? Nanoseconds(*hand.sample)
                            : Nanoseconds(static_cast<double>(ticks) / self.options_.ticks_per_ns),
                hand.sample.has_value(), Reads);
        }
        hand.sample.reset();
    }
}

template <bool Reads, bool Shared>
void Watcher::release(void* lock, void* hand_address) {
    Hand& hand = *static_cast<Hand*>(hand_address);
    Watcher& self = *hand.watcher;
    LockLog& log = self.log_of(lock);
    self.overlaps_ += log.inside.load(relaxed) == (Shared ? 0 : self.thread_) ? 0U : 1U;
    if constexpr (!Shared) {
        log.inside.store(0, relaxed);
    }
    (Shared ? self.inner_.release_shared : self.inner_.release)(lock, hand.node);
    if (hand.sample) {
        self.keep_sample(*hand.sample, Reads);
        hand.sample.reset();
    }
}

/// The wait is the whole call but for the section itself, so a combiner's includes its work for
/// others. A hand-over is a change in whose section runs.
template <bool Reads>
void Watcher::delegate(void* lock, void* hand_address, SectionCall section) {
    const Hand& hand = *static_cast<Hand*>(hand_address);
    Watcher& self = *hand.watcher;
    const bool is_sample = self.is_time_to_sample(Reads);
    const bool is_timed = is_sample || self.options_.ticks_per_ns != 0;
    const auto now = [is_sample, is_timed]() -> std::int64_t {
        if (is_sample) {
            return Clock::now().time_since_epoch().count();
        }
        return is_timed ? static_cast<std::int64_t>(arch::ticks()) : 0;
    };
    // All that the section needs of this thread, so that another one fetches few lines to run it.
    struct Visit {
        Succession succession;
        std::int64_t length = 0;
        bool overlapped = false;
    } visit;
    auto watched = [&visit, &log = self.log_of(lock), section, now, thread = self.thread_,
                    node = self.current_node()] {
        const std::int64_t start = now();
        const bool was_empty = log.inside.load(relaxed) == 0;
        log.inside.store(thread, relaxed);
        visit.succession = log_succession(log, thread, node);
        section();
        visit.overlapped = !was_empty || log.inside.load(relaxed) != thread;
        log.inside.store(0, relaxed);
        visit.length = now() - start;
    };
    const std::int64_t asked = now();
    self.inner_.delegate(lock, hand.node, SectionCall::to(watched));
    const std::int64_t wait = std::max<std::int64_t>(0, now() - asked - visit.length);

    self.overlaps_ += visit.overlapped ? 1U : 0U;
    const Phase phase = self.options_.phase->load(relaxed);
    if (phase == Phase::measuring) [[likely]] {
        self.count(visit.succession);
        if (is_sample) {
            // The clock was read twice outside the section, where keep_sample() allows for once.
            self.keep_sample(Clock::duration(wait) -
                                 std::chrono::round<Clock::duration>(self.options_.clock_cost),
                             Reads);
        } else {
            self.most_ticks_ = std::max(self.most_ticks_, wait);
        }
    } else if (phase == Phase::stopped && is_timed) {
        self.note_late_wait(
            is_sample ? Nanoseconds(Clock::duration(wait))
                      : Nanoseconds(static_cast<double>(wait) / self.options_.ticks_per_ns),
            is_sample, Reads);
    }
}

void Watcher::note_late_wait(Nanoseconds wait, bool is_sample, bool is_read) {
    if (!late_wait_) {
        late_wait_ = {.asked = Clock::now() - std::chrono::round<Clock::duration>(wait),
                      .is_sample = is_sample,
                      .is_read = is_read};
    }
}

inline unsigned Watcher::current_node() const {
    if (options_.node_of_cpu.empty()) {
        return options_.node;
    }
    const auto cpu = static_cast<std::size_t>(::sched_getcpu());
    return cpu < options_.node_of_cpu.size() ? options_.node_of_cpu[cpu] : options_.node;
}

inline Watcher::Succession Watcher::log_succession(LockLog& log, std::uint32_t thread,
                                                   unsigned node) {
    const std::uint32_t last = log.last_thread.load(relaxed);
    const std::uint32_t before = last == thread ? log.streak.load(relaxed) : 0;
    const Succession succession{.last_thread = last,
                                .crossed_nodes = log.last_node.load(relaxed) != node,
                                .streak = std::max(before, before + 1)};
    log.streak.store(succession.streak, relaxed);
    log.last_thread.store(thread, relaxed);
    log.last_node.store(node, relaxed);
    return succession;
}

inline void Watcher::count(const Succession& succession) {
    if (succession.last_thread != 0) {
        ++watched_.successions;
        watched_.handoffs += succession.last_thread == thread_ ? 0U : 1U;
        watched_.node_handoffs += succession.crossed_nodes ? 1U : 0U;
    }
    watched_.longest_streak = std::max<std::uint64_t>(watched_.longest_streak, succession.streak);
}

void Watcher::keep_sample(Clock::duration wait, bool is_read) {
    const Nanoseconds net = std::max(wait - options_.clock_cost, Nanoseconds{});
    samples_.push_back({.wait_ns = static_cast<float>(net.count()), .is_read = is_read});
    ++watched_.samples;
    watched_.longest_wait = std::max(watched_.longest_wait, net);
}

} // namespace locklab
