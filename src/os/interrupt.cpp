#include "os/interrupt.hpp"

#include <csignal>
#include <initializer_list>

namespace locklab {
namespace {

volatile std::sig_atomic_t noted_signal = 0;

volatile std::sig_atomic_t from_terminal = 0;

void note_signal(int number, siginfo_t* details, void* /*context*/) {
    if (noted_signal == 0) {
        from_terminal = number == SIGINT && details->si_code == SI_KERNEL ? 1 : 0;
        noted_signal = number;
    }
}

} // namespace

void catch_interrupts() {
    for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
        struct sigaction action{};
        ::sigaction(number, nullptr, &action);
        // nohup ignores SIGHUP so that the run goes on.
        if (number != SIGHUP || action.sa_handler != SIG_IGN) {
            action = {};
            action.sa_sigaction = note_signal;
            action.sa_flags = SA_SIGINFO;
            ::sigaction(number, &action, nullptr);
        }
    }
}

bool interrupt_came_from_terminal() {
    return from_terminal != 0;
}

void forget_interrupt() {
    noted_signal = 0;
}

int interrupting_signal() {
    return noted_signal;
}

} // namespace locklab
