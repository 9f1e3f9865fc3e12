#include "profile/sources/sampler/sleeps.hpp"

#include "base/text/strings.hpp"
#include "profile/target/descriptors.hpp"

#include <algorithm>

#include <sys/syscall.h>

namespace locklab {
namespace {

using namespace sampled;

std::string read_kernel_function(const WatchedProcess& process, const Task& task) {
    const std::string name = process.read_file(task, "wchan").value_or("");
    // Without a compiler's suffix, such as ".constprop.0".
    return name == "0" ? "" : printable(name.substr(0, name.find('.')));
}

/// The others only ever sleep interruptibly, which saves reading a file.
bool may_be_uninterruptible(Call call) {
    return call != Call::futex && call != Call::timer && call != Call::poll &&
           call != Call::accept && call != Call::child && call != Call::signal;
}

bool has_slots(const KnownStack& known, std::span<const std::uint8_t> copy) {
    return std::ranges::all_of(known.unwound.slots, [&](const auto& slot) {
        return slot.first + sizeof slot.second <= copy.size() &&
               std::memcmp(&copy[slot.first], &slot.second, sizeof slot.second) == 0;
    });
}

/// A function that ends in a jump leaves no frame, and for some only that frame tells a wait for a
/// condition from a wait for a lock. The call before the jump still shows it.
std::vector<std::uint64_t> with_tail_callers(Watch& watch, AddressSpace& memory,
                                             std::vector<std::uint64_t> calls) {
    constexpr std::size_t most_examined = 12;
    for (std::size_t at = 1; at < std::min(calls.size(), most_examined); ++at) {
        const std::uint64_t callee = watch.code.callee_before(memory, calls[at]);
        if (callee != 0 && callee != CodeReader::function_start(memory, calls[at - 1] - 1) &&
            waits_by_tail_call(CodeReader::name_of(memory, callee))) {
            calls.insert(calls.begin() + static_cast<std::ptrdiff_t>(at), callee + 1);
            break;
        }
    }
    return calls;
}

} // namespace

std::optional<Asleep> Sleeps::find(WatchedProcess& process, Task& task) {
    const std::optional<std::string> text =
        task.glanced ? task.glanced : process.read_file(task, "syscall", task.syscall);
    if (!text || process.is_32_bit) {
        return find_without_call(process, task);
    }
    std::optional<proc::BlockedCall> call = proc::parse_syscall(*text);
    if (!call || call->stack_pointer == 0) {
        task.has_ended = call && process.status_of(task).state != 'D';
        return std::nullopt;
    }
    Asleep asleep{.call = call};
    // After a stop, a timed wait goes on under another number.
    if (call->number == SYS_restart_syscall) {
        const std::string place = read_kernel_function(process, task);
        call->number = place.find("futex") != std::string::npos       ? SYS_futex
                       : place.find("nanosleep") != std::string::npos ? SYS_nanosleep
                                                                      : call->number;
    }
    const CallMeaning meaning = meaning_of(*call, process.memory);
    asleep.stack = read_stack(process, task, *call);
    Sleep sleep{.stack = asleep.stack->id,
                .call = meaning.call,
                .has_timeout = meaning.call == Call::timer};
    if (may_be_uninterruptible(sleep.call)) {
        const proc::Status status = process.status_of(task);
        sleep.is_uninterruptible = status.state == 'D';
        sleep.kernel_function = sleep.is_uninterruptible ? read_kernel_function(process, task) : "";
        sleep.call = status.is_stopped() ? Call::stopped : sleep.call;
    }
    asleep.futex = futex_wait_in(*call);
    if (asleep.futex) {
        add_futex(process, *asleep.futex, asleep, sleep);
    } else if (sleep.call == Call::timer) {
        add_retry(process, asleep, sleep);
    } else if (sleep.call == Call::file_lock) {
        const unsigned descriptor = meaning.descriptors.front();
        asleep.lock_address = proc::inode_of(process.folder, descriptor).first;
        sleep.resource = watch_->tables.add_file(
            ResourceKind::file_lock, asleep.lock_address,
            proc::open_file_of(process.folder, descriptor).path, sleep.stack);
    } else if ((sleep.call == Call::read || sleep.call == Call::write ||
                sleep.call == Call::poll) &&
               !sleep.is_uninterruptible) {
        sleep.resource = channels_->add(process, meaning.descriptors, sleep);
        sleep.follows_a_write =
            sleep.resource != 0 && sleep.call != Call::write &&
            surroundings_->follows_a_write(process.memory, asleep.stack->unwound.calls);
    }
    asleep.sleep = watch_->tables.add_sleep(sleep);
    return asleep;
}

std::optional<Asleep> Sleeps::find_without_call(const WatchedProcess& process, Task& task) {
    const int cause = process.is_32_bit ? ENOEXEC : errno;
    errno = 0;
    const proc::Status status = process.status_of(task);
    task.has_ended =
        status.has_ended() || (status.state == '?' && (errno == ENOENT || errno == ESRCH));
    if (task.has_ended || status.state == 'R') {
        return std::nullopt;
    }
    refusal_ = cause;
    return Asleep{.sleep = watch_->tables.add_sleep(
                      {.call = status.is_stopped() ? Call::stopped : Call::unseen,
                       .kernel_function = read_kernel_function(process, task),
                       .is_uninterruptible = status.state == 'D'})};
}

std::shared_ptr<const KnownStack> Sleeps::read_stack(WatchedProcess& process, Task& task,
                                                     const proc::BlockedCall& call) {
    constexpr std::size_t first_copy = 4096;
    constexpr std::size_t largest_copy = 256U << 10U;
    constexpr std::size_t most_known = 12;
    const auto copy = [&](std::size_t size) {
        copy_.resize(std::max(copy_.size(), size));
        return std::span(copy_).first(
            process.memory.read(call.stack_pointer, std::span(copy_).first(size)));
    };
    // A thread sleeps in a few places again and again, and to compare is far cheaper than to
    // unwind.
    for (const std::shared_ptr<const KnownStack>& known : task.known_stacks) {
        if (known->pc == call.pc && known->stack_pointer == call.stack_pointer &&
            has_slots(*known, copy(known->size))) {
            return known;
        }
    }
    auto found = std::make_shared<KnownStack>(
        KnownStack{.pc = call.pc, .stack_pointer = call.stack_pointer});
    bool has_run = false;
    for (std::size_t size = first_copy; size <= largest_copy; size *= 8) {
        const std::span<const std::uint8_t> bytes = copy(size);
        if (const auto still = process.call_of(task);
            !still || still->pc != call.pc || still->stack_pointer != call.stack_pointer) {
            has_run = size == first_copy;
            if (!has_run) {
                break;
            }
        }
        found->unwound = unwind(process.memory, watch_->code, registers_in(call), bytes);
        if (has_run || !found->unwound.is_cut || bytes.size() < size) {
            break;
        }
    }
    std::vector<std::uint64_t>& calls = found->unwound.calls;
    // If it has run meanwhile, the copy may be of two stacks. That is the rule while threads queue
    // for the address space, as reading it queues too, so there a caller that fits is believed.
    if (has_run) {
        const bool is_believed = call.number != SYS_futex && calls.size() > 1 &&
                                 watch_->code.callee_before(process.memory, calls[1]) ==
                                     CodeReader::function_start(process.memory, call.pc);
        calls.resize(is_believed ? calls.size() : 1);
    }
    found->id =
        watch_->tables.add_stack(process.memory, with_tail_callers(*watch_, process.memory, calls));
    for (const auto& [offset, value] : found->unwound.slots) {
        found->size = std::max(found->size, offset + sizeof value);
    }
    if (!has_run && found->size > 0) {
        task.known_stacks.resize(std::min(task.known_stacks.size(), most_known - 1));
        task.known_stacks.insert(task.known_stacks.begin(), found);
    }
    return found;
}

void Sleeps::add_futex(WatchedProcess& process, const FutexWait& wait, Asleep& asleep,
                       Sleep& sleep) {
    Tables& tables = watch_->tables;
    const LockState lock =
        read_lock_state(watch_->tree, process, wait, tables.meaning(sleep.stack));
    locks_read_ += lock.kind == ResourceKind::mutex || lock.kind == ResourceKind::rwlock ? 1U : 0U;
    other_layouts_ += lock.has_other_layout ? 1U : 0U;
    const MemoryKey key = process.memory.key_of(
        lock.address, !wait.is_private && lock.kind != ResourceKind::thread_end);
    sleep.resource = tables.add_memory(process.memory, key, lock.address, lock.kind, sleep.stack);
    sleep.has_timeout = wait.has_timeout;
    tables.note_value(sleep.resource, wait.value);
    if (tables.resource(sleep.resource).kind == ResourceKind::word) {
        sleep.value = std::min(wait.value, Sleep::large_value);
        // Only the function that waits: one further out may take a lock around a condition's wait.
        sleep.retry =
            wait.value == 0
                ? Retry::nothing
                : surroundings_->retried(process.memory, asleep.stack->unwound.calls, 1).retry;
    }
    asleep.lock_address = lock.address;
}

void Sleeps::add_retry(WatchedProcess& process, Asleep& asleep, Sleep& sleep) {
    const Retried retried = surroundings_->retried(process.memory, asleep.stack->unwound.calls, 3);
    sleep.retry = retried.retry;
    if (const auto first_byte = retried.address == 0
                                    ? std::nullopt
                                    : process.memory.read<std::uint8_t>(retried.address)) {
        const bool is_mutex = retried.retry == Retry::lock;
        sleep.resource = watch_->tables.add_memory(
            process.memory, process.memory.key_of(retried.address, false), retried.address,
            is_mutex ? ResourceKind::mutex : ResourceKind::word, sleep.stack);
        sleep.value = is_mutex ? 0 : std::min<unsigned>(*first_byte, Sleep::large_value);
        asleep.lock_address = retried.address;
    }
}

} // namespace locklab
