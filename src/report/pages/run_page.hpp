#pragma once

#include "report/pages/page.hpp"
#include "result/comparison.hpp"

namespace locklab {

Page run_page(const Result& result);

} // namespace locklab
