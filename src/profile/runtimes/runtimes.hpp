/// What the frames of a wait say about it. The rules for locks that nobody has heard of are not
/// here, and need none of this.
#pragma once

#include "profile/evidence/identities.hpp"

#include <optional>
#include <span>
#include <string_view>
#include <vector>

namespace locklab {

enum class WaitKind {
    unknown,
    // The C library's own.
    mutex,
    read_lock,
    write_lock,
    condition,
    /// A call that wakes a condition's or a semaphore's waiters.
    signal,
    future,
    join,
    yield,
    /// A lock if those who take it also give it back.
    semaphore,
    /// Any other lock.
    lock,
    idle,
};

/// Whether frames of this kind are waiting for a lock, whatever they sleep on.
constexpr bool is_locking(WaitKind kind) {
    return kind == WaitKind::lock || kind == WaitKind::mutex || kind == WaitKind::read_lock ||
           kind == WaitKind::write_lock;
}

struct Runtime {
    WaitKind kind;
    /// Functions, in which `*` stands for any text.
    std::vector<std::string_view> frames;
    /// They count only in a module that defines one of these functions. Names in a library's own
    /// namespace need none.
    std::vector<std::string_view> markers{};
    /// What to call the lock. Empty for a wait that is idle.
    std::string_view name{};
    std::string_view advice{};
    /// A variable that holds the lock, for programs that have lost those functions' names.
    std::string_view variable{};
    /// Whether the program has one such lock, so that its callers need not be told apart.
    bool is_single = false;
    /// Whether its functions count only inside a system library, as they also call the user's code.
    bool calls_back = false;
    /// If set, only a wait that is also inside such a function counts.
    std::string_view only_in{};
    /// Locks that wait here too, and from outside look just like an idle thread.
    std::string_view hides{};
};

const std::vector<Runtime>& known_runtimes();
/// Those of all the runtimes.
std::span<const std::string_view> runtime_markers();
/// The C library's calls that runtimes and programs build on. They have only a kind and frames.
const std::vector<Runtime>& known_primitives();

struct StackMeaning {
    WaitKind kind = WaitKind::unknown;
    /// The C library's primitive under it all, if there is one.
    WaitKind primitive = WaitKind::unknown;
    const Runtime* runtime = nullptr;
    /// From Python 3.13 each waiter sleeps on a semaphore of its own, after the lock's address.
    bool is_parked = false;
    /// It is inside musl, whose locks name no holder.
    bool is_musl = false;
    /// It waits for room in a runtime's channel.
    bool is_sending = false;
    /// The program made the system call itself, as no lock of the C library's does.
    bool is_bare_call = false;
    /// The runtime's code is further out in the stack too, as when a signal handler interrupts it.
    bool is_reentered = false;
    /// The first frame outside the system's libraries and the lock's own code, if the stack has
    /// one.
    std::optional<std::size_t> user{};
    /// The same, unless that is in an installed library and the program's own call to it is known.
    std::optional<std::size_t> site{};
};

/// `variable` is the one that the awaited word lies in.
StackMeaning meaning_of(const sampled::Stack& stack, const sampled::Markers& markers,
                        std::string_view variable = {});

/// Whether a function only tries a lock, or reads or swaps an atomic variable.
bool only_polls(std::string_view function);

/// Whether a function waits for a condition by jumping into its runtime's code for taking a lock.
bool waits_by_tail_call(std::string_view function);

/// Whether one of the stack's innermost frames matches.
bool is_inside(const sampled::Stack& stack, std::string_view pattern);

} // namespace locklab
