/// What a function's name says.
#pragma once

#include "result/code_place.hpp"

namespace locklab {

/// A C++ or Rust symbol as "ns::Class::method": without parameters or template arguments.
std::string readable_name(const char* symbol);

/// Whether a frame only passes a lock call on: the standard library's, or a program's own
/// Mutex::Lock or LockGuard.
bool is_wrapper(const Frame& frame);

} // namespace locklab
