/// The memory that a profiled program shares with `locklab profile`. The preloaded library writes
/// it, and locklab reads it, also after the program has crashed. All of it starts as zeros, and
/// only pages that are touched take up memory.
#pragma once

#include "profile/inject/recording/obstacle.hpp"
#include "profile/inject/recording/table.hpp"

#include <algorithm>
#include <bit>

namespace locklab::recording {

inline constexpr const char* path_variable = "LOCKLAB_RECORDING";

/// Its inode identifies the caller's PID namespace.
inline constexpr const char* pid_namespace_path = "/proc/self/ns/pid";

using Counter = std::atomic<std::uint64_t>;

/// An address as a module's id and an offset into it. That means the same in every process, and
/// still means something after dlclose. Module 0 is for addresses that are in none.
struct Place {
    static constexpr unsigned offset_bits = 48;

    std::uint64_t bits;

    [[nodiscard]] std::uint32_t module() const {
        return static_cast<std::uint32_t>(bits >> offset_bits);
    }
    [[nodiscard]] std::uint64_t offset() const {
        return bits & ((std::uint64_t{1} << offset_bits) - 1);
    }
};

struct Module {
    std::uint64_t key;
    /// A process that has it loaded, set last, and an address in it there.
    std::atomic<std::int32_t> process_id;
    std::uint64_t address;
    std::uint8_t build_id_size;
    std::array<std::uint8_t, 39> build_id;
    std::array<char, 1024> path;
};

/// One process id. If more programs were started under it than arrived, one went unrecorded.
struct Process {
    std::uint64_t key;
    std::int32_t id;
    std::atomic<std::uint32_t> starts;
    std::atomic<std::uint32_t> arrivals;
    /// Of the last start: its environment did not lead to the recorder, and what was started.
    bool lacks_variables;
    preload::Obstacle obstacle;
    std::array<char, 234> program;
};

inline constexpr std::size_t deepest_stack = 20;

struct Stack {
    std::uint64_t key;
    std::uint64_t depth;
    /// Return addresses, innermost first.
    std::array<Place, deepest_stack> frames;
};

/// Nanoseconds, in eight buckets for each power of two.
struct Durations {
    static constexpr unsigned steps = 8;

    std::array<std::atomic<std::uint32_t>, std::size_t{40} * steps> buckets;
    Counter longest;

    static std::size_t bucket_of(std::uint64_t time) {
        const auto shift = static_cast<std::size_t>(std::bit_width(time | steps)) - 4;
        return shift < 39 ? (shift * steps) + (time >> shift) : (40 * steps) - 1;
    }

    static std::uint64_t middle_of(std::size_t bucket) {
        const std::size_t shift = bucket < steps ? 0 : (bucket / steps) - 1;
        return ((bucket - (shift * steps)) << shift) + ((std::uint64_t{1} << shift) / 2);
    }
};

enum class Type : std::uint8_t { mutex, rwlock, spinlock, semaphore, condition };

struct Tally {
    Counter exclusive;
    Counter shared;
    Counter owner_changes;
    Counter failed_tries;
};

/// Holds are timed in two strata: a lock's first ones all, and later ones by sample.
struct Holds {
    Counter first_count;
    Counter first_ns;
    /// A sparse sample counts `sparse_weight` times in these two.
    Counter sampled_count;
    Counter sampled_ns;
    Counter sparse_count;
    /// Twice its length, plus 1 if it was sparse.
    Counter longest_sample;
};

/// Who was seen to use a lock, in a wait or a timed hold, and when the first and last of those
/// ended.
template <std::size_t Words>
struct Users {
    Counter first_ns;
    Counter last_ns;
    /// A bit for each thread slot, modulo their number.
    std::array<Counter, Words> slots;
};

/// The locks of one origin: one global, or all that were made or first used at one stack.
struct alignas(64) Origin {
    std::uint64_t key;
    /// Zero unless it is a global.
    Place global;
    std::uint32_t stack;
    Type type;
    bool seen_made;

