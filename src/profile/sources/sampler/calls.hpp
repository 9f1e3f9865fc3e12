/// What a system call waits for, by its number and arguments.
#pragma once

#include "profile/evidence/identities.hpp"
#include "profile/native/address_space.hpp"

namespace locklab {

struct FutexWait {
    std::uint64_t address = 0;
    std::uint32_t value = 0;
    bool is_private = false;
    bool has_timeout = false;
    /// The kernel keeps the holder's id in the word.
    bool inherits_priority = false;
    /// As a condition variable, a semaphore or a timed lock waits, and a plain lock does not.
    bool is_bitset = false;
};

/// Nothing for other calls, and for futex calls that do not sleep.
std::optional<FutexWait> futex_wait_in(const proc::BlockedCall& call);

struct CallMeaning {
    sampled::Call call = sampled::Call::other;
    /// Those that it reads, writes, locks or polls. An epoll instance is one.
    std::vector<unsigned> descriptors{};
};

/// A poll's list is read from `memory`.
CallMeaning meaning_of(const proc::BlockedCall& call, const AddressSpace& memory);

} // namespace locklab
