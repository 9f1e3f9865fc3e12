/// Malthusian lock: MCS that sets surplus waiters aside, so that few threads go round.
/// MCSCR with spin-then-park waiting, from Dice, "Malthusian Locks", EuroSys 2017. The paper brings
/// back the oldest at random, at one release in 1,000. This counts to that mean, for a bound.
///
///     holder -> waiter -> waiter <- tail
///       `-> set aside: newest <-> oldest
///
/// Order:    a waiter with another behind it is set aside. The newest of those comes back when the
///           queue is empty, and the oldest after every MaxTurns acquisitions.
/// Waiting:  on the waiter's own line for a few microseconds, then asleep in the kernel.
/// Choose:   far more threads than the lock can serve, if some may wait for long.
#pragma once

#include <locklab/locks/detail/grant.hpp>
#include <locklab/locks/detail/mcs_queue.hpp>
#include <locklab/standard_lock.hpp>

#include <utility>

namespace locklab {

template <class Platform, unsigned MaxTurns = 1000, unsigned Spins = steps_worth_a_sleep>
class BasicMalthusianLock {
public:
    struct Node;

private:
    /// The links beyond its two ends are stale, and are never followed.
    struct Aside {
        Node* newest = nullptr;
        Node* oldest = nullptr;
        unsigned turns = 0;
    };

public:
    struct alignas(arch::isolation) Node {
        typename Platform::template Atomic<Node*> next{nullptr};
        typename Platform::template Atomic<std::uint32_t> state{detail::grant::spinning};
        /// Written by the previous holder, before its grant.
        typename Platform::template Plain<Aside> aside{Aside{}};
        typename Platform::template Plain<Node*> newer{nullptr};
        typename Platform::template Plain<Node*> older{nullptr};
    };

    void lock(Node& node) noexcept {
        node.aside = Aside{};
        if (!queue_.join(node, [&] {
                node.state.store(detail::grant::spinning, std::memory_order_relaxed);
            })) {
            detail::grant::wait<Platform, Spins>(node.state);
        }
    }

    [[nodiscard]] bool try_lock(Node& node) noexcept {
        node.aside = Aside{};
        return queue_.join_if_empty(node);
    }

    void unlock(Node& node) noexcept {
        Aside aside = node.aside;
        const bool is_due = aside.oldest != nullptr &&
                            ++aside.turns >= limit_of<Platform>(Limit::max_turns, MaxTurns);
        Node* next = nullptr;
        if (is_due ||
            (aside.newest != nullptr && node.next.load(std::memory_order_relaxed) == nullptr)) {
            next = take_back(aside, is_due);
            next->next.store(nullptr, std::memory_order_relaxed);
            if (Node* behind = queue_.leave(node, next)) {
                next->next.store(behind, std::memory_order_relaxed);
            }
        } else if (next = queue_.leave(node); next == nullptr) {
            return;
        } else if (Node* second = next->next.load(std::memory_order_acquire)) {
            set_aside(aside, *std::exchange(next, second));
        }
        next->aside = aside;
        detail::grant::give<Platform>(&next->state);
    }

private:
    static void set_aside(Aside& aside, Node& node) noexcept {
        node.older = aside.newest;
        if (aside.newest == nullptr) {
            aside.oldest = &node;
        } else {
            aside.newest->newer = &node;
        }
        aside.newest = &node;
    }

    static Node* take_back(Aside& aside, bool is_oldest) noexcept {
        Node* node = is_oldest ? aside.oldest : aside.newest;
        if (aside.oldest == aside.newest) {
            aside = {};
        } else if (is_oldest) {
            aside = {.newest = aside.newest, .oldest = node->newer, .turns = 0};
        } else {
            aside.newest = node->older;
        }
        return node;
    }

    detail::McsQueue<Platform, Node> queue_;
};

using MalthusianLock = StandardLock<BasicMalthusianLock<NativePlatform>>;

} // namespace locklab
