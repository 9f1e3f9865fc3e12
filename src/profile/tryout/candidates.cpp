#include "profile/tryout/candidates.hpp"

#include "base/error/error.hpp"
#include "base/text/strings.hpp"
#include "bench/catalog/catalog.hpp"
#include "bench/catalog/own_locks.hpp"
#include "result/tryout.hpp"

#include <algorithm>
#include <cctype>
#include <map>

namespace locklab {
namespace {

bool is_own_lock(std::string_view name) {
    bool found = false;
    for_each_own_lock<NativePlatform>(
        [&](auto /*type*/, const LockInfo& info) { found = found || info.name == name; });
    return found;
}

Error not_ours(const std::string& item) {
    return bad_input(in_quotes(item) + " cannot be swapped into a program",
                     "choose among locklab's own locks: the families spin, queue, numa, blocking, "
                     "rw and elision of `locklab list locks`, or give a plugin. The program's own "
                     "mutex is always measured");
}

Risk risk_of(const LockEntry& lock) {
    if (lock.is_plugin()) {
        return Risk::unknown;
    }
    if (lock.family != "blocking") {
        return lock.order == "none" || lock.order == "writers" ? Risk::spins : Risk::spins_in_order;
    }
    if (lock.origin == "steady") {
        return Risk::adapts;
    }
    return lock.order == "none" || lock.order == "bypass" ? Risk::sleeps : Risk::sleeps_in_order;
}

/// An unavailable lock is left out of a family, and is an error when it is all that was asked for.
std::vector<Candidate> locks_of_item(const std::string& item) {
    std::vector<Candidate> names;
    std::string obstacle;
    for (const LockChoice& choice : find_locks(item)) {
        const LockEntry& lock = *choice.lock;
        if (lock.type.calls.delegate != nullptr && lower_case(item) != "all") {
            throw bad_input(lock.name + " cannot be swapped into a program: it must be handed the "
                                        "critical section, and a mutex gets only lock and unlock",
                            "measure it with `locklab run -l " + lock.name + "`");
        }
        if (lock.is_plugin() || (is_own_lock(lock.origin) && lock.unavailable.empty())) {
            names.push_back({.name = lock.name,
                             .origin = lock.origin,
                             .risk = risk_of(lock),
                             .is_plugin = lock.is_plugin(),
                             .is_reader_writer = lock.family == "rw"});
        } else if (is_own_lock(lock.origin)) {
            obstacle = lock.name + " is unavailable: " + lock.unavailable;
        }
    }
    if (names.empty()) {
        throw obstacle.empty() ? not_ours(item) : unable(obstacle);
    }
    return names;
}

std::string camel_case(const std::string& name) {
    std::string joined;
    for (std::string word : split(name, '-')) {
        word.front() = static_cast<char>(std::toupper(word.front()));
        joined += word;
    }
    return joined;
}

} // namespace

std::vector<Candidate> locks_named(const std::vector<std::string>& items) {
    std::vector<Candidate> names;
    for (const std::string& item : items) {
        if (lower_case(item) == native_lock) {
            continue;
        }
        for (Candidate& lock : locks_of_item(item)) {
            const auto same = std::ranges::find(names, lock.name, &Candidate::name);
            if (lock.name == native_lock || (same != names.end() && same->origin != lock.origin)) {
                throw bad_input("two locks are called " + in_quotes(lock.name),
                                "give each a label, as in --locks old=./a.so,new=./b.so");
            }
            if (same == names.end()) {
                names.push_back(std::move(lock));
            }
        }
    }
    if (names.empty() && !items.empty()) {
        throw bad_input("--locks names nothing to compare with the program's own mutex",
                        "name another, as in --locks mcs, or leave the choice to locklab");
    }
    return names;
}

std::vector<std::string> locks_that_suit(unsigned threads, unsigned cpus, unsigned nodes) {
    if (cpus == 1) {
        return {"steady", "futex", "futex-adaptive"};
    }
    // A FIFO lock that only spins collapses when threads share CPUs.
    if (threads > cpus) {
        return {"steady", "futex", "futex-adaptive", "ttas-backoff", "mcs-park"};
    }
    constexpr unsigned few_threads = 4;
    std::vector<std::string> names{"steady", "futex-adaptive", "ttas-backoff",
                                   threads <= few_threads ? "ticket" : "qspinlock", "mcs"};
    if (nodes > 1 && threads > few_threads) {
        names.emplace_back("cna");
    }
    return names;
}

std::vector<std::string> source_lines_for(const Candidate& candidate) {
    if (candidate.is_plugin) {
        return {};
    }
    const std::string& lock = candidate.origin;
    using HeaderAndClass = std::pair<std::string, std::string>;
    static const std::map<std::string, HeaderAndClass> irregular{
        {"qspinlock", {"locks/qspinlock", "Qspinlock"}},
        {"hemlock", {"locks/hemlock", "Hemlock"}},
        {"wchan-mutex", {"sync/mutex", "ChannelMutex"}},
        {"wchan-semaphore", {"sync/semaphore", "SemaphoreLock"}}};
    const auto& [header, type] =
        irregular.contains(lock)
            ? irregular.at(lock)
            : HeaderAndClass{"locks/" + join(split(lock, '-'), "_"), camel_case(lock) + "Lock"};
    return {"#include <locklab/" + header + ".hpp>",
            "locklab::" + type + " mutex; // in place of std::" +
                (candidate.is_for_rwlocks ? "shared_mutex" : "mutex")};
}

std::string risk_in_words(const Candidate& lock) {
    switch (lock.risk) {
    case Risk::adapts:
    case Risk::sleeps:
        break;
    case Risk::sleeps_in_order:
        return lock.name + " hands the lock to sleeping threads, so with more threads than CPUs "
                           "every turn can wait for a wake-up.";
    case Risk::unknown:
        return "locklab does not know how " + lock.name +
               " waits. If it only spins, it can be many times slower with more threads than CPUs; "
               "`locklab verify` checks that it is sound.";
    case Risk::spins:
        return lock.name +
               " never sleeps. With more busy threads than CPUs, a CPU quota or a holder that "
               "blocks, its waiters burn CPU time, and the program can be many times slower.";
    case Risk::spins_in_order:
        return lock.name + " never sleeps, and keeps its waiters in line. With more busy threads "
                           "than CPUs, or a CPU quota, all wait for one that is not running, and "
                           "the program can nearly stop.";
    }
    return {};
}

} // namespace locklab
