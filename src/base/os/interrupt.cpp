#include "base/os/interrupt.hpp"

#include <csignal>
#include <initializer_list>

namespace locklab {
namespace {

volatile std::sig_atomic_t noted_signal = 0;

} // namespace

void note_interrupt(int number) {
    if (noted_signal == 0) {
        noted_signal = number;
    }
}

void catch_interrupts() {
    for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
        struct sigaction action{};
        ::sigaction(number, nullptr, &action);
        // nohup ignores SIGHUP so that the run goes on.
        if (number != SIGHUP || action.sa_handler != SIG_IGN) {
            action = {};
            action.sa_handler = note_interrupt;
            ::sigaction(number, &action, nullptr);
        }
    }
}

void forget_interrupt() {
    noted_signal = 0;
}

int interrupting_signal() {
    return noted_signal;
}

} // namespace locklab
