#include "bench/engine/watcher.hpp"

#include <algorithm>

namespace locklab {

/// Lies just before its lock, which protects it. Atomic, because the lock may be broken.
struct Watcher::LockLog {
    std::atomic<std::uint32_t> inside;
    std::atomic<std::uint32_t> last_thread;
    std::atomic<std::uint32_t> last_node;
    std::atomic<std::uint64_t> streak;

    static LockLog& of(void* lock) {
        return *reinterpret_cast<LockLog*>(static_cast<std::byte*>(lock) - arch::isolation);
    }
};

namespace {

constexpr auto relaxed = std::memory_order_relaxed;

} // namespace

void Watch::merge(const Watch& other) {
    waits_.merge(other.waits_);
    order_.successions += other.order_.successions;
    order_.handoffs += other.order_.handoffs;
    order_.node_handoffs += other.order_.node_handoffs;
    order_.longest_streak = std::max(order_.longest_streak, other.order_.longest_streak);
    overlaps_ += other.overlaps_;
}

Observation Watch::observation() const {
    Observation seen = order_;
    seen.waits = waits_.count();
    seen.wait_p50 = Nanoseconds(waits_.percentile(50));
    seen.wait_p90 = Nanoseconds(waits_.percentile(90));
    seen.wait_p99 = Nanoseconds(waits_.percentile(99));
    seen.wait_max = Nanoseconds(waits_.max());
    return seen;
}

Watcher::Watcher(const LockAccess& inner, const Window& window, unsigned thread,
                 Nanoseconds clock_cost)
    : inner_(inner.calls), hands_{Hand{.watcher = this, .node = inner.nodes[0]},
                                  Hand{.watcher = this, .node = inner.nodes[1]}},
      window_(&window), thread_(thread + 1),
      clock_cost_(std::chrono::round<Clock::duration>(clock_cost)) {}

LockAccess Watcher::access() {
    const bool shares = inner_.has_shared_side();
    return {.calls = {.acquire = acquire<false>,
                      .release = release<false>,
                      .acquire_shared = shares ? acquire<true> : acquire<false>,
                      .release_shared = shares ? release<true> : release<false>},
            .nodes = {&hands_.front(), &hands_.back()}};
}

template <bool Shared>
void Watcher::acquire(void* lock, void* hand_address) {
    Hand& hand = *static_cast<Hand*>(hand_address);
    Watcher& self = *hand.watcher;
    const unsigned node = NativePlatform::current_node();
    hand.asked = Clock::now();
    (Shared ? self.inner_.acquire_shared : self.inner_.acquire)(lock, hand.node);
    hand.granted = Clock::now();
    hand.phase = self.window_->phase.load(std::memory_order_acquire);

    LockLog& log = LockLog::of(lock);
    self.watch_.overlaps_ += log.inside.load(relaxed) == 0 ? 0U : 1U;
    if constexpr (!Shared) {
        log.inside.store(self.thread_, relaxed);
        if (hand.phase == Phase::measuring) {
            self.note_succession(log, node);
        }
    }
}

template <bool Shared>
void Watcher::release(void* lock, void* hand_address) {
    const Hand& hand = *static_cast<Hand*>(hand_address);
    Watcher& self = *hand.watcher;
    LockLog& log = LockLog::of(lock);
    self.watch_.overlaps_ += log.inside.load(relaxed) == (Shared ? 0 : self.thread_) ? 0U : 1U;
    if constexpr (!Shared) {
        log.inside.store(0, relaxed);
    }
    (Shared ? self.inner_.release_shared : self.inner_.release)(lock, hand.node);
    self.note_wait(hand);
}

void Watcher::note_succession(LockLog& log, unsigned node) {
    Observation& order = watch_.order_;
    const std::uint32_t last = log.last_thread.load(relaxed);
    if (last != 0) {
        ++order.successions;
        order.handoffs += last == thread_ ? 0U : 1U;
        order.node_handoffs += log.last_node.load(relaxed) == node ? 0U : 1U;
    }
    const std::uint64_t streak = last == thread_ ? log.streak.load(relaxed) + 1 : 1;
    order.longest_streak = std::max(order.longest_streak, streak);
    log.streak.store(streak, relaxed);
    log.last_thread.store(thread_, relaxed);
    log.last_node.store(node, relaxed);
}

/// A wait that outlasts the window counts up to its end. Leaving it out would hide a thread that
/// starved all the way through.
void Watcher::note_wait(const Hand& hand) {
    const Clock::time_point end =
        hand.phase == Phase::stopped ? std::min(hand.granted, window_->closed) : hand.granted;
    if (hand.phase != Phase::warming && end >= hand.asked) {
        const Clock::duration wait = std::max(end - hand.asked - clock_cost_, Clock::duration{});
        watch_.waits_.add(static_cast<std::uint64_t>(wait.count()));
    }
}

} // namespace locklab
