/// C strings, without the C library's functions, which the program may have replaced.
#pragma once

#include <cstddef>
#include <span>

namespace locklab::preload {

/// Copies as much as fits, with a final NUL. Returns the length copied.
inline std::size_t copy_text(std::span<char> room, const char* text) {
    std::size_t length = 0;
    for (; text != nullptr && length + 1 < room.size() && text[length] != 0; ++length) {
        room[length] = text[length];
    }
    room[length] = 0;
    return length;
}

/// What follows `start` in `text`, or null if it does not start so.
inline const char* after(const char* start, const char* text) {
    for (; *start != 0; ++start, ++text) {
        if (*start != *text) {
            return nullptr;
        }
    }
    return text;
}

inline bool contains(const char* text, const char* part) {
    for (; text != nullptr && *text != 0; ++text) {
        if (after(part, text) != nullptr) {
            return true;
        }
    }
    return false;
}

/// Null if the environment has no variable of that name.
inline const char* find_variable(char* const* environment, const char* name) {
    for (; environment != nullptr && *environment != nullptr; ++environment) {
        if (const char* rest = after(name, *environment); rest != nullptr && *rest == '=') {
            return rest + 1;
        }
    }
    return nullptr;
}

} // namespace locklab::preload
