#pragma once

#include "result/result.hpp"

#include <string>

namespace locklab {

std::string to_json(const Result& result);

} // namespace locklab
