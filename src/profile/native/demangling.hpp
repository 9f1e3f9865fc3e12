/// From a symbol to a name for people.
#pragma once

#include <string>

namespace locklab {

/// A C++ or Rust symbol as "ns::Class::method": without parameters or template arguments.
std::string readable_name(const char* symbol);

} // namespace locklab
