/// mlockall, for all of the process but the recording. That is mostly untouched address space,
/// which the kernel would count against the limit, and then fill.
#include "profile/inject/recorder/exported.hpp"
#include "profile/inject/recorder/process.hpp"

#include <cerrno>

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>

namespace {

using namespace locklab::preload;

/// Reads the "start-end" with which each line of /proc/self/maps begins.
class RangeParser {
public:
    /// Returns true when a line has ended, and `start` and `end` are its range.
    bool add(char letter) {
        if (field_ == Field::next_line) {
            *this = {};
        }
        if (letter == '\n') {
            field_ = Field::next_line;
        } else if (field_ != Field::rest && (letter == '-' || letter == ' ')) {
            field_ = letter == '-' ? Field::end : Field::rest;
        } else if (field_ != Field::rest) {
            std::uintptr_t& number = field_ == Field::start ? start : end;
            number = (number * 16) +
                     static_cast<unsigned>(letter <= '9' ? letter - '0' : letter - 'a' + 10);
        }
        return field_ == Field::next_line;
    }

    std::uintptr_t start = 0;
    std::uintptr_t end = 0;

private:
    enum class Field { start, end, rest, next_line };

    Field field_ = Field::start;
};

/// Calls `visit` with the start and size of each of the program's mappings. False without /proc.
template <class Visit>
bool for_each_mapping(Visit visit) {
    const long file =
        libc::syscall(SYS_openat, AT_FDCWD, "/proc/thread-self/maps", O_RDONLY | O_CLOEXEC);
    if (file < 0) {
        return false;
    }
    RangeParser line;
    std::array<char, 512> block{};
    for (long size = 0; (size = libc::syscall(SYS_read, file, block.data(), block.size())) > 0;) {
        for (const char letter : std::span(block).first(static_cast<std::size_t>(size))) {
            if (line.add(letter) && line.start != reinterpret_cast<std::uintptr_t>(shared)) {
                visit(line.start, line.end - line.start);
            }
        }
    }
    libc::syscall(SYS_close, file);
    return true;
}

bool would_fit_without_recording() {
    std::uintptr_t total = 0;
    rlimit limit{};
    return for_each_mapping(
               [&](std::uintptr_t /*start*/, std::uintptr_t size) { total += size; }) &&
           libc::syscall(SYS_prlimit64, 0, RLIMIT_MEMLOCK, nullptr, &limit) == 0 &&
           total <= limit.rlim_cur;
}

} // namespace

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
EXPORTED int mlockall(int flags) noexcept {
    this_thread();
    // A sanitizer's mlockall does nothing, and then neither must we.
    if (shared == nullptr || (flags & MCL_CURRENT) == 0 || !is_in_libc(real::mlockall.address())) {
        return real::mlockall(flags);
    }
    const int callers_errno = errno;
    // This checks the flags and the permission, and fills nothing.
    if (real::mlockall(flags | MCL_ONFAULT) != 0) {
        if (const int cause = errno; cause != ENOMEM || !would_fit_without_recording()) {
            errno = cause;
            return -1;
        }
    }
    libc::syscall(SYS_munlock, shared, sizeof(Recording));
    if ((flags & MCL_FUTURE) != 0) {
        real::mlockall(flags & ~MCL_CURRENT);
    }
    // Like the real call, this ignores pages that cannot be filled.
    for_each_mapping([flags](std::uintptr_t start, std::uintptr_t size) {
        libc::syscall(SYS_mlock2, start, size, (flags & MCL_ONFAULT) != 0 ? MLOCK_ONFAULT : 0);
    });
    errno = callers_errno;
    return 0;
}
