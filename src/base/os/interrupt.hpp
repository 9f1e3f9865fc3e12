/// Ctrl-C and SIGTERM as a request to stop, so that finished work can still be saved.
#pragma once

namespace locklab {

/// From now on SIGINT, SIGTERM and SIGHUP are noted instead of ending the process.
void catch_interrupts();

/// The first signal noted, or 0.
int interrupting_signal();

/// For signal handlers.
void note_interrupt(int number);

void forget_interrupt();

} // namespace locklab
