#pragma once

#include <string_view>

namespace locklab {

/// What `locklab list locks` says about a lock.
struct LockInfo {
    std::string_view name;
    std::string_view family;
    /// Who gets the lock next. "FIFO" is a promise that the tests check for our own locks.
    std::string_view order;
    std::string_view waiting;
    std::string_view choose;
};

} // namespace locklab
