#include "profile/target/descriptors.hpp"

#include "profile/target/proc_files.hpp"
#include "profile/target/words.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <fcntl.h>
#include <sys/stat.h>

namespace locklab::proc {
namespace {

struct FileLock {
    bool is_waiting = false;
    unsigned process = 0;
    std::uint64_t inode = 0;
};

/// "1: FLOCK ADVISORY WRITE 77 08:01:1234 0 EOF", with "->" after the number for a waiter.
FileLock parse_file_lock(std::string_view line) {
    take(line);
    FileLock lock{.is_waiting = take(line) == "->"};
    for (int skipped = lock.is_waiting ? 3 : 2; skipped > 0; --skipped) {
        take(line);
    }
    lock.process = static_cast<unsigned>(number_in(take(line)));
    const std::string_view file = take(line);
    lock.inode = number_in(file.substr(file.rfind(':') + 1));
    return lock;
}

} // namespace

OpenFile open_file_of(const Descriptor& folder, unsigned descriptor) {
    std::array<char, 1024> text; // NOLINT(cppcoreguidelines-pro-type-member-init)
    const ssize_t size = ::readlinkat(folder.get(), fmt::format("fd/{}", descriptor).c_str(),
                                      text.data(), text.size());
    const std::string_view link(text.data(), static_cast<std::size_t>(std::max<ssize_t>(size, 0)));
    using enum OpenFile::Kind;
    if (link.starts_with("pipe:[") || link.starts_with("socket:[")) {
        return {.kind = link.starts_with('p') ? pipe : socket,
                .inode = number_in(link.substr(link.find('[') + 1))};
    }
    if (link == "anon_inode:[eventpoll]" || link == "anon_inode:[io_uring]") {
        return {.kind = link.ends_with("poll]") ? epoll : io_ring};
    }
    return {.path = std::string(link)};
}

std::pair<std::uint64_t, bool> inode_of(const Descriptor& folder, unsigned descriptor) {
    struct stat status{};
    ::fstatat(folder.get(), fmt::format("fd/{}", descriptor).c_str(), &status, 0);
    return {status.st_ino, S_ISFIFO(status.st_mode)};
}

bool is_open_for(const Descriptor& folder, unsigned descriptor, bool writing) {
    // The link's own permissions repeat the descriptor's mode.
    struct stat status{};
    ::fstatat(folder.get(), fmt::format("fd/{}", descriptor).c_str(), &status, AT_SYMLINK_NOFOLLOW);
    return (status.st_mode & (writing ? S_IWUSR : S_IRUSR)) != 0;
}

std::vector<unsigned> parse_epoll_targets(std::string_view fdinfo) {
    std::vector<unsigned> targets;
    while (!fdinfo.empty()) {
        if (std::string_view line = take(fdinfo, '\n'); take(line) == "tfd:") {
            targets.push_back(static_cast<unsigned>(number_in(take(line))));
        }
    }
    return targets;
}

unsigned file_lock_taker(std::string_view locks, unsigned waiter, std::uint64_t inode) {
    // Each lock's waiters follow it.
    unsigned taker = 0;
    while (!locks.empty()) {
        const FileLock lock = parse_file_lock(take(locks, '\n'));
        if (lock.is_waiting && lock.process == waiter && lock.inode == inode) {
            return taker;
        }
        taker = lock.is_waiting ? taker : lock.process;
    }
    return 0;
}

bool holds_file_lock(const Descriptor& folder, std::uint64_t inode) {
    return std::ranges::any_of(numbers_in(folder, "fdinfo"), [&](unsigned descriptor) {
        const std::string info =
            read_whole(open_in(folder, fmt::format("fdinfo/{}", descriptor))).value_or("");
        for (std::string_view rest = info; !rest.empty();) {
            if (std::string_view line = take(rest, '\n');
                take(line, '\t') == "lock:" && parse_file_lock(line).inode == inode) {
                return true;
            }
        }
        return false;
    });
}

} // namespace locklab::proc
