/// Telling a wait for a lock from idleness.
#pragma once

#include "profile/runtimes/runtimes.hpp"
#include "result/diagnosis.hpp"

#include <map>

namespace locklab {

class Waits {
public:
    explicit Waits(const samples::Samples& samples);

    [[nodiscard]] const StackMeaning& meaning(samples::StackId stack, samples::WordId word) const;

    [[nodiscard]] ThreadActivity activity_of(const samples::Sleep& sleep) const;

    /// Whether the threads that sleep on it mostly do so to take a lock.
    [[nodiscard]] bool is_lock(samples::WordId word) const {
        return by_word_.at(word) == ThreadActivity::lock_wait;
    }

private:
    const samples::Samples* samples_;
    mutable std::map<std::pair<samples::StackId, std::string_view>, StackMeaning> meanings_;
    std::vector<ThreadActivity> by_word_;
};

/// Whether frames of this kind are waiting for a lock, whatever they sleep on.
bool is_locking(WaitKind kind);

inline constexpr std::string_view address_space_lock =
    "the kernel's address-space lock (mmap_lock)";

/// The kernel's lock that a thread sleeps on. Empty if it sleeps on none.
std::string kernel_lock_in(const samples::Sleep& sleep, const samples::Word& word);

} // namespace locklab
