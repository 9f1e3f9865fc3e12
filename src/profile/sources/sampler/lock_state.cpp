#include "profile/sources/sampler/lock_state.hpp"

#include <linux/futex.h>
#include <sys/syscall.h>

namespace locklab {
namespace {

using samples::Layout;

/// The start of a pthread_mutex_t.
struct MutexFields {
    std::uint32_t word;
    std::uint32_t count;
    std::uint32_t owner;
    std::uint32_t users;
    std::uint32_t kind;
};

/// The lock of a FILE.
struct StreamLockFields {
    std::uint32_t word;
    std::uint32_t count;
    std::uint64_t owner;
};

struct RwlockFields {
    std::uint32_t state;
    std::uint32_t writers;
    std::uint32_t phase_futex;
    std::uint32_t writers_futex;
    std::array<std::uint32_t, 2> padding;
    std::uint32_t writer;
};

/// "Locked, and someone may be waiting."
constexpr std::uint32_t contended = 2;

LockState read_rwlock(ProcessTree& tree, Process& process, const FutexWait& wait, bool is_reader) {
    // The value waited on tells which of its three futexes this is.
    const bool is_phase = wait.value == (is_reader ? 3U : 2U);
    const std::uint64_t offset = is_phase ? offsetof(RwlockFields, phase_futex)
                                          : (is_reader ? offsetof(RwlockFields, state)
                                                       : offsetof(RwlockFields, writers_futex));
    const auto fields =
        process.memory.read<RwlockFields>(wait.address - offset).value_or(RwlockFields{});
    constexpr unsigned write_phase = 1;
    constexpr unsigned flag_bits = 3;
    return {.layout = Layout::rwlock,
            .address = wait.address - offset,
            .holder_id = fields.writer,
            .holder = tree.find(process, fields.writer),
            .readers = (fields.state & write_phase) != 0 ? 0 : fields.state >> flag_bits};
}

/// A stream names its holder by pthread_t. The kernel knows one address in that same structure.
FoundTask find_by_descriptor(Process& process, std::uint64_t descriptor) {
    constexpr std::uint64_t descriptor_size = 1024;
    for (auto& [id, task] : process.tasks) {
        if (!task.robust_list) {
            std::uint64_t head = 0;
            std::size_t size = 0;
            ::syscall(SYS_get_robust_list, id, &head, &size);
            task.robust_list = head;
        }
        if (!task.has_ended && *task.robust_list - descriptor < descriptor_size) {
            return {.process = &process, .task = &task};
        }
    }
    return {};
}

LockState read_mutex(ProcessTree& tree, Process& process, const FutexWait& wait, bool is_pthreads) {
    constexpr std::uint32_t all_kind_bits = 1023;
    const auto fields = process.memory.read<MutexFields>(wait.address).value_or(MutexFields{});
    const bool has_owner_in_word = wait.inherits_priority || wait.value != contended;
    const unsigned owner = has_owner_in_word ? fields.word & FUTEX_TID_MASK : fields.owner;
    const FoundTask holder = tree.find(process, owner);
    // Without the frames to say so, it takes a live thread's id in the right place.
    const bool looks_right = holder.task != nullptr && fields.kind <= all_kind_bits &&
                             (has_owner_in_word || fields.users > 0);
    if (is_pthreads || wait.inherits_priority || looks_right) {
        return {
            .layout = Layout::mutex, .address = wait.address, .holder_id = owner, .holder = holder};
    }
    const auto stream =
        process.memory.read<StreamLockFields>(wait.address).value_or(StreamLockFields{});
    if (stream.owner != 0 && stream.count > 0 && stream.count < 100) {
        if (const FoundTask writer = find_by_descriptor(process, stream.owner);
            writer.task != nullptr) {
            return {.layout = Layout::mutex,
                    .address = wait.address,
                    .holder_id = writer.task->inner_id,
                    .holder = writer};
        }
    }
    return {.address = wait.address};
}

} // namespace

std::optional<FutexWait> futex_wait_in(const proc::BlockedCall& call) {
    constexpr unsigned lock_pi2 = 13;
    const auto operation = static_cast<unsigned>(call.arguments[1]);
    const unsigned command = operation & static_cast<unsigned>(FUTEX_CMD_MASK);
    const bool inherits_priority = command == FUTEX_LOCK_PI || command == lock_pi2;
    if (call.number != SYS_futex || (command != FUTEX_WAIT && command != FUTEX_WAIT_BITSET &&
                                     command != FUTEX_WAIT_REQUEUE_PI && !inherits_priority)) {
        return std::nullopt;
    }
    return FutexWait{.address = call.arguments[0],
                     .value = inherits_priority ? 0 : static_cast<std::uint32_t>(call.arguments[2]),
                     .is_private = (operation & FUTEX_PRIVATE_FLAG) != 0,
                     .has_timeout = call.arguments[3] != 0,
                     .inherits_priority = inherits_priority,
                     .is_bitset = command == FUTEX_WAIT_BITSET};
}

LockState read_lock_state(ProcessTree& tree, Process& process, const FutexWait& wait,
                          const StackMeaning& meaning) {
    using enum WaitKind;
    if (meaning.is_parked) {
        return {.address = process.memory.read<std::uint64_t>(wait.address - sizeof(std::uint64_t))
                               .value_or(wait.address)};
    }
    if (meaning.primitive == read_lock || meaning.primitive == write_lock) {
        return read_rwlock(tree, process, wait, meaning.primitive == read_lock);
    }
    const bool may_be_a_mutex =
        wait.value == contended || (wait.value & FUTEX_WAITERS) != 0 || wait.inherits_priority;
    // A wait on a condition variable ends by taking the mutex back.
    if (may_be_a_mutex &&
        (meaning.primitive == mutex || meaning.primitive == unknown || meaning.primitive == lock ||
         (meaning.primitive == condition && !wait.is_bitset))) {
        return read_mutex(tree, process, wait,
                          meaning.primitive == mutex || meaning.primitive == condition);
    }
    if (meaning.primitive == join ||
        (meaning.kind == unknown && !wait.is_private && wait.value > 3)) {
        if (const FoundTask awaited = tree.find(process, wait.value); awaited.process == &process) {
            return {.layout = Layout::thread_end,
                    .address = wait.address,
                    .holder_id = wait.value,
                    .holder = awaited};
        }
    }
    return {.address = wait.address};
}

} // namespace locklab
