#include "profile/inject/recorder/ledger.hpp"

#include <algorithm>
#include <memory>
#include <utility>

namespace locklab::preload {
namespace {

constexpr auto relaxed = std::memory_order_relaxed;
constexpr unsigned waiter_count_bits = 16;
constexpr std::uint64_t time_mask = ~std::uint64_t{0} >> waiter_count_bits;

std::span<Held> held_by(Thread& thread) {
    return std::span(thread.held).first(thread.depth);
}

Held* find_held(Thread& thread, const void* address) {
    for (std::uint32_t index = thread.depth; index-- > 0;) {
        if (thread.held[index].address == address) {
            return &thread.held[index];
        }
    }
    return nullptr;
}

void remove_held(Thread& thread, Held* held) {
    for (; held + 1 != std::to_address(held_by(thread).end()); ++held) {
        held[0] = held[1];
        asm(""); // Or this would become a call of our slow memmove.
    }
    --thread.depth;
}

/// Drops locks that another thread has unlocked for us, or that have been made anew while held.
void forget_stale_holds(Thread& thread) {
    for (std::uint32_t index = thread.depth; index-- > 0;) {
        const Claim& claim = thread.held[index].claim;
        const Lock& lock = shared->locks[claim.lock];
        if (lock.ownerless.load(relaxed) || lock.life.load(relaxed) != claim.life) {
            remove_held(thread, &thread.held[index]);
        }
    }
}

Place place_of_call(Thread& thread, const void* address) {
    KnownPlace& known = thread.known_places[mix(1, reinterpret_cast<std::uintptr_t>(address)) %
                                            thread.known_places.size()];
    if (known.address != address || known.image != thread.image) {
        known = {.address = address, .image = thread.image, .place = place_of(address)};
    }
    return known.place;
}

void place_holds(Thread& thread) {
    for (Held& held : held_by(thread)) {
        held.claim.place = place_of_call(thread, held.return_address);
    }
}

/// Threads are spread over a few copies of each site, so that they seldom write the same line.
std::uint32_t find_site(const Thread& thread, Role role, std::uint32_t origin, std::uint32_t stack,
                        Place locked_at = {}, std::uint32_t outer = 0) {
    constexpr std::uint32_t copies = 8;
    const std::uint64_t kind = (std::uint64_t{outer} << 32U) |
                               (static_cast<std::uint64_t>(role) << 8U) | (thread.serial % copies);
    return shared->sites.intern(
        mix(mix(mix(1, (std::uint64_t{origin} << 32U) | stack), locked_at.bits), kind),
        [&](Site& made) {
            made.locked_at = locked_at;
            made.origin = origin;
            made.stack = stack;
            made.outer = outer;
            made.first_thread_id = thread.thread_id;
            made.role = role;
        });
}

void add_to_site(std::uint32_t id, std::uint64_t time) {
    shared->sites[id].count.fetch_add(1, relaxed);
    shared->sites[id].time_ns.fetch_add(time, relaxed);
}

void raise_to(Counter& counter, std::uint64_t value) {
    for (std::uint64_t seen = counter.load(relaxed);
         seen < value && !counter.compare_exchange_weak(seen, value, relaxed);) {
    }
}

void add_duration(Durations& durations, std::uint64_t time, std::uint32_t weight) {
    durations.buckets[Durations::bucket_of(time)].fetch_add(weight, relaxed);
    raise_to(durations.longest, time);
}

template <std::size_t Words>
void note_time_of_use(Users<Words>& users, std::uint64_t time) {
    if (users.first_ns.load(relaxed) == 0) {
        users.first_ns.store(time, relaxed);
    }
    raise_to(users.last_ns, time);
}

template <std::size_t Words>
void note_use(const Thread& thread, Users<Words>& users, std::uint64_t time) {
    const auto slot = static_cast<std::size_t>(&thread - shared->threads.data());
    Counter& word = users.slots[slot / 64 % Words];
    if (const std::uint64_t bit = std::uint64_t{1} << (slot % 64);
        (word.load(relaxed) & bit) == 0) {
        word.fetch_or(bit, relaxed);
    }
    note_time_of_use(users, time);
}

void add_hold(Holds& holds, const Ending& ending) {
    const std::uint64_t time = ending.is_reentry ? 0 : ending.held_ns;
    if (ending.sample_weight == 0) {
        holds.first_count.fetch_add(1, relaxed);
        holds.first_ns.fetch_add(time, relaxed);
        return;
    }
    const bool is_sparse = ending.sample_weight == sparse_weight;
    holds.sampled_count.fetch_add(ending.sample_weight, relaxed);
    holds.sampled_ns.fetch_add(time * ending.sample_weight, relaxed);
    if (is_sparse) {
        holds.sparse_count.fetch_add(1, relaxed);
    }
    raise_to(holds.longest_sample, (2 * time) + (is_sparse ? 1 : 0));
}

/// At random intervals, so that it cannot fall in step with the program.
void plan_next_sample(Thread& thread, std::uint64_t now) {
    const bool is_sparse = ++thread.samples > enough_samples && now < thread.often_until_ns;
    thread.sample_weight = is_sparse ? sparse_weight : 1;
    thread.random = mix(thread.random, 1);
    thread.holds_until_sample =
        1 + static_cast<std::uint32_t>(thread.random %
                                       ((2 * holds_per_sample * thread.sample_weight) - 1));
    thread.often_until_ns = now + (thread.holds_until_sample * often_ns);
}

/// Null for a lock that is not followed by itself, or that now has another origin.
Usage* usage_of(std::uint32_t id, std::uint32_t origin) {
    Lock& lock = shared->locks[id];
    if (id > Recording::most_locks || lock.origin.load(relaxed) != origin ||
        (id > locks_followed_singly && !lock.was_contended.load(relaxed))) {
        return nullptr;
    }
    if (!lock.has_usage.load(relaxed)) {
        lock.has_usage.store(true, relaxed);
    }
    return &shared->usage[id];
}

/// The waiting that has built up on a lock since a holder was last blamed for it.
std::uint64_t take_blame(Contention& lock, std::uint64_t now) {
    const std::uint64_t waiters = lock.waiters.load(relaxed);
    const std::uint64_t count = waiters & ((1U << waiter_count_bits) - 1);
    const std::uint64_t ongoing = ((count * now) - (waiters >> waiter_count_bits)) & time_mask;
    // A waiter may have read the clock just after we did.
    if (count == 0 || ongoing > time_mask / 2) {
        return 0;
    }
    const std::uint64_t accrued = lock.finished_wait_ns.load(relaxed) + ongoing;
    lock.last_blame_tick.store(arch::ticks(), relaxed);
    const std::uint64_t blamed = lock.blamed_ns.exchange(accrued, relaxed);
    return accrued > blamed ? accrued - blamed : 0;
}

Ending close_hold(Thread& thread, Type type, Held& held) {
    if (held.suspended) {
        held.since_ns = 0; // Its wait was cancelled.
    }
    Contention& lock = contention_of(held.claim.lock);
    Ending ending{.lock = held.claim.lock,
                  .origin = held.claim.origin,
                  .locked_from = held.return_address,
                  .sample_weight = held.sample_weight,
                  .is_shared = held.claim.shared};
    if (const bool is_blamed = is_blame_due(thread, type, held); is_blamed || held.since_ns != 0) {
        ending.ended_ns = now_ns();
        ending.held_ns = held.since_ns == 0 ? 0
                                            : std::max(ending.ended_ns - held.since_ns,
                                                       shared->clock_cost_ns + 1) -
                                                  shared->clock_cost_ns;
        ending.blame_ns = is_blamed ? take_blame(lock, ending.ended_ns) : 0;
    }
    held.since_ns = 0;
    return ending;
}

bool has_holders(const Attempt& attempt) {
    return attempt.object.type != Type::semaphore && attempt.object.type != Type::condition;
}

void publish_wait(Thread& thread, const Claim& wanted, std::uint32_t stack, Waiting how) {
    forget_stale_holds(thread);
    place_holds(thread);
    thread.wanted = wanted;
    thread.wait_site = find_site(thread, Role::waited, wanted.origin, stack);
    thread.waiting.store(how, std::memory_order_release);
}

} // namespace

void flush_tally(Thread::CachedTally& cached, std::uint32_t new_origin) {
    Tally& total = shared->origins[static_cast<std::uint32_t>(cached.origin)].tally;
    for (Counter Tally::* counter :
         {&Tally::exclusive, &Tally::shared, &Tally::owner_changes, &Tally::failed_tries}) {
        if (const std::uint64_t count = (cached.tally.*counter).load(relaxed); count != 0) {
            (cached.tally.*counter).store(0, relaxed);
            (total.*counter).fetch_add(count, relaxed);
        }
    }
    cached.origin = new_origin;
}

void note_nesting(const Attempt& attempt) {
    Thread& thread = attempt.thread;
    forget_stale_holds(thread);
    const std::uint32_t depth = thread.depth;
    if (depth == 0) {
        return;
    }
    const std::uint64_t key = nesting_key(attempt);
    known_nesting(thread, key) = key;
    // Taking a lock that is already held either succeeds at once or is a deadlock of its own.
    if (find_held(thread, attempt.object.address) != nullptr) {
        return;
    }
    shared->nestings.intern(key, [&](Nesting& made) {
        place_holds(thread);
        made.wanted = claim_of(attempt);
        made.thread_id = thread.thread_id;
        made.stack = capture_stack(thread, attempt.return_address);
        shared->nestings_cut.fetch_add(depth > Nesting::most_held ? 1 : 0, relaxed);
        made.held_count = std::min<std::uint32_t>(depth, Nesting::most_held);
        for (std::uint32_t index = 0; index < made.held_count; ++index) {
            made.held[index] = thread.held[index == 0 ? 0 : depth - made.held_count + index].claim;
        }
    });
}

void begin_wait(const Attempt& attempt, Waiting how) {
    Thread& thread = attempt.thread;
    book_wait(thread);
    thread.wait_began_ns = now_ns();
    if (has_holders(attempt)) {
        if (std::atomic<bool>& flag = shared->locks[attempt.id].was_contended;
            !flag.load(relaxed)) {
            flag.store(true, relaxed);
        }
        contention_of(attempt.id)
            .waiters.fetch_add((thread.wait_began_ns << waiter_count_bits) + 1, relaxed);
    }
    publish_wait(thread, claim_of(attempt), capture_stack(thread, attempt.return_address), how);
}

void end_wait(const Attempt& attempt) {
    Thread& thread = attempt.thread;
    const std::uint64_t waited = std::max<std::uint64_t>(now_ns() - thread.wait_began_ns, 1);
    thread.waiting.store(Waiting::no, std::memory_order_release);
    thread.unbooked_wait_ns = waited;
    if (has_holders(attempt)) {
        Contention& lock = contention_of(attempt.id);
        const std::uint64_t entry = (thread.wait_began_ns << waiter_count_bits) + 1;
        const bool was_last = lock.waiters.fetch_sub(entry, relaxed) == entry;
        const std::uint64_t finished = lock.finished_wait_ns.fetch_add(waited, relaxed) + waited;
        // Any more than an interval's worth is the time it took to wake up, and no holder's fault.
        if (was_last && finished > lock.blamed_ns.load(relaxed) + blame_interval_ns) {
            lock.blamed_ns.store(finished - blame_interval_ns, relaxed);
        }
    }
}

void book_wait(Thread& thread) {
    if (const std::uint64_t waited = thread.unbooked_wait_ns; waited != 0) {
        thread.unbooked_wait_ns = 0;
        add_to_site(thread.wait_site, waited);
        add_duration(shared->origins[thread.wanted.origin].waits, waited, 1);
        // The slot may have been another thread's at the time, but users are counted by slot.
        const std::uint64_t ended_ns = thread.wait_began_ns + waited;
        note_use(thread, shared->origins[thread.wanted.origin].users, ended_ns);
        if (Usage* usage = usage_of(thread.wanted.lock, thread.wanted.origin)) {
            usage->waits.fetch_add(1, relaxed);
            usage->wait_ns.fetch_add(waited, relaxed);
            note_time_of_use(usage->users, thread.wait_began_ns);
            note_use(thread, usage->users, ended_ns);
        }
    }
}

void begin_timing(Thread& thread, Lock& lock, Held& held) {
    std::atomic<std::uint16_t>& first_left = first_holds_left(lock, held.claim.shared);
    const std::uint16_t left = first_left.load(relaxed);
    held.sample_weight = left == 0 ? thread.sample_weight : 0;
    if (left == 0) {
        plan_next_sample(thread, now_ns());
    } else {
        const Origin& origin = shared->origins[held.claim.origin];
        const Counter& timed =
            held.claim.shared ? origin.shared_hold_count : origin.timed.first_count;
        first_left.store(
            timed.load(relaxed) >= first_holds_of_origin ? 0 : static_cast<std::uint16_t>(left - 1),
            relaxed);
    }
    held.since_ns = now_ns();
}

Ending end_hold(Thread& thread, const Object& object) {
    thread.waiting.store(Waiting::no, relaxed); // A cancelled wait never reached its end.
    Held* held = find_held(thread, object.address);
    if (held == nullptr) {
        if (thread.untracked_depth == 0) {
            return {.not_held = tagged_id(object, thread)};
        }
        --thread.untracked_depth;
        return {};
    }
    Ending ending = close_hold(thread, object.type, *held);
    if (held + 1 != std::to_address(held_by(thread).end())) {
        held[1].claim.coupled = true;
    }
    remove_held(thread, held);
    ending.is_reentry = find_held(thread, object.address) != nullptr;
    return ending;
}

void book_hold(Thread& thread, const Ending& ending, const void* return_address) {
    if (thread.depth == 0) {
        book_wait(thread);
    }
    if (ending.held_ns != 0 && ending.is_shared) {
        Origin& origin = shared->origins[ending.origin];
        const std::uint32_t weight = std::max(holds_per_sample * ending.sample_weight, 1U);
        origin.shared_hold_count.fetch_add(weight, relaxed);
        origin.shared_hold_ns.fetch_add(ending.is_reentry ? 0 : ending.held_ns * weight, relaxed);
        // A reader that never waits is one of the threads whose time a scenario accounts for.
        if (Usage* usage = usage_of(ending.lock, ending.origin)) {
            note_use(thread, usage->users, ending.ended_ns);
        }
    } else if (ending.held_ns != 0) {
        Origin& origin = shared->origins[ending.origin];
        add_hold(origin.timed, ending);
        if (!ending.is_reentry) {
            add_duration(origin.holds, ending.held_ns,
                         std::max(holds_per_sample * ending.sample_weight, 1U));
        }
        note_use(thread, origin.users, ending.ended_ns);
        if (Usage* usage = usage_of(ending.lock, ending.origin)) {
            add_hold(usage->timed, ending);
            // A thread that only sets a lock up is not one of its users.
            if (ending.sample_weight != 0) {
                note_use(thread, usage->users, ending.ended_ns);
            } else {
                note_time_of_use(usage->users, ending.ended_ns);
            }
        }
    }
    if (ending.blame_ns != 0) {
        add_to_site(find_site(thread, Role::held, ending.origin,
                              capture_stack(thread, return_address),
                              place_of_call(thread, ending.locked_from)),
                    ending.blame_ns);
    }
}

void begin_condition_wait(const Attempt& condition, const Object& mutex, Waiting how) {
    Thread& thread = condition.thread;
    if (Held* held = find_held(thread, mutex.address)) {
        Ending so_far = close_hold(thread, mutex.type, *held);
        held->since_ns = std::exchange(so_far.held_ns, 0);
        book_hold(thread, so_far, condition.return_address);
        held->suspended = true;
    }
    begin_wait(condition, how);
    const std::uint32_t stack = shared->sites[thread.wait_site].stack;
    for (const Held& outer : held_by(thread)) {
        if (outer.address != mutex.address) {
            add_to_site(find_site(thread, Role::waited_holding_another, thread.wanted.origin, stack,
                                  outer.claim.place, outer.claim.origin),
                        0);
        }
    }
}

void end_condition_wait(const Attempt& condition, const Object& mutex) {
    Thread& thread = condition.thread;
    end_wait(condition);
    if (Held* held = find_held(thread, mutex.address)) {
        held->suspended = false;
        held->since_ns = held->since_ns == 0 ? 0 : now_ns() - held->since_ns;
        // Taking the mutex back counts as no acquisition, and so as no change of owner.
        if (mutex.last_owner != nullptr) {
            *mutex.last_owner = thread.serial;
        }
    }
}

void begin_join(Thread& thread, const void* return_address) {
    book_wait(thread);
    thread.wait_began_ns = now_ns();
    publish_wait(thread, {}, capture_stack(thread, return_address), Waiting::for_thread);
}

} // namespace locklab::preload
