/// Keeping hold of every process that a program starts, daemons included.
#pragma once

#include <map>
#include <set>
#include <string>

#include <sys/types.h>

namespace locklab {

/// The names of our descendants, by id, but for those children and their own.
std::map<pid_t, std::string> descendants_except(const std::set<pid_t>& children = {});

/// While this exists, orphans become our children instead of init's. Children that we had before,
/// as a shell's `2> >(tee log)` gives us, are not the program's and are left out.
class Descendants {
public:
    Descendants();
    Descendants(const Descendants&) = delete;
    Descendants& operator=(const Descendants&) = delete;
    ~Descendants();

    /// The statuses of the children that have ended since the last call.
    std::map<pid_t, int> reap();

    [[nodiscard]] bool any_left() const;

    /// Their names, by id.
    [[nodiscard]] std::map<pid_t, std::string> living() const;

    /// `first`, unless it is 0, dies before it can see its children die and exit by itself.
    void kill_all(pid_t first) const;

private:
    std::set<pid_t> earlier_children_;
};

} // namespace locklab
