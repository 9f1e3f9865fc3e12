#pragma once

#include "report/pages/page.hpp"
#include "result/verification.hpp"

namespace locklab {

Page verify_page(const Result& result);

} // namespace locklab
