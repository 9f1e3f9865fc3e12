/// Waiting during one run, while its children are reaped and their output is read.
#pragma once

#include "base/os/descriptor.hpp"
#include "base/text/parse.hpp"
#include "profile/session/descendants.hpp"

#include <chrono>
#include <functional>
#include <optional>

namespace locklab {

/// Throws if the call that gave this number has failed.
Descriptor opened(int number);

/// A pipe, and the end of what has come through it.
class Capture {
public:
    Capture();

    /// The writing end stays open here too, so this never reports a hang-up.
    [[nodiscard]] int reading_end() const { return ours_.get(); }
    [[nodiscard]] int writing_end() const { return theirs_.get(); }

    /// Returns whether there was anything to read.
    bool read_some();
    std::string finish();

private:
    Descriptor ours_;
    Descriptor theirs_;
    std::string text_;
};

class RunWatch {
public:
    explicit RunWatch(Descendants& descendants) : descendants_(descendants) {}

    /// Returns false at the limit, or on an interrupt. It asks at each child's end, and each step.
    bool until(const std::function<bool()>& is_done, std::optional<Nanoseconds> limit,
               std::chrono::milliseconds step = std::chrono::milliseconds(10));

    /// Reads what comes for that long at most, and then reaps.
    void pause(std::chrono::milliseconds length, int also_ended_by = -1);

    /// The status of one of these that has ended badly.
    [[nodiscard]] std::optional<int> failure_among(const std::set<pid_t>& processes) const;

    Capture output;
    Capture errors;
    Capture server_log;
    std::map<pid_t, int> ended;

private:
    Descendants& descendants_;
};

} // namespace locklab
