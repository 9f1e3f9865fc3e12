#include "base/os/signal_relay.hpp"

#include "base/os/interrupt.hpp"

#include <atomic>
#include <cerrno>

namespace locklab {
namespace {

sigset_t now_ignored() noexcept {
    sigset_t ignored;
    ::sigemptyset(&ignored);
    for (int number = 1; number <= SIGSYS; ++number) {
        struct sigaction action{};
        if (::sigaction(number, nullptr, &action) == 0 && action.sa_handler == SIG_IGN) {
            ::sigaddset(&ignored, number);
        }
    }
    return ignored;
}

const sigset_t ignored_at_start = now_ignored();

volatile std::sig_atomic_t receiver = 0;
std::atomic<const SignalWitness*> current_witness = nullptr;

sigset_t relayed_set() {
    sigset_t signals;
    ::sigemptyset(&signals);
    for (const int number : SignalRelay::relayed) {
        ::sigaddset(&signals, number);
    }
    return signals;
}

void pass_on(int number, siginfo_t* details, void* /*context*/) {
    const int callers_errno = errno;
    if (number == SIGINT || number == SIGTERM || (number == SIGHUP && receiver == 0)) {
        note_interrupt(number);
    }
    // A terminal has already sent its keys to the whole foreground group.
    const bool has_had_it =
        details->si_code == SI_KERNEL ? number != SIGHUP : details->si_pid == receiver;
    const pid_t program = has_had_it ? 0 : receiver;
    const SignalWitness* witness = current_witness;
    if ((witness == nullptr || !witness->pass_on(*details, program)) && program != 0) {
        ::kill(program, number);
    }
    errno = callers_errno;
}

} // namespace

SignalRelay::SignalRelay() : witness_(relayed_set()) {
    current_witness = &witness_;
    for (std::size_t index = 0; index < relayed.size(); ++index) {
        ::sigaction(relayed.at(index), nullptr, &before_.at(index));
        if (::sigismember(&ignored_at_start, relayed.at(index)) == 1) {
            std::signal(relayed.at(index), SIG_IGN);
        }
    }
}

SignalRelay::~SignalRelay() {
    for (std::size_t index = 0; index < relayed.size(); ++index) {
        ::sigaction(relayed.at(index), &before_.at(index), nullptr);
    }
    current_witness = nullptr;
}

sigset_t SignalRelay::to_reset() {
    sigset_t signals;
    ::sigemptyset(&signals);
    for (const int number : {SIGPIPE, SIGXFSZ}) {
        if (::sigismember(&ignored_at_start, number) == 0) {
            ::sigaddset(&signals, number);
        }
    }
    return signals;
}

void SignalRelay::end() {
    receiver = 0;
}

void SignalRelay::begin(pid_t program) {
    receiver = program;
    if (interrupting_signal() != 0) {
        ::kill(program, interrupting_signal());
    }
    struct sigaction action{};
    action.sa_sigaction = pass_on;
    action.sa_flags = SA_SIGINFO | SA_RESTART;
    for (const int number : relayed) {
        ::sigaction(number, &action, nullptr);
    }
}

} // namespace locklab
