#pragma once

#include <sys/resource.h>

namespace locklab {

/// Each probed thread, watched process and module takes a descriptor or two.
class RaisedFileLimit {
public:
    RaisedFileLimit() {
        ::getrlimit(RLIMIT_NOFILE, &before_);
        const rlimit raised{.rlim_cur = before_.rlim_max, .rlim_max = before_.rlim_max};
        ::setrlimit(RLIMIT_NOFILE, &raised);
    }
    RaisedFileLimit(const RaisedFileLimit&) = delete;
    RaisedFileLimit& operator=(const RaisedFileLimit&) = delete;
    ~RaisedFileLimit() { ::setrlimit(RLIMIT_NOFILE, &before_); }

    /// How many descriptors there may be.
    [[nodiscard]] rlim_t limit() const { return before_.rlim_max; }

private:
    rlimit before_{};
};

} // namespace locklab
