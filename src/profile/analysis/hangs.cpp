#include "profile/analysis/hangs.hpp"

#include "profile/analysis/names.hpp"
#include "profile/analysis/waits.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace locklab {
namespace {

using namespace samples;
using Threads = std::vector<const Blocked*>;

StackMeaning meaning_in(const Blocked& thread) {
    return meaning_of(thread.stack, thread.word.symbol);
}

bool waits_for_a_lock(const Blocked& thread) {
    const WaitKind kind = meaning_in(thread).kind;
    const Word& word = thread.word;
    if (word.layout != Layout::unknown) {
        return word.layout != Layout::thread_end;
    }
    return is_locking(kind) || (kind == WaitKind::unknown && (word.value == 1 || word.value == 2));
}

std::string awaited_by(const Blocked& thread) {
    const Word& word = thread.word;
    if (word.layout == Layout::thread_end) {
        return thread.holder == 0 ? "a child to end"
                                  : fmt::format("thread {} to end", thread.holder);
    }
    if (word.layout == Layout::file) {
        return kernel_lock_in({}, word);
    }
    const bool is_lock = waits_for_a_lock(thread);
    const std::string name =
        subject_of(word, thread.stack, meaning_in(thread), is_lock ? "lock" : "condition");
    if (!is_lock) {
        return "a signal on " + name;
    }
    return name == word.symbol && word.offset != 0 ? fmt::format("{}+{}", name, word.offset) : name;
}

class Search {
public:
    explicit Search(const Standstill& standstill) : standstill_(standstill) {
        for (const Blocked& thread : standstill.blocked) {
            by_id_[thread.thread] = &thread;
        }
    }

    std::vector<Deadlock> run() {
        for (const Blocked& thread : standstill_.blocked) {
            find_lost_holder(thread);
            find_cycle(thread);
            find_second_read(thread);
        }
        for (const unsigned process : standstill_.whole_processes) {
            find_nobody_left(process);
        }
        return std::move(found_);
    }

private:
    [[nodiscard]] const Blocked* holder_of(const Blocked& thread) const {
        const auto found = by_id_.find(thread.holder);
        return thread.fate != HolderFate::alive || found == by_id_.end() ? nullptr : found->second;
    }

    template <class Test>
    [[nodiscard]] Threads select(Test test) const {
        Threads threads;
        for (const Blocked& thread : standstill_.blocked) {
            if (test(thread)) {
                threads.push_back(&thread);
            }
        }
        return threads;
    }

    void find_lost_holder(const Blocked& thread) {
        // The thread that forked lives on under the process's id, and may yet release its lock.
        const bool may_be_released =
            thread.fate == HolderFate::left_behind_by_fork && !by_id_.contains(thread.process);
        if (thread.fate == HolderFate::alive || may_be_released) {
            return;
        }
        constexpr std::array causes{
            "",
            "Thread {1} ended while it held {0}. Release the lock on every way out of that thread, "
            "or make the mutex robust.",
            "The process of thread {1} ended or was killed while it held {0}. Make a mutex that "
            "processes share robust (PTHREAD_MUTEX_ROBUST), and handle EOWNERDEAD.",
            "The process was forked while thread {1} of its parent held {0}, and that thread does "
            "not exist here. Fork before starting threads, or take the lock around the fork with "
            "pthread_atfork."};
        report(select([&](const Blocked& other) { return other.word_id == thread.word_id; }),
               fmt::format(fmt::runtime(causes.at(static_cast<std::size_t>(thread.fate))),
                           awaited_by(thread), thread.holder));
    }

    void find_cycle(const Blocked& start) {
        Threads path{&start};
        for (const Blocked* next = holder_of(start); next != &start; next = holder_of(*next)) {
            if (next == nullptr || std::ranges::count(path, next) != 0) {
                return;
            }
            path.push_back(next);
        }
        const bool is_through_loader = std::ranges::any_of(path, [](const Blocked* thread) {
            const Runtime* runtime = meaning_in(*thread).runtime;
            return runtime != nullptr && runtime->variable == "_rtld_global";
        });
        if (path.size() == 1) {
            report(path, "The thread waits for a lock that it holds itself. Release it first, or "
                         "make the lock recursive.");
        } else {
            report(path, std::string("The threads wait for each other in a cycle. ") +
                             (is_through_loader
                                  ? "A library's constructor runs with the loader's lock "
                                    "held, so it must take no lock and wait for no thread."
                                  : "Take these locks in one order everywhere, and wait for "
                                    "no thread while holding one."));
        }
    }

