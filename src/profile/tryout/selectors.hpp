/// From the name that `locklab profile` gives a lock to what the swapping library can recognise.
#pragma once

#include "profile/sources/reader/lock_source.hpp"

#include <string>
#include <vector>

namespace locklab {

struct Selection {
    std::string selectors;
    bool has_mutexes = false;
    bool has_rwlocks = false;
};

/// In the syntax of swap/protocol.hpp. Throws unless some lock among `sources` has that name.
Selection selectors_for(const std::string& name, const std::vector<LockSource>& sources);

} // namespace locklab