    alignas(64) Counter instances;
    /// What threads have flushed. The rest is still in their own tallies.
    Tally tally;
    /// Waits that ended without the lock.
    Counter failed_waits;
    /// Readers' timed holds, each weighted by how many it stands for.
    Counter shared_hold_count;
    Counter shared_hold_ns;
    Holds timed;
    Users<16> users;
    Durations waits;
    Durations holds;
};

/// One lock object. Threads seldom write this.
struct alignas(64) Lock {
    std::uint64_t key;
    const void* address;
    std::atomic<std::uint32_t> origin;
    /// Goes up when a new lock is made at this address.
    std::atomic<std::uint32_t> life;
    /// Holds that may still be timed without sampling.
    std::atomic<std::uint16_t> first_holds_left;
    std::atomic<std::uint16_t> first_shared_holds_left;
    /// Some thread unlocked it without holding it, so it has no owner to reason about.
    std::atomic<bool> ownerless;
    /// Until it is, its Contention need not be looked at.
    std::atomic<bool> was_contended;
    /// Until it is, its Usage is blank.
    std::atomic<bool> has_usage;
    /// For types that have no room for it in the object itself.
    std::uint32_t last_owner;
};

/// The waiting on one lock object.
struct alignas(64) Contention {
    /// The number of waiters in the low bits, and the sum of their start times above.
    Counter waiters;
    Counter finished_wait_ns;
    /// The part of all waiting so far that has been put down to some holder.
    Counter blamed_ns;
    Counter last_blame_tick;
};

/// One lock object's part of its origin's waits and timed holds.
struct alignas(64) Usage {
    Counter waits;
    Counter wait_ns;
    Holds timed;
    Users<6> users;
};

enum class Role : std::uint8_t { waited, held, waited_holding_another };

/// Where time went, for one origin.
struct alignas(64) Site {
    std::uint64_t key;
    /// For a holder: where it locked. `stack` is where it unlocked.
    Place locked_at;
    std::uint32_t origin;
    std::uint32_t stack;
    /// For a wait on a condition variable: the origin of the outer lock.
    std::uint32_t outer;
    std::int32_t first_thread_id;
    Role role;
    Counter count;
    Counter time_ns;
};

/// A lock in one of its lives, and how it is held or wanted.
struct Claim {
    std::uint32_t lock;
    std::uint32_t life;
    std::uint32_t origin;
    bool shared;
    /// Taken hand over hand: the lock before it has since been released.
    bool coupled;
    Place place;
};

/// A blocking acquisition, with what the thread held at the time.
struct Nesting {
    static constexpr std::size_t most_held = 6;

    std::uint64_t key;
    Claim wanted;
    std::uint32_t stack;
    std::uint32_t held_count;
    std::int32_t thread_id;
    /// The outermost, and then the innermost.
    std::array<Claim, most_held> held;
};

struct Held {
    /// `claim.place` is filled in only when it is needed, and `sample_weight` only for a timed
    /// hold.
    Claim claim;
    const void* address;
    const void* return_address;
    /// When a timed hold began, or while it is suspended its length so far. 0 if it is not timed.
    std::uint64_t since_ns;
    /// 0 for one of a lock's first holds.
    std::uint8_t sample_weight;
    /// Released for the length of a wait on a condition variable.
    bool suspended;
    /// Set for a shared hold only: a writer was already waiting when it began.
    bool came_after_writer;
};

enum class Waiting : std::uint32_t { no, with_timeout, for_lock, for_signal, for_thread };

/// A stack that this thread has unwound before, and the words that prove it is the same again.
struct KnownStack {
    const void* frame;
    std::uint32_t serial;
    std::uint32_t id;
    std::uint32_t depth;
    std::array<std::uint32_t, deepest_stack> word_offsets;
    std::array<std::uintptr_t, deepest_stack> words;
};

struct KnownPlace {
    const void* address;
    std::uint32_t image;
    Place place;
};

struct alignas(128) Thread {
    static constexpr std::size_t most_held = 40;

    struct CachedTally {
        std::uint64_t origin;
        Tally tally;
    };

