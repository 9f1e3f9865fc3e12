#pragma once

#include "base/error/error.hpp"

#include <cerrno>
#include <cstddef>
#include <span>
#include <utility>

#include <sys/mman.h>
#include <unistd.h>

namespace locklab {

inline std::size_t page_size() {
    return static_cast<std::size_t>(::sysconf(_SC_PAGESIZE));
}

constexpr std::size_t round_up(std::size_t size, std::size_t multiple) {
    return (size + multiple - 1) / multiple * multiple;
}

/// Owns a range of mapped pages.
class Mapping {
public:
    /// Zeroed pages that are not yet backed by memory.
    static Mapping anonymous(std::size_t size) { return map(size, MAP_PRIVATE); }

    /// Zeroed pages that a forked child shares with its parent.
    static Mapping shared_with_children(std::size_t size) { return map(size, MAP_SHARED); }

    Mapping(void* start, std::size_t size) : bytes_(static_cast<std::byte*>(start), size) {}
    Mapping(Mapping&& other) noexcept : bytes_(std::exchange(other.bytes_, {})) {}

    Mapping& operator=(Mapping&& other) noexcept {
        std::swap(bytes_, other.bytes_);
        return *this;
    }

    ~Mapping() {
        if (!bytes_.empty()) {
            ::munmap(bytes_.data(), bytes_.size());
        }
    }

    [[nodiscard]] std::span<std::byte> bytes() const { return bytes_; }

private:
    static Mapping map(std::size_t size, int sharing) {
        size = round_up(size, page_size());
        void* start = ::mmap(nullptr, size, PROT_READ | PROT_WRITE, sharing | MAP_ANONYMOUS, -1, 0);
        if (start == MAP_FAILED) {
            const int cause = errno;
            throw unable("cannot map " + std::to_string(size) + " bytes: " + errno_text(cause),
                         "use fewer threads, stripes or lines, or raise `ulimit -v`");
        }
        return {start, size};
    }

    std::span<std::byte> bytes_;
};

} // namespace locklab
