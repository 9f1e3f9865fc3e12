/// The functions that the compiler calls by itself. The version script keeps them private. The
/// program's may be a sanitizer's, which would take our writes for races.
#include <cstddef>

// Volatile, or the compiler would turn each loop into a call of the function itself.
extern "C" {

void* memmove(void* to, const void* from, std::size_t size) noexcept {
    auto* target = static_cast<volatile char*>(to);
    const auto* source = static_cast<const char*>(from);
    for (std::size_t done = 0; done < size; ++done) {
        const std::size_t index = to < from ? done : size - 1 - done;
        target[index] = source[index];
    }
    return to;
}

void* memcpy(void* to, const void* from, std::size_t size) noexcept {
    return memmove(to, from, size);
}

void* memset(void* to, int value, std::size_t size) noexcept {
    for (std::size_t index = 0; index < size; ++index) {
        static_cast<volatile char*>(to)[index] = static_cast<char>(value);
    }
    return to;
}

std::size_t strlen(const char* text) noexcept {
    std::size_t length = 0;
    while (static_cast<const volatile char*>(text)[length] != 0) {
        ++length;
    }
    return length;
}
}
