/// Telling a signal that was sent to us alone from one that was sent to our process group.
#pragma once

#include "base/os/descriptor.hpp"

#include <csignal>

#include <sys/types.h>

namespace locklab {

/// A signal does not say whom else it went to. So an idle process waits in our group, and passes on
/// only the signals that it did not get too. It is no descendant of ours, and ends with this
/// object.
class SignalWitness {
public:
    /// Make it before this process adopts orphans.
    explicit SignalWitness(const sigset_t& watched);

    /// Sends `signal`, which we got, to `program`, unless that got it as one of our group. Every
    /// watched signal must be reported, with a `program` of 0 if it is not to be sent. Returns
    /// false if there is no witness. Safe in a signal handler.
    [[nodiscard]] bool pass_on(const siginfo_t& signal, pid_t program) const;

private:
    Descriptor socket_;
};

} // namespace locklab
