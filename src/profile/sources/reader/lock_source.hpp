/// Where a recorded lock comes from, in terms that hold for another run of the same program.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace locklab {

struct ModuleOffset {
    std::string path;
    std::uint64_t offset = 0;
};

struct LockSource {
    /// As in a profile.
    std::string name;
    std::string exact_name;
    bool is_mutex = false;
    bool is_rwlock = false;
    /// For a lock in a module's data: where it is, and the first and last lock seen in its
    /// variable.
    std::optional<ModuleOffset> global{};
    std::uint64_t variable_start = 0;
    std::uint64_t variable_last = 0;
    /// For any other: the return addresses of the call that made it or first used it, from the
    /// innermost to the last that its name shows.
    bool seen_made = false;
    std::vector<ModuleOffset> calls{};
};

} // namespace locklab
