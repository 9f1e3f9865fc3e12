/// What the sampler could not see, and the command that would let it.
#pragma once

#include "profile/evidence/samples.hpp"

#include <optional>

namespace locklab {

/// What decides whether a process may be watched.
struct Rights {
    bool is_root = false;
    bool is_same_user = true;
    bool is_in_container = false;
    std::optional<int> ptrace_scope{};
    std::optional<int> perf_paranoid{};

    static Rights over(unsigned process);
};

// `error` is the errno of the refusal.
samples::Gap unseen_sleeps(int error, const Rights& rights);
samples::Gap unseen_cpu(int error, const Rights& rights);

} // namespace locklab
