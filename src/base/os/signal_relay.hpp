/// Standing between a program and whoever signals us, so that it gets what it would have alone.
#pragma once

#include "base/os/signal_witness.hpp"

#include <array>
#include <csignal>

#include <sys/types.h>

namespace locklab {

/// One at a time. Make it before starting the program, which then inherits the signals that were
/// ignored when locklab started.
class SignalRelay {
public:
    SignalRelay();
    SignalRelay(const SignalRelay&) = delete;
    SignalRelay& operator=(const SignalRelay&) = delete;
    ~SignalRelay();

    /// Those that locklab ignores for its own reasons, and the program must not.
    static sigset_t to_reset();

    static void begin(pid_t program);

    /// The program has ended, and its id may be reused. SIGHUP now interrupts us, as SIGINT does.
    static void end();

    static constexpr std::array relayed{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};

private:
    SignalWitness witness_;
    std::array<struct sigaction, relayed.size()> before_{};
};

} // namespace locklab
