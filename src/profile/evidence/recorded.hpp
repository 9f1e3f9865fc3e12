/// What the recorder saw of a program's pthread calls, as plain data that a test can write by hand.
#pragma once

#include "result/profile.hpp"

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <vector>

namespace locklab::evidence {

/// Positions in Recorded::origins and Recorded::stacks. 0 stands for one that was dropped.
using OriginId = std::uint32_t;
using StackId = std::uint32_t;
/// A key of Recorded::calls, or 0.
using CallId = std::uint64_t;

struct Durations {
    /// How many there were of each length, in nanoseconds. Lengths are rounded.
    std::map<std::uint64_t, std::uint64_t> counts{};
    std::uint64_t longest_ns = 0;
};

/// A lock's first holds are all timed, and later ones by sample.
struct TimedHolds {
    std::uint64_t first_count = 0;
    std::uint64_t first_ns = 0;
    /// A sample that was taken less often than usual has a weight above 1 in these two.
    std::uint64_t sampled_count = 0;
    std::uint64_t sampled_ns = 0;
    std::uint64_t longest_sampled_ns = 0;
    std::uint64_t weight_of_longest = 1;
    /// The part of `sampled_count` that is weight, and not holds that were timed.
    std::uint64_t extra_weight = 0;
};

/// Who was seen in a wait or a timed hold, and the times of the first and last. 0 if there was
/// none.
struct Users {
    std::uint64_t first_ns = 0;
    std::uint64_t last_ns = 0;
    /// A number for each thread. One that starts after another has ended may get the same.
    std::set<std::uint32_t> threads{};
};

/// One lock object that was waited for.
struct Instance {
    OriginId origin = 0;
    std::uint64_t waits = 0;
    std::uint64_t wait_ns = 0;
    TimedHolds timed{};
    Users users{};
};

/// The locks of one origin: one global, or all that were made or first used at one stack.
struct Origin {
    /// Elements of one global array share `name`, and differ in `exact_name`.
    std::string name{};
    std::string exact_name{};
    /// "mutex", "rwlock", "spinlock", "semaphore" or "condition".
    std::string type{};
    std::uint64_t instances = 0;
    std::uint64_t exclusive = 0;
    std::uint64_t shared = 0;
    std::uint64_t owner_changes = 0;
    std::uint64_t failed_tries = 0;
    /// Waits that ended without the lock, or did not end.
    std::uint64_t failed_waits = 0;
    /// Readers' timed holds, each weighted by how many it stands for.
    std::uint64_t shared_hold_count = 0;
    std::uint64_t shared_hold_ns = 0;
    TimedHolds timed{};
    Users users{};
    Durations waits{};
    Durations holds{};
};

enum class Role { waited, held, waited_holding_another };

/// Waiting at one stack, or the waiting that holders at one stack caused.
struct Site {
    Role role = Role::waited;
    OriginId origin = 0;
    /// For a holder, where it unlocked.
    StackId stack = 0;
    /// Where the holder, or the outer lock's holder, locked.
    CallId locked_at = 0;
    /// For a wait on a condition variable under another lock, that lock's origin.
    OriginId outer = 0;
    std::uint64_t count = 0;
    std::uint64_t time_ns = 0;
    /// The first that was seen there.
    unsigned thread = 0;
};

/// One lock object, and how a thread holds or wants it.
struct Claim {
    std::uint32_t lock = 0;
    /// Differs for a new lock at an old one's address.
    std::uint32_t life = 0;
    OriginId origin = 0;
    bool shared = false;
    /// Taken hand over hand: the lock before it has since been released.
    bool coupled = false;
    /// Some thread unlocked it without holding it, so it has no owner to reason about.
    bool ownerless = false;
    CallId locked_at = 0;
};

/// A blocking acquisition, with what the thread held at the time: an order edge from each of those.
struct Nesting {
    std::vector<Claim> held{};
    Claim wanted{};
    StackId stack = 0;
    unsigned thread = 0;
};

enum class Awaited { lock, signal, thread };

/// A thread that has been in one wait for a while, with no timeout.
struct BlockedThread {
    unsigned process = 0;
    unsigned thread = 0;
    /// Unique to each thread, though the kernel reuses ids.
    std::uint32_t serial = 0;
    std::uint64_t since_ns = 0;
    Awaited awaits = Awaited::lock;
    Claim wanted{};
    std::vector<Claim> held{};
    StackId stack = 0;
};

/// One process at one moment.
struct BlockedProcess {
    std::vector<BlockedThread> threads{};
    /// These are all of its threads, and the kernel agrees that they sleep.
    bool is_all_asleep = false;
};

/// One process id. If more programs were started under it than arrived, some went unrecorded.
struct KnownProcess {
    std::uint64_t starts = 0;
    std::uint64_t arrivals = 0;
    /// Of the last start.
    std::string program{};
    bool lacks_variables = false;
    /// Why the recorder kept out of it, if it did.
    std::string obstacle{};
};

/// The keys of Recorded::dropped.
namespace dropped {
inline constexpr const char* locks = "calls on locks beyond the limit";
inline constexpr const char* threads = "calls by threads beyond the limit";
inline constexpr const char* processes = "processes beyond the limit";
inline constexpr const char* deep_holds = "holds nested too deeply to follow";
inline constexpr const char* parts_of_orders =
    "lock orders with over six locks held, which are kept in part";
inline constexpr const char* orders = "lock-order records";
inline constexpr const char* sites = "waits and holds at further call sites";
inline constexpr const char* stacks = "stacks";
} // namespace dropped

struct Recorded {
    std::uint64_t wall_ns = 0;
    /// How many holds each sampled one stands for.
    std::uint64_t holds_per_sample = 1;
    /// A process counts again after each exec.
    std::uint64_t processes = 0;
    std::uint64_t threads = 0;
    std::vector<Origin> origins = std::vector<Origin>(1);
    /// Only those that a finding can show have names. The rest are like the first.
    std::vector<CodePlace> stacks{{.site = "(stack dropped)", .function = "(stack dropped)"}};
    /// The user's innermost frame. Calls that are known only by a wrapper are left out.
    std::map<CallId, Frame> calls{};
    std::vector<Instance> instances{};
    /// Where there are very many, the light ones share shortened stacks.
    std::vector<Site> sites{};
    std::vector<Nesting> nestings{};
    /// What did not fit, by kind.
    std::map<std::string, std::uint64_t> dropped{};
    std::map<unsigned, KnownProcess> known_processes{};
    bool has_other_pid_namespace = false;
    /// Files that gave no names, since they were no longer the build that ran.
    std::set<std::string> changed_files{};

    [[nodiscard]] const Origin& origin(OriginId id) const {
        return origins[id < origins.size() ? id : 0];
    }

    [[nodiscard]] std::string call(CallId id) const {
        const auto found = calls.find(id);
        return found == calls.end() ? "" : found->second.in_words();
    }

    /// `locked_at`, if it is in the user's code, is taken as the site in place of the stack's own.
    [[nodiscard]] CodePlace place(StackId stack, CallId locked_at = 0) const {
        CodePlace named = stacks[stack < stacks.size() ? stack : 0];
        if (const auto found = calls.find(locked_at); found != calls.end()) {
            named.site = found->second.in_words();
            named.function = found->second.function;
        }
        return named;
    }
};

} // namespace locklab::evidence
