#pragma once

#include "report/pages/page.hpp"
#include "result/tryout.hpp"

namespace locklab {

Page try_page(const Result& result);

} // namespace locklab
