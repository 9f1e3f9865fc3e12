/// Running untrusted or disposable work in a forked process.
#pragma once

#include "base/os/descriptor.hpp"

#include <chrono>
#include <functional>
#include <string>

#include <sys/types.h>

namespace locklab {

/// A forked process that never outlives this object, or a parent that is killed outright.
/// Its standard output goes to standard error, to keep results clean. The caller must have one
/// thread only.
class Child {
public:
    explicit Child(const std::function<void()>& work);
    Child(const Child&) = delete;
    Child& operator=(const Child&) = delete;
    ~Child();

    [[nodiscard]] pid_t id() const { return pid_; }

    /// Whether the child has ended. Returns early when a signal arrives.
    bool wait_for(std::chrono::milliseconds limit);

    /// Once it has ended: "was killed by SIGSEGV (Segmentation fault)", "exited with status 1".
    [[nodiscard]] std::string ending() const;

private:
    pid_t pid_ = 0;
    Descriptor closed_at_exit_;
    bool reaped_ = false;
    int status_ = 0;
};

} // namespace locklab
