#pragma once

#include "result/result.hpp"

#include <string>

namespace locklab {

std::string to_json(const Result& result);

/// Takes any encoding that decode_text() does. Errors start with `name`.
Result from_json(std::string_view bytes, const std::string& name);

/// Outside text as a JSON string, for formats that are JSON but not results.
std::string json_string(std::string_view text);

} // namespace locklab
