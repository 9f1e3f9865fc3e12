/// Any lock behind one interface, so that each exercise is compiled once and not once a lock.
#pragma once

#include <locklab/plugin.hpp>

#include <functional>
#include <memory>

namespace locklab {

class AnyLock {
public:
    /// One acquisition's node, or nothing for a lock without nodes.
    using Node = std::shared_ptr<void>;

    virtual ~AnyLock() = default;
    [[nodiscard]] virtual Node make_node() const = 0;
    virtual void lock(const Node& node) = 0;
    virtual bool try_lock(const Node& node) = 0;
    virtual void unlock(const Node& node) = 0;

    // Exclusive, unless the lock has a shared side.
    virtual void lock_shared(const Node& node) { lock(node); }
    virtual bool try_lock_shared(const Node& node) { return try_lock(node); }
    virtual void unlock_shared(const Node& node) { unlock(node); }
};

template <class Lock>
class ExclusiveLock : public AnyLock {
public:
    [[nodiscard]] Node make_node() const override {
        if constexpr (TakesNode<Lock>) {
            using Real = Lock::Node;
            return Node(new Real(), [](void* node) { delete static_cast<Real*>(node); });
        } else {
            return nullptr;
        }
    }

    void lock(const Node& node) override { UniformCalls<Lock>::lock(&real, node.get()); }
    void unlock(const Node& node) override { UniformCalls<Lock>::unlock(&real, node.get()); }

    bool try_lock([[maybe_unused]] const Node& node) override {
        if constexpr (TakesNode<Lock>) {
            return real.try_lock(*static_cast<Lock::Node*>(node.get()));
        } else {
            return real.try_lock();
        }
    }

protected:
    Lock real;
};

template <class Lock>
class SharedLock final : public ExclusiveLock<Lock> {
public:
    void lock_shared(const AnyLock::Node& /*node*/) override { this->real.lock_shared(); }
    bool try_lock_shared(const AnyLock::Node& /*node*/) override {
        return this->real.try_lock_shared();
    }
    void unlock_shared(const AnyLock::Node& /*node*/) override { this->real.unlock_shared(); }
};

using LockMaker = std::unique_ptr<AnyLock> (*)();

template <class Lock>
std::unique_ptr<AnyLock> make_any_lock() {
    if constexpr (HasSharedSide<Lock>) {
        return std::make_unique<SharedLock<Lock>>();
    } else {
        return std::make_unique<ExclusiveLock<Lock>>();
    }
}

} // namespace locklab