    std::int32_t process_id;
    std::int32_t thread_id;
    /// Unique to each process, and new after exec.
    std::uint32_t image;
    /// Unique to each thread, though slots are reused.
    std::uint32_t serial;
    std::uint32_t holds_until_sample;
    std::uint32_t depth;
    /// Locks held beyond `most_held`.
    std::uint32_t untracked_depth;
    std::uint64_t random;
    std::uint64_t pid_namespace;
    /// The next sample's weight, and the time before which it shows that the thread locks often.
    std::uint8_t sample_weight;
    std::uint32_t samples;
    std::uint64_t often_until_ns;

    std::atomic<Waiting> waiting;
    Claim wanted;
    std::uint32_t wait_site;
    std::uint64_t wait_began_ns;
    /// A wait that has ended, to be entered once the thread holds nothing, or waits again.
    std::uint64_t unbooked_wait_ns;
    /// A copy of one lock's `last_blame_tick`, which only grows.
    std::uint32_t blamed_lock;
    std::uint64_t blamed_at_tick;

    std::array<Held, most_held> held;
    /// By origin, so that counting writes to no shared line.
    std::array<CachedTally, 32> tallies;
    std::array<std::uint64_t, 128> known_nestings;
    std::array<KnownPlace, 16> known_places;
    std::array<KnownStack, 128> known_stacks;
};

struct Recording {
    static constexpr std::uint32_t most_threads = 16384;
    static constexpr std::uint32_t most_locks = 1'500'000;

    /// Set by locklab beforehand, and taken off each hold: most are not much longer.
    std::uint64_t clock_cost_ns;
    /// Also set by locklab: blame_interval_ns in the units of arch::ticks().
    std::uint64_t blame_interval_ticks;
    /// And its own, in which process ids mean something to it.
    std::uint64_t pid_namespace;

    alignas(128) std::atomic<std::uint32_t> images;
    std::atomic<std::uint32_t> thread_serials;
    std::atomic<std::uint32_t> slots_used;
    std::atomic<bool> has_other_pid_namespace;
    Counter threads_created;
    Counter calls_without_thread;
    Counter holds_too_deep;
    Counter nestings_cut;

    /// 0: free. 1: being set up. 2: in use.
    alignas(128) std::array<std::atomic<std::uint8_t>, most_threads> slot_states;
    Table<Module, 4096> modules;
    Table<Process, 262144> processes;
    Table<Stack, 65536> stacks;
    Table<Origin, 8192> origins;
    Table<Site, 65536> sites;
    Table<Nesting, 131072> nestings;
    Table<Lock, most_locks> locks;
    /// By the lock's id. Apart from it, so that a wait takes no line from those who do not wait.
    std::array<Contention, most_locks + 1> contention;
    std::array<Usage, most_locks + 1> usage;
    std::array<Thread, most_threads> threads;

    Process& process(std::int32_t id) {
        return processes[processes.intern(mix(mix(1, static_cast<std::uint32_t>(id)), 1),
                                          [id](Process& made) { made.id = id; })];
    }

    /// How many of `threads` have ever been used.
    [[nodiscard]] std::uint32_t slots() const { return std::min(slots_used.load(), most_threads); }
};

inline constexpr std::uint8_t slot_in_use = 2;

/// Enough that a lock which is seldom taken has every hold timed, and few enough to cost nothing.
inline constexpr std::uint16_t first_holds_of_lock = 1024;
inline constexpr std::uint16_t first_shared_holds_of_lock = 128;
inline constexpr std::uint64_t first_holds_of_origin = 4096;

/// Later locks have a Usage only once they are contended, so that millions take little memory.
inline constexpr std::uint32_t locks_followed_singly = 65536;

/// Thousands of short holds can pass while one waiter sleeps. Their blame is left to build up, and
/// falls on the first hold to end this long after the last that was blamed: a sample by time.
inline constexpr std::uint64_t blame_interval_ns = 20'000;

/// Later holds are timed one in this many, on average.
inline constexpr std::uint32_t holds_per_sample = 128;

/// A thread that locks more than once a microsecond is sampled this many times less often, once it
/// has given enough samples. Timing would otherwise be a third of what the recorder costs it.
inline constexpr std::uint8_t sparse_weight = 8;
inline constexpr std::uint64_t often_ns = 1000;
inline constexpr std::uint32_t enough_samples = 64;

} // namespace locklab::recording
