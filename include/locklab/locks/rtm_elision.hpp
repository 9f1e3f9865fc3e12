/// Lock elision: run the section as a hardware transaction that only reads the lock, and take the
/// lock for real when transactions keep aborting. Rajwar and Goodman, MICRO 2001, on Intel's RTM.
/// Where transactions do not commit, this is just the ttas lock.
///
/// Order:    none.
/// Waiting:  none while sections touch different lines; otherwise as ttas.
/// Choose:   a coarse lock over data that threads seldom share. try_lock() on an elided lock,
///           like any system call in the section, aborts the transaction.
#pragma once

#include <locklab/locks/ttas.hpp>

namespace locklab {

template <class Platform>
class BasicRtmElisionLock {
public:
    /// Only running totals, for the abort rate.
    struct Node {
        std::uint64_t started = 0;
        std::uint64_t aborted = 0;
    };

    void lock(Node& node) noexcept {
        for (unsigned attempt = 0; attempt < attempts && Platform::has_transactions(); ++attempt) {
            // Starting while the lock is held would abort, and drag everyone onto the lock.
            lock_.wait_until_free();
            ++node.started;
            if (Platform::begin_transaction()) {
                // This read puts the lock in the transaction, so whoever takes it aborts us.
                if (lock_.looks_free()) {
                    return;
                }
                Platform::abort_transaction(); // Resumes at begin_transaction(), which then fails.
            }
            ++node.aborted;
        }
        lock_.lock();
    }

    void lock() noexcept { lock(Platform::template per_thread<Node>()); }

    [[nodiscard]] bool try_lock() noexcept {
        if (Platform::has_transactions()) {
            Platform::abort_transaction(); // If we hold this lock by elision, it only looks free.
        }
        return lock_.try_lock();
    }

    /// A lock that its holder finds free was elided. Noting that in the lock would be a write,
    /// and would make every two transactions conflict.
    void unlock() noexcept { lock_.looks_free() ? Platform::commit_transaction() : lock_.unlock(); }

    [[nodiscard]] bool try_lock(Node& /*node*/) noexcept { return try_lock(); }
    void unlock(Node& /*node*/) noexcept { unlock(); }

private:
    static constexpr unsigned attempts = 3;

    BasicTtasLock<Platform> lock_;
};

using RtmElisionLock = BasicRtmElisionLock<NativePlatform>;

} // namespace locklab
