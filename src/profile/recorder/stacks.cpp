/// Turning addresses and stacks into ids.
#include "profile/recorder/process.hpp"

#include <cerrno>
#include <cstring>

#include <dlfcn.h>
#include <link.h>
#include <sys/auxv.h>
#include <sys/syscall.h>
#include <unistd.h>
#include <unwind.h>

namespace locklab::preload {
namespace {

std::uint64_t hash_text(const char* text) {
    std::uint64_t hash = 1;
    for (; *text != 0; ++text) {
        hash = mix(hash, static_cast<unsigned char>(*text));
    }
    return hash;
}

void fill_path(Module& module, const char* name) {
    const int callers_errno = errno;
    char* path = module.path.data();
    const std::size_t room = module.path.size() - 1;
    if (*name == 0) {
        [[maybe_unused]] const ssize_t length = ::readlink("/proc/self/exe", path, room);
    } else {
        // The bare call gives the length with its NUL, and unlike getcwd never allocates.
        const long length = *name == '/' ? 0 : ::syscall(SYS_getcwd, path, room);
        const std::size_t used = length > 0 ? static_cast<std::size_t>(length) : 0;
        if (used > 0) {
            path[used - 1] = '/';
        }
        std::memcpy(path + used, name, ::strnlen(name, room - used));
    }
    errno = callers_errno;
}

struct Walk {
    std::uintptr_t first_wanted;
    std::size_t depth = 0;
    std::array<std::uintptr_t, deepest_stack> return_addresses{};
    /// For each, the top of the frame that returns to it.
    std::array<std::uintptr_t, deepest_stack> frame_tops{};
};

_Unwind_Reason_Code visit_frame(_Unwind_Context* context, void* state) {
    Walk& walk = *static_cast<Walk*>(state);
    const std::uintptr_t address = _Unwind_GetIP(context);
    if (address != 0 && (walk.depth > 0 || address == walk.first_wanted)) {
        walk.return_addresses[walk.depth] = address;
        walk.frame_tops[walk.depth++] = _Unwind_GetCFA(context);
    }
    return walk.depth == deepest_stack ? _URC_END_OF_STACK : _URC_NO_REASON;
}

/// Finds the word on the stack that holds each return address. Returns false if one is not there,
/// as across a signal handler's stack or with signed return addresses.
[[gnu::no_sanitize("address")]] bool locate_words(const Walk& walk, const std::uintptr_t* frame,
                                                  KnownStack& known) {
    constexpr std::uintptr_t largest_frame = 1U << 16U;
    const auto base = reinterpret_cast<std::uintptr_t>(frame);
    std::uintptr_t bottom = base;
    for (std::size_t index = 0; index < walk.depth; bottom = walk.frame_tops[index++]) {
        if (walk.frame_tops[index] <= bottom || walk.frame_tops[index] - bottom > largest_frame) {
            return false;
        }
        std::uintptr_t word = (walk.frame_tops[index] - base) / sizeof *frame;
        const std::uintptr_t lowest = (bottom - base) / sizeof *frame;
        while (word > lowest && frame[word - 1] != walk.return_addresses[index]) {
            --word;
        }
        if (word == lowest) {
            return false;
        }
        known.word_offsets[index] = static_cast<std::uint32_t>(word - 1);
        known.words[index] = walk.return_addresses[index];
    }
    return true;
}

/// From the inside out, so that a word is read only if the frames below it are as they were.
bool is_unchanged(const KnownStack& known, const std::uintptr_t* frame) {
    if (known.frame != frame) {
        return false;
    }
    for (std::size_t index = 0; index < known.depth; ++index) {
        if (frame[known.word_offsets[index]] != known.words[index]) {
            return false;
        }
    }
    return true;
}

} // namespace

Place place_of(const void* address) {
    dl_find_object found; // NOLINT(cppcoreguidelines-pro-type-member-init): large, and an output.
    const auto raw = reinterpret_cast<std::uintptr_t>(address);
    if (::_dl_find_object(const_cast<void*>(address), &found) != 0) {
        return {raw & ((std::uint64_t{1} << Place::offset_bits) - 1)};
    }
    // The program itself has no name here, so it goes by the one it was started with.
    const char* name = found.dlfo_link_map->l_name;
    // NOLINTNEXTLINE(performance-no-int-to-ptr)
    const char* known_as = *name != 0 ? name : reinterpret_cast<char*>(::getauxval(AT_EXECFN));
    const std::uint64_t key = hash_text(known_as);
    const std::uint64_t extent =
        reinterpret_cast<std::uintptr_t>(found.dlfo_map_end) - found.dlfo_link_map->l_addr;
    const std::uint64_t module =
        shared->modules.intern(mix(key, extent), [name](Module& made) { fill_path(made, name); });
    return {(module << Place::offset_bits) | (raw - found.dlfo_link_map->l_addr)};
}

/// Unwinding takes microseconds. Checking that a known stack's return addresses are still in their
/// places takes nanoseconds, and a program locks from few places.
[[gnu::noinline]] std::uint32_t capture_stack(Thread& thread, const void* return_address) {
    const auto* frame = static_cast<const std::uintptr_t*>(__builtin_frame_address(0));
    const auto caller = reinterpret_cast<std::uintptr_t>(return_address);
    // A program with its own lock wrapper has many stacks with one caller and one depth.
    constexpr std::size_t ways = 16;
    const std::size_t first = mix(caller, reinterpret_cast<std::uintptr_t>(frame)) %
                              (thread.known_stacks.size() / ways) * ways;
    const std::span<KnownStack> set = std::span(thread.known_stacks).subspan(first, ways);
    std::size_t used = 0;
    for (; used < ways && set[used].serial == thread.serial; ++used) {
        const KnownStack& known = set[used];
        if (is_unchanged(known, frame)) {
            return known.id;
        }
    }

    Walk walk{.first_wanted = caller};
    _Unwind_Backtrace(visit_frame, &walk);
    const bool was_unwound = walk.depth > 0;
    if (!was_unwound) {
        walk.return_addresses[walk.depth++] = caller;
    }
    std::array<Place, deepest_stack> frames{};
    std::uint64_t key = walk.depth;
    for (std::size_t index = 0; index < walk.depth; ++index) {
        // NOLINTNEXTLINE(performance-no-int-to-ptr)
        frames[index] = place_of(reinterpret_cast<const void*>(walk.return_addresses[index]));
        key = mix(key, frames[index].bits);
    }
    KnownStack& known = set[used < ways ? used : (thread.random = mix(thread.random, 1)) % ways];
    known.id = shared->stacks.intern(key, [&](Stack& made) {
        made.depth = walk.depth;
        made.frames = frames;
    });
    known.depth = static_cast<std::uint32_t>(walk.depth);
    known.serial = thread.serial;
    known.frame = was_unwound && locate_words(walk, frame, known) ? frame : nullptr;
    return known.id;
}

} // namespace locklab::preload
