#include "profile/inject/swap/stand_in.hpp"

#include "bench/catalog/own_locks.hpp"
#include "profile/inject/swap/calls.hpp"
#include "profile/inject/swap/memory.hpp"
#include "profile/inject/swap/mutex.hpp"
#include "profile/inject/swap/platform.hpp"
#include "profile/inject/swap/plugin_lock.hpp"

#include <locklab/plugin.hpp>

#include <algorithm>
#include <array>
#include <concepts>
#include <mutex>
#include <new>
#include <type_traits>

namespace locklab::swapping {
namespace {

constinit LineMemory line_memory;

template <class T>
concept Allocates = std::constructible_from<T, LineMemory*> && !std::is_aggregate_v<T>;

template <class T>
T make() {
    if constexpr (Allocates<T>) {
        return T(&line_memory);
    } else {
        return T();
    }
}

/// As the pool of standard_lock.hpp, without malloc and without destructors of thread-locals.
template <class Node>
class Nodes {
public:
    struct Entry : Spare {
        // Here and below, with a default member initialiser GCC 11 would try to copy.
        Entry() : node(make<Node>()) {}

        Node node;
    };

    static Entry* take() {
        Spare* spare = self.spare_nodes;
        if (spare == nullptr) [[unlikely]] {
            return find_another();
        }
        self.spare_nodes = spare->next;
        ++self.room_for_nodes;
        return static_cast<Entry*>(spare);
    }

    /// The list is bounded for the sake of a thread that unlocks what others have locked.
    static void give_back(Spare* node) {
        if (self.room_for_nodes == 0) [[unlikely]] {
            share_spare_node(node);
            return;
        }
        --self.room_for_nodes;
        node->next = self.spare_nodes;
        self.spare_nodes = node;
    }

private:
    /// New nodes come a page at a time, so that they lie on this thread's NUMA node, and out of
    /// reach of other threads' prefetchers.
    [[gnu::noinline]] static Entry* find_another() {
        constexpr std::size_t page = 4096;
        constexpr std::size_t stride = std::max(sizeof(Entry), arch::isolation);
        watch_thread_exit();
        if (Spare* spare = take_shared_node()) {
            return static_cast<Entry*>(spare);
        }
        auto* start = static_cast<std::byte*>(map_pages(page));
        for (std::size_t offset = stride; offset + stride <= page; offset += stride) {
            give_back(new (start + offset) Entry);
        }
        return new (start) Entry;
    }
};

/// Hemlock's node for each thread would not do: glibc lets another thread unlock a mutex.
template <class Lock>
concept NeedsNode = TakesNode<Lock> && (std::same_as<Lock, BasicHemlock<Platform>> ||
                                        !requires(Lock& lock) { lock.lock(); });

template <class Lock>
concept Elides = requires(typename Lock::Node node) { node.aborted; };

template <class T, class... Others>
concept IsOneOf = (std::same_as<T, Others> || ...);

/// A lock that knows whether it is held. glibc ignores an unlock of a free mutex, which would wreck
/// a ticket or queue lock, and a forked child has to know which of its locks to take again.
template <class Lock>
class HeldLock {
public:
    HeldLock() : lock_(make<Lock>()) {}

    void lock() {
        if constexpr (NeedsNode<Lock>) {
            auto* entry = Nodes<typename Lock::Node>::take();
            lock_.lock(entry->node);
            set_holder(entry);
        } else {
            lock_.lock();
            set_holder(&without_node);
        }
    }

    bool try_lock() {
        if constexpr (NeedsNode<Lock>) {
            auto* entry = Nodes<typename Lock::Node>::take();
            const bool taken = lock_.try_lock(entry->node);
            taken ? set_holder(entry) : Nodes<typename Lock::Node>::give_back(entry);
            return taken;
        } else {
            const bool taken = lock_.try_lock();
            if (taken) {
                set_holder(&without_node);
            }
            return taken;
        }
    }

    void unlock() {
        Spare* holder = holder_.load(std::memory_order_relaxed);
        if (holder == nullptr) [[unlikely]] {
            return;
        }
        set_holder(nullptr);
        if constexpr (NeedsNode<Lock>) {
            using Pool = Nodes<typename Lock::Node>;
            lock_.unlock(static_cast<Pool::Entry*>(holder)->node);
            Pool::give_back(holder);
        } else {
            lock_.unlock();
        }
    }

    [[nodiscard]] bool is_held() const {
        return holder_.load(std::memory_order_relaxed) != nullptr;
    }

private:
    static inline constinit Spare without_node;

    void set_holder(Spare* holder) { holder_.store(holder, std::memory_order_relaxed); }

    Lock lock_;
    std::atomic<Spare*> holder_{nullptr};
};

/// Tells whether it is held by trying it.
template <class Lock>
class WithoutHolder : public Lock {
public:
    [[nodiscard]] bool is_held() {
        const bool was_free = this->try_lock();
        if (was_free) {
            this->unlock();
        }
        return !was_free;
    }
};

/// These have no queue for a stray unlock to wreck, and a holder's two stores would slow a short
/// section by a tenth.
template <class Lock>
    requires IsOneOf<Lock, BasicTasLock<Platform>, BasicTtasLock<Platform>,
                     BasicTtasBackoffLock<Platform>, BasicQspinlock<Platform>,
                     BasicFutexLock<Platform>, BasicFutexAdaptiveLock<Platform>,
                     BasicSteadyLock<Platform>, BasicFissileLock<Platform>>
class HeldLock<Lock> : public WithoutHolder<Lock> {};

/// An elided lock looks free, so a stray unlock would commit a transaction that is another lock's,
/// or none. The thread notes what it has elided: a note in the lock would be a conflict.
template <Elides Lock>
class HeldLock<Lock> : public WithoutHolder<Lock> {
public:
    void lock() {
        Lock::lock();
        if (arch::is_in_transaction() && !replace_note(nullptr, this)) {
            arch::abort_transaction();
        }
    }

