/// What the sampler could not see, and the command that would let it.
#pragma once

#include "profile/evidence/evidence.hpp"
#include "profile/native/modules.hpp"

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

/// Why something cannot be seen, and a command that lifts that, if one does.
struct Obstacle {
    std::string text{};
    std::string command{};
};

// `error` is the errno of the refusal.
Obstacle why_no_sleeps(int error, const Rights& rights);
Obstacle why_no_clock(int error, const Rights& rights);
sampled::Gap unseen_sleeps(int error, const Rights& rights);
sampled::Gap unseen_cpu(int error, const Rights& rights);
sampled::Gap unseen_holders();
sampled::Gap unseen_sockets();

/// For code whose waits are out of sight, and files that changed after they were opened.
void add_gaps_of_modules(Modules& modules, std::vector<sampled::Gap>& gaps);

} // namespace locklab
