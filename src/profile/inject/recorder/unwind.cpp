#include "profile/inject/recorder/unwind.hpp"

#include "profile/inject/recorder/frame_rules.hpp"

#include <cerrno>

#include <linux/futex.h>
#include <sys/auxv.h>
#include <sys/resource.h>
#include <sys/syscall.h>

// NOLINTBEGIN(performance-no-int-to-ptr): registers hold addresses as numbers.

namespace locklab::preload {
namespace {

using Base = Location::Base;

constexpr std::uintptr_t smallest_page = 4096;

/// The kernel maps nothing else between these.
constinit std::uintptr_t main_stack_limit = 0;
constinit std::uintptr_t main_stack_top = 0;

/// The kernel reads the word for us, and a program that uses locks expects futex calls.
bool is_readable(std::uintptr_t page) {
    constexpr unsigned unlikely_value = 0x9d2c5681;
    constexpr timespec no_time{};
    const int callers_errno = errno;
    const bool answer =
        libc::syscall(SYS_futex, page, FUTEX_WAIT_PRIVATE, unlikely_value, &no_time) == 0 ||
        errno == EAGAIN || errno == ETIMEDOUT || errno == EINTR;
    errno = callers_errno;
    return answer;
}

class Unwinder {
public:
    Unwinder(std::uintptr_t stack_pointer, std::uintptr_t frame_pointer)
        : stack_pointer_(stack_pointer), frame_pointer_(frame_pointer),
          readable_from_(stack_pointer),
          readable_to_(stack_pointer >= main_stack_limit && stack_pointer < main_stack_top
                           ? main_stack_top
                           : (stack_pointer | (smallest_page - 1)) + 1) {}

    /// Moves to the caller's frame, and returns the word with its return address, or null.
    const std::uintptr_t* step(const FrameRules& rules) {
        const std::uintptr_t top = evaluate(rules.top, 0);
        const std::uintptr_t* word = word_at(evaluate(rules.return_address, top));
        if (top == 0 || word == nullptr) {
            return nullptr;
        }
        if (rules.frame_pointer.base != Base::unchanged) {
            const std::uintptr_t* saved = word_at(evaluate(rules.frame_pointer, top));
            frame_pointer_ = saved == nullptr ? 0 : *saved;
        }
        stack_pointer_ = top;
        return word;
    }

private:
    /// 0 if it cannot be known.
    std::uintptr_t evaluate(const Location& location, std::uintptr_t top) {
        const std::uintptr_t base = location.base == Base::frame_top       ? top
                                    : location.base == Base::stack_pointer ? stack_pointer_
                                    : location.base == Base::frame_pointer ? frame_pointer_
                                                                           : 0;
        const std::uintptr_t address =
            base == 0 ? 0 : base + static_cast<std::uintptr_t>(std::intptr_t{location.offset});
        if (!location.is_indirect) {
            return address;
        }
        const std::uintptr_t* word = word_at(address);
        return word == nullptr ? 0 : *word;
    }

    const std::uintptr_t* word_at(std::uintptr_t address) {
        constexpr std::uintptr_t largest_frame = 8U << 20U;
        if (address % sizeof address != 0 || address - stack_pointer_ > largest_frame) {
            return nullptr;
        }
        if (address < readable_from_ || address >= readable_to_) {
            const std::uintptr_t page = address & ~(smallest_page - 1);
            if (!is_readable(page)) {
                return nullptr;
            }
            readable_from_ = page;
            readable_to_ = page + smallest_page;
        }
        return reinterpret_cast<const std::uintptr_t*>(address);
    }

    std::uintptr_t stack_pointer_;
    std::uintptr_t frame_pointer_;
    std::uintptr_t readable_from_;
    std::uintptr_t readable_to_;
};

} // namespace

void find_main_stack() {
    constexpr std::uintptr_t most_trusted = 64U << 20U;
    rlimit limit{};
    libc::syscall(SYS_prlimit64, 0, RLIMIT_STACK, nullptr, &limit);
    // These bytes lie above the first frame.
    main_stack_top = ::getauxval(AT_RANDOM) & ~(sizeof(std::uintptr_t) - 1);
    main_stack_limit = main_stack_top - std::min<std::uintptr_t>(limit.rlim_cur, most_trusted);
}

[[gnu::noinline]] Walk walk_stack(std::uintptr_t first_wanted) {
    std::uintptr_t instruction = 0;
    std::uintptr_t stack_pointer = 0;
    if constexpr (is_x86) { // NOLINT(bugprone-branch-clone): it does not read assembly.
        asm volatile("lea 0(%%rip), %0; mov %%rsp, %1" : "=r"(instruction), "=r"(stack_pointer));
    } else {
        asm volatile("mov %1, sp; adr %0, ." : "=r"(instruction), "=r"(stack_pointer));
    }
    Unwinder unwinder(stack_pointer, reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0)));
    constexpr std::size_t most_of_our_frames = 8;
    Walk walk;
    const std::uintptr_t* word = nullptr;
    for (std::size_t steps = 0; steps <= walk.depth + most_of_our_frames; ++steps) {
        // A call may be the last instruction of its function.
        LoadedObject found; // NOLINT(cppcoreguidelines-pro-type-member-init): an output.
        if (!find_object(reinterpret_cast<void*>(instruction - 1), found)) {
            break;
        }
        if (word != nullptr && (walk.depth > 0 || instruction == first_wanted)) {
            walk.words[walk.depth++] = word;
        }
        word = walk.depth == walk.words.size()
                   ? nullptr
                   : unwinder.step(find_frame_rules(found, instruction - 1));
        if (word == nullptr) {
            break;
        }
        instruction = return_address_in(word);
    }
    return walk;
}

} // namespace locklab::preload

// NOLINTEND(performance-no-int-to-ptr)
