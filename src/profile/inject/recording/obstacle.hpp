/// Whether a program can be given a preloaded library. Both locklab and the recorder ask before
/// they start one, so this allocates nothing, and makes its system calls through `call`.
#pragma once

#include "profile/inject/recording/text.hpp"

#include <array>
#include <cstdint>

#include <elf.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace locklab::preload {

enum class Obstacle : std::uint8_t { none, musl, thirty_two_bits, swapped_mutexes };

inline constexpr const char* swap_library = "liblocklab_swap";

inline bool is_another_lock(const char* lock) {
    const char* rest = lock == nullptr ? nullptr : after("native", lock);
    return lock != nullptr && *lock != 0 && (rest == nullptr || *rest != 0);
}

/// Whether the swap library, if it is loaded, changes anything.
inline bool names_a_lock(char* const* environment) {
    return is_another_lock(find_variable(environment, "LOCKLAB_LOCK")) ||
           is_another_lock(find_variable(environment, "LOCKLAB_RWLOCK"));
}

/// The recorder and the swap library both write to a mutex's spare bytes.
inline bool swaps_mutexes(char* const* environment) {
    return contains(find_variable(environment, "LD_PRELOAD"), swap_library) &&
           names_a_lock(environment);
}

/// Completes "was not recorded: ". Empty for none.
constexpr const char* reason_for(Obstacle obstacle) {
    switch (obstacle) {
    case Obstacle::musl:
        return "it uses musl, and locklab's libraries need glibc";
    case Obstacle::thirty_two_bits:
        return "it is a 32-bit program, and locklab's libraries are 64-bit";
    case Obstacle::swapped_mutexes:
        return "it runs with the swap library's lock, which the recorder would displace";
    default:
        return "";
    }
}

/// With a final NUL.
using ShortText = std::array<char, 256>;

/// The loader that an ELF file names. Empty for a static program.
template <class Header, class Segment, class Read>
ShortText loader_of(Read read) {
    Header header{};
    Segment segment{};
    ShortText loader{};
    read(&header, sizeof header, 0);
    for (std::size_t index = 0; index < header.e_phnum; ++index) {
        if (read(&segment, sizeof segment, header.e_phoff + (index * sizeof segment)) &&
            segment.p_type == PT_INTERP) {
            read(loader.data(), loader.size() - 1, segment.p_offset);
            break;
        }
    }
    return loader;
}

/// The first word after a script's "#!".
inline const char* interpreter_in(ShortText& start) {
    char* word = &start[2];
    while (*word == ' ' || *word == '\t') {
        ++word;
    }
    char* end = word;
    while (static_cast<unsigned char>(*end) > ' ') {
        ++end;
    }
    *end = 0;
    return word;
}

// Systems that lack this call have no preloaded libraries of ours either.
#ifdef SYS_newfstatat
inline constexpr long stat_call = SYS_newfstatat;
#else
inline constexpr long stat_call = -1;
#endif

/// Makes only a call that the loader makes too, since the program may have forbidden others.
template <class Call>
bool is_program(Call& call, int folder, const char* path) {
    struct stat status{};
    return call(stat_call, folder, path, &status, 0) == 0 && S_ISREG(status.st_mode) &&
           (status.st_mode & (S_IXUSR | S_IXGRP | S_IXOTH)) != 0;
}

template <class Call>
Obstacle obstacle_at(Call& call, int folder, const char* path, unsigned scripts = 0);

/// `scripts` is how many have led to this file. The kernel follows only a few.
template <class Call>
Obstacle obstacle_in(Call& call, long file, unsigned scripts = 0) {
    constexpr unsigned most_scripts = 5;
    const auto read = [&](void* to, std::size_t size, std::uint64_t offset) {
        return call(SYS_pread64, file, to, size, offset) > 0;
    };
    ShortText start{};
    read(start.data(), start.size() - 1, 0);
    if (after("#!", start.data()) != nullptr && scripts < most_scripts) {
        return obstacle_at(call, AT_FDCWD, interpreter_in(start), scripts + 1);
    }
    if (after(ELFMAG, start.data()) == nullptr) {
        return Obstacle::none;
    }
    if (start[EI_CLASS] == ELFCLASS32) {
        return loader_of<Elf32_Ehdr, Elf32_Phdr>(read)[0] == 0 ? Obstacle::none
                                                               : Obstacle::thirty_two_bits;
    }
    return contains(loader_of<Elf64_Ehdr, Elf64_Phdr>(read).data(), "ld-musl") ? Obstacle::musl
                                                                               : Obstacle::none;
}

/// A static program is no obstacle: it ignores the library, and its children may load it.
template <class Call>
Obstacle obstacle_at(Call& call, int folder, const char* path, unsigned scripts) {
    const long file =
        is_program(call, folder, path) ? call(SYS_openat, folder, path, O_RDONLY | O_CLOEXEC) : -1;
    if (file < 0) {
        return Obstacle::none;
    }
    const Obstacle found =
        contains(path, "/ld-musl-") ? Obstacle::musl : obstacle_in(call, file, scripts);
    call(SYS_close, file);
    return found;
}

/// Looks for `name` as execvp does.
template <class Call>
Obstacle obstacle_on_path(Call& call, const char* name) {
    if (name == nullptr || contains(name, "/")) {
        return obstacle_at(call, AT_FDCWD, name);
    }
    const char* folders = find_variable(environ, "PATH");
    // Short, since a thread's stack may be. A longer path is not looked at.
    std::array<char, 1024> path{};
    for (const char* rest = folders == nullptr ? "/bin:/usr/bin" : folders;; ++rest) {
        std::size_t length = 0;
        for (; *rest != 0 && *rest != ':'; ++rest) {
            path[length] = *rest;
            length += length + 2 < path.size() ? 1U : 0U;
        }
        if (length != 0) {
            path[length++] = '/';
        }
        copy_text(std::span(path).subspan(length), name);
        if (is_program(call, AT_FDCWD, path.data())) {
            return obstacle_at(call, AT_FDCWD, path.data());
        }
        if (*rest == 0) {
            return Obstacle::none;
        }
    }
}

} // namespace locklab::preload