    void find_second_read(const Blocked& thread) {
        // To release a read lock and then ask to write is too usual to be judged by the code alone.
        if (!thread.took_read_lock || !thread.wants_to_read || reported_.contains(&thread)) {
            return;
        }
        const Threads queue =
            select([&](const Blocked& other) { return other.word_id == thread.word_id; });
        const auto readers =
            static_cast<unsigned>(std::ranges::count_if(queue, &Blocked::took_read_lock));
        if (readers >= thread.readers && !std::ranges::all_of(queue, &Blocked::wants_to_read)) {
            report(queue, second_read(thread));
        }
    }

    static std::string second_read(const Blocked& thread) {
        return fmt::format(
            thread.wants_to_read
                ? fmt::runtime("Thread {} asks for a second read lock on {}, behind a writer "
                               "that waits for its first. Never take a read lock twice.")
                : fmt::runtime("Thread {} asks for the write lock on {} while it holds a read "
                               "lock. Release that first."),
            thread.thread, awaited_by(thread));
    }

    void find_nobody_left(unsigned process) {
        const Threads all =
            select([&](const Blocked& thread) { return thread.process == process; });
        // A signal handler may post a semaphore, and another process may end a shared wait.
        const bool may_be_woken = std::ranges::any_of(all, [&](const Blocked* thread) {
            const Blocked* holder = holder_of(*thread);
            return reported_.contains(thread) || meaning_in(*thread).kind == WaitKind::semaphore ||
                   (!thread->is_private && (holder == nullptr || holder->process != process));
        });
        // So may it end a wait on one unknown word, which need not be a lock at all.
        std::set<WordId> guessed;
        bool has_lock = false;
        for (const Blocked* thread : all) {
            const bool is_guess = thread->word.layout == Layout::unknown &&
                                  thread->word.value == 1 &&
                                  meaning_in(*thread).kind == WaitKind::unknown;
            guessed.insert(is_guess ? thread->word_id : 0);
            has_lock = has_lock || (!is_guess && waits_for_a_lock(*thread));
        }
        guessed.erase(0);
        if (may_be_woken || (!has_lock && guessed.size() < 2)) {
            return;
        }
        const auto reader = std::ranges::find_if(all, [](const Blocked* thread) {
            return thread->took_read_lock || (thread->wants_to_read && thread->readers > 0);
        });
        Threads shown = all;
        // Those that hold nothing and are merely idle would bury the others.
        std::erase_if(shown, [&](const Blocked* thread) {
            return !waits_for_a_lock(*thread) &&
                   std::ranges::count(all, thread->thread, &Blocked::holder) == 0;
        });
        std::erase_if(
            shown, [](const Blocked* thread) { return thread->word.layout == Layout::thread_end; });
        report(shown,
               reader != all.end() && std::ranges::count(all, true, &Blocked::wants_to_read) <= 1
                   ? second_read(**reader)
                   : "Every thread waits with no timeout, so none is left to release the lock. "
                     "Look for opposite orders of locking, a wait with a lock held, or a lock "
                     "that was held at a fork.");
    }

    void report(Threads threads, std::string cause) {
        if (std::ranges::any_of(
                threads, [&](const Blocked* thread) { return reported_.contains(thread); })) {
            return;
        }
        reported_.insert(threads.begin(), threads.end());
        for (std::size_t at = 0; at < threads.size(); ++at) {
            for (const Blocked& other : standstill_.blocked) {
                if (other.holder == threads[at]->thread && holder_of(other) != nullptr &&
                    reported_.insert(&other).second && other.word.layout != Layout::thread_end) {
                    threads.push_back(&other);
                }
            }
        }
        Deadlock& deadlock =
            found_.emplace_back(Deadlock{.threads = {}, .cause = std::move(cause)});
        for (const Blocked* thread : threads) {
            deadlock.threads.push_back(describe(*thread, threads));
        }
    }

    static StuckThread describe(const Blocked& thread, const Threads& all) {
        StuckThread stuck;
        stuck.process = thread.process;
        stuck.thread = thread.thread;
        stuck.waits_for = awaited_by(thread);
        stuck.place = place_of(thread.stack, meaning_in(thread));
        if (thread.holder != 0 && thread.word.layout != Layout::thread_end) {
            stuck.held_by.push_back(thread.holder);
        }
        std::set<WordId> held;
        for (const Blocked* other : all) {
            const bool reads = thread.took_read_lock && other == &thread;
            if ((reads ||
                 (other->holder == thread.thread && other->word.layout != Layout::thread_end)) &&
                held.insert(other->word_id).second) {
                stuck.holds.push_back(awaited_by(*other));
            }
            if (other->took_read_lock && other->word_id == thread.word_id) {
                stuck.held_by.push_back(other->thread);
            }
        }
        return stuck;
    }

    const Standstill& standstill_;
    std::map<unsigned, const Blocked*> by_id_;
    std::set<const Blocked*> reported_;
    std::vector<Deadlock> found_;
};

} // namespace

std::vector<Deadlock> find_hangs(const Standstill& standstill) {
    return Search(standstill).run();
}

} // namespace locklab
