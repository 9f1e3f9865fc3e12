#pragma once

#include "report/pages/page.hpp"
#include "result/doctor.hpp"

namespace locklab {

Page doctor_page(const Result& result);

} // namespace locklab
