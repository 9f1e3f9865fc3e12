/// locklab's end of the library that swaps mutexes.
#pragma once

#include "base/os/descriptor.hpp"
#include "profile/session/launch.hpp"
#include "profile/tryout/candidates.hpp"

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace locklab {

/// The mutexes of one run, or its read-write locks.
struct Fates {
    std::uint64_t swapped = 0;
    /// By the reason, in words. With native_lock, those that could be swapped are `not_selected`.
    std::map<std::string, std::uint64_t> not_swapped{};

    static constexpr const char* not_selected = "not selected";
    static constexpr const char* no_room = "beyond the memory limit";
};

/// What the library met in one run.
struct LockCounts {
    unsigned processes = 0;
    /// Complete only for a run with native_lock.
    unsigned most_threads = 0;
    Fates mutexes{};
    Fates rwlocks{};
};

class Swapper {
public:
    Swapper();

    /// From now on, swaps only what these select.
    void restrict_to(std::string selectors) { selectors_ = std::move(selectors); }

    /// The environment for one run with the library loaded. The counts start afresh.
    [[nodiscard]] std::vector<std::string> prepare_run(const Candidate& lock) const;
    [[nodiscard]] LockCounts counts() const;

    /// The same for a shell, to run the program without locklab.
    [[nodiscard]] std::string shell_environment(const Candidate& lock) const;

private:
    PreloadedLibrary library_;
    Descriptor counts_;
    std::string selectors_;
};

} // namespace locklab
