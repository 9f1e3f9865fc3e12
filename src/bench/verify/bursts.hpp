/// The threads of one check.
#pragma once

#include "bench/verify/board.hpp"
#include "bench/verify/checks.hpp"

namespace locklab {

/// Posts the outcome and ends the process, unless the lock hangs or crashes first.
[[noreturn]] void run_bursts(const LockEntry& lock, const Check& check, unsigned threads,
                             const CheckLimits& limits, CheckBoard& board);

} // namespace locklab
