#include "profile/sources/sampler/lock_state.hpp"

#include <linux/futex.h>
#include <sys/syscall.h>

namespace locklab {
namespace {

using sampled::ResourceKind;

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
/// PID_MAX_LIMIT.
constexpr std::uint32_t largest_thread_id = 1U << 22U;

LockState read_rwlock(ProcessTree& tree, WatchedProcess& process, const FutexWait& wait,
                      bool is_reader) {
    // The value waited on tells which of its three futexes this is.
    const bool is_phase = wait.value == (is_reader ? 3U : 2U);
    const std::uint64_t offset = is_phase ? offsetof(RwlockFields, phase_futex)
                                          : (is_reader ? offsetof(RwlockFields, state)
                                                       : offsetof(RwlockFields, writers_futex));
    const auto fields =
        process.memory.read<RwlockFields>(wait.address - offset).value_or(RwlockFields{});
    if (fields.phase_futex > 3 || fields.writers_futex > 3 ||
        fields.padding != std::array<std::uint32_t, 2>{} || fields.writer > largest_thread_id) {
        return {.kind = ResourceKind::rwlock, .address = wait.address, .has_other_layout = true};
    }
    constexpr unsigned write_phase = 1;
    constexpr unsigned flag_bits = 3;
    return {.kind = ResourceKind::rwlock,
            .address = wait.address - offset,
            .holder_id = fields.writer,
            .holder = tree.find(process, fields.writer),
            .readers = (fields.state & write_phase) != 0 ? 0 : fields.state >> flag_bits};
}

/// The thread whose pthread_t has this address in it. The kernel knows one other address there.
FoundTask find_by_descriptor(WatchedProcess& process, std::uint64_t address) {
    constexpr std::uint64_t descriptor_size = 2304;
    for (auto& [id, task] : process.tasks) {
        if (!task.robust_list) {
            std::uint64_t head = 0;
            std::size_t size = 0;
            ::syscall(SYS_get_robust_list, id, &head, &size);
            task.robust_list = head;
        }
        if (!task.has_ended &&
            *task.robust_list + descriptor_size - address < 2 * descriptor_size) {
            return {.process = &process, .task = &task};
        }
    }
    return {};
}

LockState read_mutex(ProcessTree& tree, WatchedProcess& process, const FutexWait& wait,
                     bool is_pthreads) {
    constexpr std::uint32_t all_kind_bits = 1023;
    const auto fields = process.memory.read<MutexFields>(wait.address).value_or(MutexFields{});
    // For a stripped musl: its plain mutex holds EBUSY where glibc's robust one has its owner.
    constexpr std::uint32_t robust_kind = 16;
    if (wait.value == (FUTEX_WAITERS | EBUSY) && (fields.kind & robust_kind) == 0) {
        return {.kind = ResourceKind::mutex, .address = wait.address, .has_other_layout = true};
    }
    const bool has_owner_in_word = wait.inherits_priority || wait.value != contended;
    const unsigned owner = has_owner_in_word ? fields.word & FUTEX_TID_MASK : fields.owner;
    if (is_pthreads && !wait.inherits_priority &&
        (fields.kind > all_kind_bits || owner > largest_thread_id)) {
        return {.kind = ResourceKind::mutex, .address = wait.address, .has_other_layout = true};
    }
    const FoundTask holder = tree.find(process, owner);
    // Without the frames to say so, it takes a live thread's id in the right place.
    const bool looks_right = holder.task != nullptr && fields.kind <= all_kind_bits &&
                             (has_owner_in_word || fields.users > 0);
    if (is_pthreads || wait.inherits_priority || looks_right) {
        return {.kind = ResourceKind::mutex,
                .address = wait.address,
                .holder_id = owner,
                .holder = holder};
    }
    const auto stream =
        process.memory.read<StreamLockFields>(wait.address).value_or(StreamLockFields{});
    if (stream.owner != 0 && stream.count < 100) {
        if (const FoundTask writer = find_by_descriptor(process, stream.owner);
            writer.task != nullptr) {
            return {.kind = ResourceKind::mutex,
                    .address = wait.address,
                    .holder_id = writer.task->inner_id,
                    .holder = writer};
        }
    }
    return {.address = wait.address};
}

LockState read_musls(const FutexWait& wait, WaitKind primitive) {
    switch (primitive) {
    case WaitKind::mutex:
        return {.kind = ResourceKind::mutex, .address = wait.address, .has_other_layout = true};
    case WaitKind::read_lock:
    case WaitKind::write_lock:
        return {.kind = ResourceKind::rwlock, .address = wait.address, .has_other_layout = true};
    case WaitKind::condition:
        return {.kind = ResourceKind::condition, .address = wait.address};
    case WaitKind::semaphore:
        return {.kind = ResourceKind::semaphore, .address = wait.address};
    default:
        return {.address = wait.address};
    }
}

/// The word is in the awaited thread's descriptor. Before glibc 2.43 it holds that thread's id.
FoundTask find_joined(ProcessTree& tree, WatchedProcess& process, const FutexWait& wait,
                      bool is_surely_a_join) {
    const FoundTask awaited = tree.find(process, wait.value > 3 ? wait.value : 0);
    return is_surely_a_join && awaited.task == nullptr ? find_by_descriptor(process, wait.address)
                                                       : awaited;
}

} // namespace

LockState read_pthread_mutex(ProcessTree& tree, WatchedProcess& process, std::uint64_t address) {
    return read_mutex(tree, process, {.address = address, .value = contended}, true);
}

LockState read_lock_state(ProcessTree& tree, WatchedProcess& process, const FutexWait& wait,
                          const StackMeaning& meaning) {
    using enum WaitKind;
    if (meaning.is_parked) {
        return {.kind = ResourceKind::semaphore,
                .address = process.memory.read<std::uint64_t>(wait.address - sizeof(std::uint64_t))
                               .value_or(wait.address)};
    }
    if (meaning.is_musl) {
        return read_musls(wait, meaning.primitive);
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
        LockState lock = read_mutex(tree, process, wait,
                                    meaning.primitive == mutex || meaning.primitive == condition);
        lock.kind = !lock.kind && meaning.is_bare_call ? ResourceKind::word : lock.kind;
        return lock;
    }
    if (meaning.primitive == join ||
        (meaning.kind == unknown && !wait.is_private && wait.value > 3)) {
        const FoundTask awaited = find_joined(tree, process, wait, meaning.primitive == join);
        if (awaited.process == &process) {
            return {.kind = ResourceKind::thread_end,
                    .address = wait.address,
                    .holder_id = awaited.task->inner_id,
                    .holder = awaited};
        }
    }
    if (meaning.primitive == condition) {
        // glibc's has two words side by side, and its waiters sleep on each in turn.
        return {.kind = ResourceKind::condition, .address = wait.address / 8 * 8};
    }
    if (meaning.primitive == semaphore) {
        return {.kind = ResourceKind::semaphore, .address = wait.address};
    }
    return {.kind = meaning.is_bare_call ? std::optional(ResourceKind::word) : std::nullopt,
            .address = wait.address};
}

} // namespace locklab
