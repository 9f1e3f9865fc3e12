/// The things that observations are about. Each is kept once, and referred to by its index.
#pragma once

#include "result/code_place.hpp"

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace locklab::sampled {

/// Indexes into the tables of `Evidence`. 0 stands for none.
using StackId = std::uint32_t;
using ResourceId = std::uint32_t;
using SleepId = std::uint32_t;
/// Counts the threads in the order in which they were found, as the kernel reuses its own ids.
using ThreadId = std::uint32_t;

/// Innermost first.
using Stack = std::vector<Frame>;

/// By the name of a module: which of the symbols that mark a runtime it defines.
using Markers = std::map<std::string, std::vector<std::string>>;

/// What the call that waits on a resource, and the memory around it, show it to be.
enum class ResourceKind : std::uint8_t {
    /// Memory that threads wait on, spin on or update atomically, of no known make.
    word,
    /// The C library's, a stdio stream's, or a priority-inheriting futex. These name their holder.
    mutex,
    rwlock,
    condition,
    semaphore,
    /// The word that the kernel clears when a thread ends.
    thread_end,
    file_lock,
    pipe,
    socket,
};

enum class SocketRole : std::uint8_t { unknown, listening, accepted, connected, paired };

struct Resource {
    ResourceKind kind = ResourceKind::word;
    /// The process, or for shared memory and files a hash of the file.
    std::uint64_t space = 0;
    /// For a pipe or a socket, its inode.
    std::uint64_t address = 0;
    /// How many resources of other kinds had this address before.
    unsigned generation = 0;
    bool is_shared = false;

    /// The variable that it lies in, if any, and how far into it. For a file, its path.
    std::string symbol{};
    std::uint64_t offset = 0;
    /// The variable's module, and its address there.
    std::string module{};
    std::uint64_t variable = 0;

    /// Whether every futex wait on it expected the same value.
    bool has_one_value = true;

    SocketRole role = SocketRole::unknown;
    /// For TCP: when a thread last waited on it, it had sent something since it last received.
    bool awaits_reply = false;
    /// The processes that can read what is written to it, and write what is read from it.
    std::vector<unsigned> readers{};
    std::vector<unsigned> writers{};

    [[nodiscard]] bool is_channel() const {
        return kind == ResourceKind::pipe || kind == ResourceKind::socket;
    }
};

/// System calls, by what they wait for.
enum class Call : std::uint8_t {
    /// It could not be read.
    unseen,
    futex,
    file_lock,
    timer,
    /// Also a poll of one descriptor, by what it asks for.
    read,
    write,
    /// A poll of several descriptors. If they are few, its resource is their first socket.
    poll,
    accept,
    connect,
    /// Flushing a file, or collecting asynchronous I/O.
    disk,
    child,
    signal,
    /// System V's semaphores and message queues.
    ipc,
    /// Changing the address space.
    map,
    page_fault,
    clone,
    /// Stopped by a signal or a debugger, whatever it was doing.
    stopped,
    other,
};

/// What the loop around a sleep tries again each time that it wakes.
enum class Retry : std::uint8_t { nothing, lock, semaphore, atomic };

/// One way of being asleep.
struct Sleep {
    StackId stack = 0;
    ResourceId resource = 0;
    Call call = Call::unseen;
    /// Where in the kernel, for an uninterruptible sleep or one whose call is unseen.
    std::string kernel_function{};
    bool is_uninterruptible = false;
    bool has_timeout = false;
    /// What the word holds while the thread sleeps, up to `large_value`.
    unsigned value = 0;
    Retry retry = Retry::nothing;
    /// For a read: the code around it writes first, as it does to ask for a reply.
    bool follows_a_write = false;

    /// Lock words have small values. A larger one is the program's data, and is not kept.
    static constexpr unsigned large_value = 4;

    auto operator<=>(const Sleep&) const = default;
};

struct Process {
    unsigned id = 0;
    std::string name{};
    /// If not, it is only the other end of a pipe or a socket.
    bool is_watched = true;
    /// It runs its parent's code and no fork handler, so the recorder takes it for its parent.
    bool is_like_a_thread = false;
    /// It has a handler for SIGTERM.
    bool awaits_termination = false;
    /// For one that is not watched: its CPU time, and over how long that was measured.
    std::uint64_t cpu_ns = 0;
    std::uint64_t measured_ns = 0;
    /// Connections that it had accepted, and that at the end no thread was ready to read from.
    unsigned unattended_clients = 0;
};

} // namespace locklab::sampled
