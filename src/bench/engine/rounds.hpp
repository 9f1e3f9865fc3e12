/// Running a plan: every case once a round, in a seeded random order.
#pragma once

#include "bench/engine/measurements.hpp"

#include <functional>

namespace locklab {

/// Called between trials with the part of the work that is done, from 0 to 1.
using ProgressReport = std::function<void(double done)>;

/// Whether an open-ended gate needs no more rounds of a group.
using IsSettled = std::function<bool(const Plan&, const Measurements&, std::size_t group)>;

Measurements measure(const Plan& plan, const Host& host, const ProgressReport& report_progress,
                     const IsSettled& is_settled = {});

} // namespace locklab
