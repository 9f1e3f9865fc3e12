#include "profile/sources/sampler/calls.hpp"

#include <algorithm>

#include <fcntl.h>
#include <linux/futex.h>
#include <poll.h>
#include <sys/syscall.h>

namespace locklab {
namespace {

using sampled::Call;

constexpr std::size_t most_polled = 4096;

Call kind_of_call(long number) {
    // Numbers from 424 on are the same on every processor, and older headers lack them.
    constexpr long io_ring_enter = 426;
    constexpr long clone3 = 435;
    constexpr long epoll_pwait2 = 441;
    constexpr long futex_waitv = 449;
    constexpr long futex_wait = 455;
    static const std::vector<std::pair<Call, std::vector<long>>> kinds{
        {Call::page_fault, {-1}},
        {Call::futex, {SYS_futex, futex_waitv, futex_wait}},
        {Call::file_lock, {SYS_flock}},
        {Call::timer, {SYS_nanosleep, SYS_clock_nanosleep}},
        {Call::read, {SYS_read, SYS_readv, SYS_pread64, SYS_recvfrom, SYS_recvmsg, SYS_recvmmsg}},
        {Call::write,
         {SYS_write, SYS_writev, SYS_pwrite64, SYS_sendto, SYS_sendmsg, SYS_sendmmsg,
          SYS_sendfile}},
        {Call::poll, {SYS_epoll_pwait, epoll_pwait2, io_ring_enter}},
        {Call::accept, {SYS_accept, SYS_accept4}},
        {Call::connect, {SYS_connect}},
        {Call::disk, {SYS_fsync, SYS_fdatasync, SYS_msync, SYS_sync_file_range}},
        {Call::child, {SYS_wait4, SYS_waitid}},
        {Call::signal, {SYS_rt_sigtimedwait, SYS_rt_sigsuspend}},
        {Call::ipc, {SYS_semop, SYS_semtimedop, SYS_msgsnd}},
        {Call::map, {SYS_mmap, SYS_munmap, SYS_mprotect, SYS_mremap, SYS_madvise, SYS_brk}},
        {Call::clone, {SYS_clone, clone3}},
#ifdef SYS_vfork
        {Call::clone, {SYS_vfork}},
        {Call::poll, {SYS_epoll_wait}},
        {Call::signal, {SYS_pause}},
#endif
    };
    const auto found = std::ranges::find_if(
        kinds, [&](const auto& kind) { return std::ranges::count(kind.second, number) != 0; });
    return found == kinds.end() ? Call::other : found->first;
}

CallMeaning meaning_of_poll(const proc::BlockedCall& call, const AddressSpace& memory) {
    std::vector<pollfd> list(
        std::min<std::size_t>(static_cast<unsigned>(call.arguments[1]), most_polled));
    if (list.empty()) {
        // With no timeout either it is pause(), on processors that have no call for that.
        return {.call = call.number == SYS_ppoll && call.arguments[2] == 0 ? Call::signal
                                                                           : Call::timer};
    }
    const std::span bytes(reinterpret_cast<std::uint8_t*>(list.data()),
                          list.size() * sizeof(pollfd));
    list.resize(memory.read(call.arguments[0], bytes) / sizeof(pollfd));
    CallMeaning meaning{.call = Call::poll};
    for (const pollfd& entry : list) {
        meaning.descriptors.push_back(static_cast<unsigned>(entry.fd));
    }
    if (list.size() == 1) {
        meaning.call = (list.front().events & POLLOUT) != 0 ? Call::write : Call::read;
    }
    return meaning;
}

CallMeaning meaning_of_select(const proc::BlockedCall& call, const AddressSpace& memory) {
    const std::size_t count =
        std::min<std::size_t>(static_cast<unsigned>(call.arguments[0]), most_polled);
    std::vector<std::uint8_t> bits((count + 7) / 8);
    bits.resize(call.arguments[1] == 0 ? 0 : memory.read(call.arguments[1], bits));
    CallMeaning meaning{.call = count == 0 ? Call::timer : Call::poll};
    for (unsigned descriptor = 0; descriptor < 8 * bits.size(); ++descriptor) {
        if ((bits[descriptor / 8] >> (descriptor % 8) & 1U) != 0) {
            meaning.descriptors.push_back(descriptor);
        }
    }
    return meaning;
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

CallMeaning meaning_of(const proc::BlockedCall& call, const AddressSpace& memory) {
#ifdef SYS_poll
    const bool is_poll = call.number == SYS_ppoll || call.number == SYS_poll;
    const bool is_select = call.number == SYS_pselect6 || call.number == SYS_select;
#else
    const bool is_poll = call.number == SYS_ppoll;
    const bool is_select = call.number == SYS_pselect6;
#endif
    if (is_poll || is_select) {
        return is_poll ? meaning_of_poll(call, memory) : meaning_of_select(call, memory);
    }
    const auto command = static_cast<int>(call.arguments[1]);
    const bool locks = call.number == SYS_fcntl && (command == F_SETLKW || command == F_OFD_SETLKW);
    CallMeaning meaning{.call = locks ? Call::file_lock : kind_of_call(call.number)};
    if (meaning.call == Call::file_lock ||
        (meaning.call >= Call::read && meaning.call <= Call::accept)) {
        meaning.descriptors = {static_cast<unsigned>(call.arguments[0])};
    }
    return meaning;
}

} // namespace locklab
