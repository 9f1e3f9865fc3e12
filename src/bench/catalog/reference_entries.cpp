/// Fixed locks that every run measures beside its cases, as evidence of how fast the machine was.
/// Changing how they behave would make stored results incomparable with new ones.
#include "bench/catalog/entries.hpp"

#include <locklab/locks/mcs_park.hpp>

namespace locklab {
namespace {

/// A copy of the ticket lock, so that a regression in the catalog's cannot pass for machine drift.
class Spinning {
public:
    void lock() {
        const unsigned mine = next_.fetch_add(1, std::memory_order_relaxed);
        while (serving_.load(std::memory_order_acquire) != mine) {
            arch::relax();
        }
    }

    void unlock() {
        serving_.store(serving_.load(std::memory_order_relaxed) + 1, std::memory_order_release);
    }

private:
    std::atomic<unsigned> next_{0};
    std::atomic<unsigned> serving_{0};
};

/// Sleeps at every wait and hands over in order, so its speed is that of a wake-up.
using Sleeping = BasicMcsParkLock<NativePlatform, 0>;

template <class Lock>
LockHandle make_reference(std::string_view name) {
    return std::make_shared<const LockEntry>(
        make_entry({.name = name, .family = {}, .order = {}, .waiting = {}, .choose = {}},
                   lock_type_of<Lock>(), {}));
}

} // namespace

const LockHandle& spinning_reference() {
    static const LockHandle lock = make_reference<Spinning>("spinning");
    return lock;
}

const LockHandle& sleeping_reference() {
    static const LockHandle lock = make_reference<Sleeping>("sleeping");
    return lock;
}

} // namespace locklab
