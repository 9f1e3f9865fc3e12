/// Locks that name no holder: what the code of a thread's callers says that it has taken.
#pragma once

#include "profile/sources/sampler/watch.hpp"

namespace locklab {

class TakenLocks {
public:
    /// From the thread's stack, or if it is running its latest sample.
    TakenLocks(Watch& watch, const FoundTask& thread);

    /// Whether a caller has taken a read lock that may be this one. With `is_strict`, any call
    /// since that might have released it counts as a release.
    bool has_read_lock(std::uint64_t lock, bool is_strict);

    /// Whether a caller has waited for this very semaphore, and has not posted it.
    bool has_semaphore(std::uint64_t semaphore);

    /// Whether a caller has called the function in which others wait, or has swapped the word and
    /// will write it again.
    bool has_futex(std::uint64_t word, std::uint64_t waiting_function);

    /// The start of the innermost function outside the system's libraries. 0 if there is none.
    std::uint64_t own_function();

private:
    std::string name_of(const Step& step);
    /// Whether a call is to a function with one of these endings, or to one that calls such.
    bool reaches(const Step& step, std::initializer_list<std::string_view> endings, int depth);

    CodeReader* code_;
    AddressSpace* memory_;
    std::vector<std::uint64_t> frames_;
};

} // namespace locklab
