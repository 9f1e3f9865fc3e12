/// A plan, in the terms of a result.
#pragma once

#include "bench/plan/plan.hpp"
#include "result/result.hpp"

namespace locklab {

/// Adds the plan's groups and cases, in its order, as planned or skipped.
void describe_plan(const Plan& plan, Result& result);

/// "section: hold 50 ns, think 150 ns", perhaps without one of the parameters.
std::string describe_work(const Group& group, std::string_view without = {});

} // namespace locklab
