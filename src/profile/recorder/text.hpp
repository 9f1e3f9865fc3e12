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

/// Null if the environment has no variable of that name.
inline const char* find_variable(char* const* environment, const char* name) {
    for (; environment != nullptr && *environment != nullptr; ++environment) {
        std::size_t length = 0;
        while (name[length] != 0 && name[length] == (*environment)[length]) {
            ++length;
        }
        if (name[length] == 0 && (*environment)[length] == '=') {
            return *environment + length + 1;
        }
    }
    return nullptr;
}

} // namespace locklab::preload