    void unlock() {
        if (replace_note(this, nullptr) || this->is_held()) {
            Lock::unlock();
        }
    }

private:
    static bool replace_note(const void* old, const void* with) {
        static constinit thread_local std::array<const void*, 4> elided{};
        auto* const found = std::ranges::find(elided, old);
        if (found == elided.end()) {
            return false;
        }
        *found = with;
        return true;
    }
};

template <class Lock>
struct InsideMutex {
    static bool build(Mutex* mutex, bool /*must*/) {
        new (mutex) HeldLock<Lock>;
        return true;
    }

    static HeldLock<Lock>& to_release(Mutex* mutex) {
        return *reinterpret_cast<HeldLock<Lock>*>(mutex);
    }
    static HeldLock<Lock>& to_acquire(Mutex* mutex) { return to_release(mutex); }

    /// We read the kind before the lock writes. Without this, the line would cross twice. A queue
    /// lock's holder still has to write its node there, and loses more than the arrival gains.
    static void prefetch([[maybe_unused]] Mutex* mutex) {
        if constexpr (!Elides<Lock> && !NeedsNode<Lock>) {
            arch::prefetch_for_writing(mutex);
        }
    }
};

template <class Lock>
struct OutsideMutex {
    struct Record : OutsideLock {
        HeldLock<Lock> lock;
    };
    static_assert(alignof(Record) <= arch::isolation);

    static bool build(Mutex* mutex, bool must) {
        auto* record = static_cast<Record*>(find_outside_lock(mutex));
        if (record == nullptr) {
            if (!must && !LineMemory::is_within_limit()) {
                return false;
            }
            record = new (LineMemory::allocate(sizeof(Record))) Record;
            record->mutex = mutex;
            add_outside_lock(record);
        } else if (record->generation != generation() || record->lock.is_held()) {
            new (&record->lock) HeldLock<Lock>;
        }
        record->generation = generation();
        *reinterpret_cast<Record**>(mutex) = record;
        home_of(mutex).store(mutex, std::memory_order_release);
        return true;
    }

    static HeldLock<Lock>& to_release(Mutex* mutex) {
        return (*reinterpret_cast<Record**>(mutex))->lock;
    }

    /// glibc's mutexes survive being copied or moved by realloc. A copy must not share the lock.
    static HeldLock<Lock>& to_acquire(Mutex* mutex) {
        if (home_of(mutex).load(std::memory_order_acquire) != mutex) [[unlikely]] {
            build_for_copy(mutex);
        }
        return to_release(mutex);
    }

    [[gnu::noinline]] static void build_for_copy(Mutex* mutex) {
        const std::scoped_lock guard(fork_local->moved_mutex_lock);
        if (home_of(mutex).load(std::memory_order_relaxed) != mutex) {
            build(mutex, true);
        }
    }

    static void prefetch(Mutex* /*mutex*/) {}
};

template <class Place>
void choose() {
    stand_in = {.build = nullptr,
                .lock = [](Mutex* mutex) { Place::to_acquire(mutex).lock(); },
                .try_lock = [](Mutex* mutex) { return Place::to_acquire(mutex).try_lock(); },
                .unlock = [](Mutex* mutex) { Place::to_release(mutex).unlock(); },
                .is_held = [](Mutex* mutex) { return Place::to_release(mutex).is_held(); }};
    // Last, since a plugin is chosen when other threads may be running.
    std::atomic_ref(stand_in.build).store(Place::build, std::memory_order_release);
    lock_call = [](Mutex* mutex, const void* caller) __attribute__((flatten)) {
        Place::prefetch(mutex);
        if (!is_ready(mutex)) [[unlikely]] {
            return lock_any(mutex, caller);
        }
        Place::to_acquire(mutex).lock();
        return 0;
    };
    unlock_call = [](Mutex* mutex, const void* caller) __attribute__((flatten)) {
        if (!is_ready(mutex)) [[unlikely]] {
            return unlock_any(mutex, caller);
        }
        Place::to_release(mutex).unlock();
        return 0;
    };
}

} // namespace

constinit StandIn stand_in;
constinit std::atomic<MutexCall> lock_call{lock_any};
constinit std::atomic<MutexCall> unlock_call{unlock_any};

void choose_plugin(const char* path) {
    PluginLock::load(path);
    choose<OutsideMutex<PluginLock>>();
}

void choose_stand_in(const char* name) {
    Platform::cpu_count(); // Its first call has no guard, so make it while there is one thread.
    for_each_own_lock<Platform>([name]<class Lock>(std::type_identity<Lock>, const LockInfo& info) {
        if (info.name != name) {
            return;
        }
        if (Elides<Lock> && !Platform::has_transactions()) {
            fail("this CPU cannot run ", name, "; it takes an Intel CPU with TSX enabled");
        }
        constexpr bool fits = sizeof(HeldLock<Lock>) <= room_in_mutex && !Allocates<Lock>;
        choose<std::conditional_t<fits, InsideMutex<Lock>, OutsideMutex<Lock>>>();
        stand_in.spins_before_sleep = info.waiting == "sleeps" ? 0 : steps_worth_a_sleep;
    });
    if (stand_in.build == nullptr) {
        fail("LOCKLAB_LOCK names '", name,
             "', which is none of locklab's own locks; `locklab list locks` has them, and a "
             "plugin's path has a slash");
    }
}

} // namespace locklab::swapping
