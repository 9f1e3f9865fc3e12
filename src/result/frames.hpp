/// Whose code a frame is.
#pragma once

#include "result/code_place.hpp"

#include <string_view>

namespace locklab {

enum class FrameOwner {
    /// The C and C++ libraries, the loader, OpenMP's runtime, sanitizers and locklab's recorder.
    system,
    /// It only passes a lock call on: the standard library's templates, or anyone's Mutex::Lock,
    /// LockGuard or `apr_thread_cond_signal`.
    wrapper,
    /// An installed library that came without its source lines.
    library,
    program
};

FrameOwner owner_of(const Frame& frame);

/// A library's or the program's: code that takes locks for reasons of its own.
inline bool is_users_frame(const Frame& frame) {
    return owner_of(frame) >= FrameOwner::library;
}

/// `name` is a file's, without its folder.
bool is_system_module(std::string_view name);

/// The function of a frame in code that was compiled as the program ran, and that no map names.
inline constexpr std::string_view generated_code = "(generated code)";

inline constexpr std::string_view how_to_get_symbols =
    "install its -dbgsym or -debuginfo package, set DEBUGINFOD_URLS, or build it with -g and do "
    "not strip it";

/// Whether a function is known only by its module and offset.
bool is_unnamed(const Frame& frame);

} // namespace locklab
