#include "profile/analysis/waits.hpp"

#include <algorithm>
#include <set>

namespace locklab {
namespace {

using namespace samples;
using enum ThreadActivity;

bool has_any(std::string_view text, std::initializer_list<std::string_view> parts) {
    return std::ranges::any_of(
        parts, [&](auto part) { return text.find(part) != std::string_view::npos; });
}

bool is_any(std::string_view text, std::initializer_list<std::string_view> words) {
    return std::ranges::count(words, text) != 0;
}

/// Everything that was seen of one word.
struct Use {
    std::map<WaitKind, std::uint64_t> sleeps_by_kind;
    std::set<ThreadId> waiters;
    /// Samples of calls that wake its waiters, and of those by threads that wait for it too.
    std::uint64_t wakes = 0;
    std::uint64_t wakes_by_waiters = 0;
    bool is_pythons = false;
};

/// While anyone waits for a lock, another of its users holds it. All of an idle pool can wait.
bool is_always_held(const Word& word) {
    return word.wakeups >= 3 && word.looks_with_a_free_user * 5 >= word.looks * 4;
}

/// A lock is given back by the thread that took it. Work for a pool is posted by another.
ThreadActivity judge_semaphore(const Word& word, const Use& use) {
    if (use.is_pythons && word.most_waiters >= 2 && word.wakeups >= 2) {
        return lock_wait;
    }
    if (word.users < 2 || !is_always_held(word)) {
        return idle;
    }
    // With no other thread running, it can only be its users that post it.
    const bool is_posted_by_users = word.looks_with_a_stranger * 4 <= word.looks && !word.is_shared;
    if (is_posted_by_users || (use.wakes >= 2 && use.wakes_by_waiters * 5 >= use.wakes * 4)) {
        return lock_wait;
    }
    return use.wakes >= 2 ? idle : unknown;
}

/// A futex of no known make. Waiters on a lock expect one value: not a count that moves on, nor the
/// 0 of "nothing to do". Most locks use 1 or 2, after Drepper's "Futexes Are Tricky".
ThreadActivity judge_futex(const Word& word, const Use& use) {
    if (!word.has_one_value || word.value == 0) {
        return idle;
    }
    const bool is_woken_from_outside = use.wakes >= 3 && use.wakes_by_waiters == 0;
    if (word.users >= 2 && word.wakeups >= 3 &&
        (word.value == 2 ||
         (is_always_held(word) && (word.value == 1 || !is_woken_from_outside)))) {
        return lock_wait;
    }
    // An rwlock's waiters, in a program with no symbols, expect 2 or 3.
    return word.value <= 3 ? unknown : idle;
}

ThreadActivity judge(const Word& word, Use use) {
    if (word.layout != Layout::unknown) {
        return word.layout == Layout::thread_end ? idle : lock_wait;
    }
    // A stack that could not be copied says nothing against the others.
    use.sleeps_by_kind[WaitKind::unknown] = 0;
    const WaitKind kind = std::ranges::max_element(use.sleeps_by_kind, {}, [](const auto& entry) {
                              return entry.second;
                          })->first;
    if (kind == WaitKind::unknown) {
        return use.waiters.empty() ? idle : judge_futex(word, use);
    }
    if (kind == WaitKind::semaphore) {
        return judge_semaphore(word, use);
    }
    return is_locking(kind) ? lock_wait : idle;
}

} // namespace

bool is_locking(WaitKind kind) {
    return kind == WaitKind::lock || kind == WaitKind::mutex || kind == WaitKind::read_lock ||
           kind == WaitKind::write_lock;
}

std::string kernel_lock_in(const Sleep& sleep, const Word& word) {
    if (word.layout == Layout::file) {
        return word.symbol.empty() ? "a file's lock" : "the lock on " + word.symbol;
    }
    // The kernel names the first function above its locking code, and so a lock by its caller.
    const std::string_view place = sleep.kernel_function;
    if (!sleep.is_uninterruptible ||
        has_any(place, {"folio", "page_bit", "lock_page", "buffer_", "bio", "blk", "io_sched",
                        "jbd2", "nfs", "rpc"})) {
        return "";
    }
    if (is_any(sleep.call, {"mmap", "munmap", "mprotect", "mremap", "madvise", "brk"}) ||
        has_any(place, {"mmap", "munmap", "mprotect", "_vma", "vma_", "user_addr_fault",
                        "do_page_fault"}) ||
        (sleep.call == "page fault" && place.starts_with("rwsem"))) {
        return std::string(address_space_lock);
    }
    if (has_any(place, {"fdget_pos", "f_pos"})) {
        return "the kernel's lock on a shared file offset";
    }
    if (has_any(place, {"write_iter", "xfs_ilock", "inode_lock", "open_last_lookups", "path_openat",
                        "do_unlinkat", "filename_create", "lookup_slow", "walk_component",
                        "lock_rename", "iterate_dir", "do_truncate"})) {
        return "the kernel's lock on a file or folder";
    }
    return has_any(place, {"rwsem", "mutex", "_lock", "lock_", "pipe_"})
               ? "a lock in the kernel's " + sleep.kernel_function
               : "";
}

Waits::Waits(const Samples& samples) : samples_(&samples) {
    std::vector<Use> uses(samples.words.size());
    for (const Sleep& sleep : samples.sleeps) {
        const StackMeaning& seen = meaning(sleep.stack, sleep.word);
        Use& use = uses.at(sleep.word);
        use.sleeps_by_kind[seen.kind] += sleep.count;
        use.waiters.insert(sleep.thread);
        use.is_pythons |= seen.kind == WaitKind::semaphore && seen.runtime != nullptr;
    }
    for (const Busy& busy : samples.busy) {
        if (Use& use = uses.at(busy.word); busy.doing == Doing::wake) {
            use.wakes += busy.count;
            use.wakes_by_waiters += use.waiters.contains(busy.thread) ? busy.count : 0;
        }
    }
    by_word_.push_back(idle);
    for (WordId id = 1; id < uses.size(); ++id) {
        by_word_.push_back(judge(samples.words[id], std::move(uses[id])));
    }
}

const StackMeaning& Waits::meaning(StackId stack, WordId word) const {
    const std::string_view variable = samples_->words.at(word).symbol;
    const auto [entry, is_new] = meanings_.try_emplace({stack, variable});
    if (is_new) {
        entry->second = meaning_of(samples_->stacks.at(stack), variable);
    }
    return entry->second;
}

ThreadActivity Waits::activity_of(const Sleep& sleep) const {
    const Word& word = samples_->words.at(sleep.word);
    const StackMeaning& seen = meaning(sleep.stack, sleep.word);
    if (!kernel_lock_in(sleep, word).empty()) {
        return kernel_wait;
    }
    if (sleep.call == "futex") {
        const bool is_clear = word.layout == Layout::unknown && seen.kind != WaitKind::unknown &&
                              seen.kind != WaitKind::semaphore;
        return is_clear ? (is_locking(seen.kind) ? lock_wait : idle) : by_word_.at(sleep.word);
    }
    // Some runtimes wait for their locks in other ways. The C library's never do.
    if (seen.kind == WaitKind::lock && !sleep.is_uninterruptible &&
        (seen.runtime == nullptr ? !is_inside(samples_->stacks.at(sleep.stack), "*sleep*")
                                 : !seen.runtime->calls_back)) {
        return lock_wait;
    }
    if (sleep.call.empty() &&
        (sleep.kernel_function.empty() || has_any(sleep.kernel_function, {"futex"}))) {
        return unknown;
    }
    // To wait for input is to be idle, and so is a parent's wait in vfork.
    return (sleep.is_uninterruptible && sleep.call != "clone") ||
                   is_any(sleep.call, {"write", "read", "connect"})
               ? io
               : idle;
}

} // namespace locklab
