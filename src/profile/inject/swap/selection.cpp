#include "profile/inject/swap/selection.hpp"

#include "profile/inject/recorder/loader.hpp"
#include "profile/inject/recorder/unwind.hpp"
#include "profile/inject/recording/table.hpp"
#include "profile/inject/swap/process.hpp"

#include <algorithm>
#include <climits>
#include <span>
#include <string_view>

#include <unistd.h>

namespace locklab::swapping {
namespace {

struct Place {
    /// A hash of its file name.
    std::uint64_t module = 0;
    std::uint64_t offset = 0;

    bool operator==(const Place&) const = default;
};

struct Stack {
    std::size_t depth = 0;
    std::array<Place, most_selector_frames> frames{};
};

struct Selector {
    /// If set, the mutex lies between the first frame and `last_offset`.
    bool is_by_address = false;
    std::uint64_t last_offset = 0;
    Meeting meeting = Meeting::made;
    Stack stack;
};

constinit std::array<Selector, most_selectors> selectors{};
constinit std::size_t selector_count = 0;
constinit std::uint64_t program_module = 0;

std::uint64_t hash_file_name(std::string_view path) {
    std::uint64_t hash = 1;
    for (const char letter : path) {
        hash = letter == '/'
                   ? 1
                   : recording::mix(hash, static_cast<unsigned char>(selector_letter(letter)));
    }
    return hash;
}

Place place_of(const void* address) {
    preload::LoadedObject
        found; // NOLINT(cppcoreguidelines-pro-type-member-init): large, and an output.
    if (!preload::find_object(address, found)) {
        return {};
    }
    const char* name = found.map->l_name;
    return {.module = *name == 0 ? program_module : hash_file_name(name),
            .offset = reinterpret_cast<std::uintptr_t>(address) - found.map->l_addr};
}

Stack stack_from(const void* caller) {
    const preload::Walk walk = preload::walk_stack(reinterpret_cast<std::uintptr_t>(caller));
    Stack stack{.depth = std::clamp<std::size_t>(walk.depth, 1, most_selector_frames)};
    for (std::size_t index = 1; index < stack.depth; ++index) {
        const std::uintptr_t address = preload::return_address_in(walk.words[index]);
        // NOLINTNEXTLINE(performance-no-int-to-ptr)
        stack.frames[index] = place_of(reinterpret_cast<const void*>(address));
    }
    return stack;
}

bool skip(std::string_view& text, std::string_view prefix) {
    const bool found = text.starts_with(prefix);
    text.remove_prefix(found ? prefix.size() : 0);
    return found;
}

bool read_offset(std::string_view& text, std::uint64_t& offset) {
    constexpr std::string_view digits = "0123456789abcdef";
    const std::size_t length = text.size();
    for (offset = 0; !text.empty() && digits.find(text[0]) != std::string_view::npos;
         text.remove_prefix(1)) {
        offset = (offset * digits.size()) + digits.find(text[0]);
    }
    return text.size() < length;
}

bool read_module(std::string_view& text, std::uint64_t& module) {
    const std::size_t length =
        skip(text, "@") ? std::min(text.find_first_of("/,"), text.size()) : 0;
    std::string_view name = text; // substr() can throw, which takes the C++ runtime.
    name.remove_suffix(text.size() - length);
    module = hash_file_name(name);
    text.remove_prefix(length);
    return length > 0;
}

bool read_selector(std::string_view& text, Selector& selector) {
    Stack& stack = selector.stack;
    if (skip(text, "at:")) {
        selector.is_by_address = true;
        return read_offset(text, stack.frames[0].offset) && skip(text, "-") &&
               read_offset(text, selector.last_offset) && read_module(text, stack.frames[0].module);
    }
    if (skip(text, "used:")) {
        selector.meeting = Meeting::used;
    } else if (!skip(text, "made:")) {
        return false;
    }
    while (stack.depth < stack.frames.size()) {
        Place& frame = stack.frames[stack.depth++];
        if (!read_offset(text, frame.offset) || !read_module(text, frame.module)) {
            return false;
        }
        if (!skip(text, "/")) {
            return true;
        }
    }
    return false;
}

} // namespace

void read_selectors(const char* text) {
    for (std::string_view rest = text; !rest.empty(); skip(rest, ",")) {
        if (selector_count == selectors.size() || !read_selector(rest, selectors[selector_count])) {
            fail("cannot read ", only_variable, "; copy it from `locklab try --only NAME`");
        }
        ++selector_count;
    }
    if (has_selectors()) {
        preload::find_main_stack();
        static constinit std::array<char, PATH_MAX> path{};
        const ssize_t length = ::readlink("/proc/self/exe", path.data(), path.size());
        program_module =
            hash_file_name({path.data(), static_cast<std::size_t>(std::max<ssize_t>(length, 0))});
    }
}

bool has_selectors() {
    return selector_count > 0;
}

bool is_selected(const void* lock, const void* caller, Meeting meeting) {
    if (!has_selectors()) {
        return true;
    }
    const Place address = place_of(lock);
    const Place called_from = place_of(caller);
    // Unwinding takes microseconds, so it waits until a selector needs it.
    Stack stack;
    return std::ranges::any_of(
        std::span(selectors).first(selector_count), [&](const Selector& selector) {
            const Place& first = selector.stack.frames[0];
            if (selector.is_by_address) {
                return address.module == first.module && address.offset >= first.offset &&
                       address.offset <= selector.last_offset;
            }
            if (selector.meeting != meeting || first != called_from) {
                return false;
            }
            if (selector.stack.depth > 1 && stack.depth == 0) {
                stack = stack_from(caller);
            }
            return std::equal(&first + 1, &first + selector.stack.depth, &stack.frames[1]);
        });
}

} // namespace locklab::swapping
