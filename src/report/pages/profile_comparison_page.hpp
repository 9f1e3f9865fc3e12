#pragma once

#include "report/pages/page.hpp"
#include "result/profile_comparison.hpp"

namespace locklab {

Page profile_comparison_page(const ProfileComparison& comparison);

} // namespace locklab
