#include "profile/inject/recorder/identity.hpp"

#include <memory>

namespace locklab::preload {
namespace {

std::uint32_t find_origin(const Object& object, Thread& thread, const void* return_address,
                          bool is_being_made) {
    // A huge global array must not use up the table; its later elements go by their stack.
    const Place place = place_of(object.address);
    const bool is_global =
        place.module() != 0 && shared->origins.size() < decltype(shared->origins)::capacity / 2;
    const std::uint32_t stack = capture_stack(thread, return_address);
    const std::uint64_t key =
        mix(mix(static_cast<std::uint64_t>(object.type) + 1, is_global ? 1 : 2),
            is_global ? place.bits : stack);
    return shared->origins.intern(key, [&](Origin& made) {
        made.global = is_global ? place : Place{};
        made.stack = stack;
        made.type = object.type;
        made.seen_made = is_being_made;
    });
}

} // namespace

std::uint32_t look_up(const Object& object, Thread& thread, const void* return_address,
                      bool is_being_made) {
    const std::uint64_t key =
        mix(mix(mix(1, thread.image), static_cast<std::uint64_t>(object.type)),
            reinterpret_cast<std::uintptr_t>(object.address));
    const std::uint32_t id =
        shared->locks.intern(key, [&](Lock& made) { made.address = object.address; });
    Lock& lock = shared->locks[id];
    std::uint32_t life = lock.life.load(std::memory_order_acquire);
    const bool is_known = object.tag == nullptr ? life != 0 : tagged_id(object, thread) != 0;
    if (id == 0 || (is_known && !is_being_made)) {
        return id;
    }
    const std::uint32_t origin_id = find_origin(object, thread, return_address, is_being_made);
    if (origin_id == 0) {
        return 0;
    }
    // Two threads may meet a fresh lock at once. Only the one that tags it counts it.
    Origin& origin = shared->origins[origin_id];
    std::uint64_t old_tag =
        object.tag == nullptr ? 0 : __atomic_load_n(object.tag, __ATOMIC_RELAXED);
    if (tagged_id(object, thread) != 0) {
        return id;
    }
    if (lock.origin.exchange(origin_id, std::memory_order_relaxed) != origin_id &&
        lock.has_usage.exchange(false, std::memory_order_relaxed)) {
        std::construct_at(&shared->usage[id]);
    }
    lock.ownerless.store(false, std::memory_order_relaxed);
    lock.last_owner = 0;
    lock.first_holds_left.store(
        origin.timed.first_count < first_holds_of_origin ? first_holds_of_lock : 0,
        std::memory_order_relaxed);
    lock.first_shared_holds_left.store(
        origin.shared_hold_count < first_holds_of_origin ? first_shared_holds_of_lock : 0,
        std::memory_order_relaxed);
    const bool began_life =
        lock.life.compare_exchange_strong(life, life + 1, std::memory_order_acq_rel);
    const bool is_first = object.tag == nullptr
                              ? began_life
                              : __atomic_compare_exchange_n(
                                    object.tag, &old_tag, (std::uint64_t{thread.image} << 32U) | id,
                                    false, __ATOMIC_RELEASE, __ATOMIC_RELAXED);
    origin.instances.fetch_add(is_first ? 1 : 0, std::memory_order_relaxed);
    return id;
}

} // namespace locklab::preload
