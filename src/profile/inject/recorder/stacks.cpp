/// Turning stacks into ids.
#include "profile/inject/recorder/process.hpp"
#include "profile/inject/recorder/unwind.hpp"

namespace locklab::preload {
namespace {

/// Returns false if the words are not all on this stack, as in a signal handler with its own.
bool remember_words(const Walk& walk, const std::uintptr_t* frame, KnownStack& known) {
    constexpr std::uintptr_t largest_frame = 1U << 16U;
    const auto base = reinterpret_cast<std::uintptr_t>(frame);
    std::uintptr_t below = base;
    for (std::size_t index = 0; index < walk.depth; ++index) {
        const auto address = reinterpret_cast<std::uintptr_t>(walk.words[index]);
        if (address - below > largest_frame) {
            return false;
        }
        known.word_offsets[index] = static_cast<std::uint32_t>((address - base) / sizeof *frame);
        known.words[index] = *walk.words[index];
        below = address;
    }
    return walk.depth > 0;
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

    const Walk walk = walk_stack(caller);
    const std::size_t depth = std::max<std::size_t>(walk.depth, 1);
    std::array<Place, deepest_stack> frames{};
    std::uint64_t key = depth;
    for (std::size_t index = 0; index < depth; ++index) {
        // NOLINTNEXTLINE(performance-no-int-to-ptr)
        frames[index] = place_of(reinterpret_cast<const void*>(
            index == 0 ? caller : return_address_in(walk.words[index])));
        key = mix(key, frames[index].bits);
    }
    KnownStack& known = set[used < ways ? used : (thread.random = mix(thread.random, 1)) % ways];
    known.id = shared->stacks.intern(key, [&](Stack& made) {
        made.depth = depth;
        made.frames = frames;
    });
    known.depth = static_cast<std::uint32_t>(walk.depth);
    known.serial = thread.serial;
    known.frame = remember_words(walk, frame, known) ? frame : nullptr;
    return known.id;
}

} // namespace locklab::preload
