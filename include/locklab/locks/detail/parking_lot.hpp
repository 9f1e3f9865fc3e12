/// Queues of sleeping threads, by the address that they wait for, so that a lock needs no queue.
#pragma once

#include <locklab/locks/detail/all_modules.hpp>
#include <locklab/locks/futex.hpp>

#include <array>

namespace locklab::detail {

template <class Platform, std::size_t Buckets>
class ParkingLot {
public:
    enum Outcome : std::uint32_t { not_woken, woken, handed_over };

    /// What unpark_one() tells its caller, while no thread can park on the address.
    struct Unparking {
        bool has_more = false;
        /// A thread was found, and none in its bucket has been handed a lock for a while.
        bool is_time_to_be_fair = false;
    };

    static ParkingLot& instance() noexcept {
        return one_per_process<Platform, ParkingLot, SharedState::parking_lot>();
    }

    /// Sleeps if `should_park()` holds, which it asks while nobody can unpark.
    template <class Condition>
    Outcome park(const void* address, Condition should_park) noexcept {
        Bucket& bucket = bucket_of(address);
        Parked self{.address = address};
        bucket.lock.lock();
        if (!should_park()) {
            bucket.lock.unlock();
            return not_woken;
        }
        Parked* last = bucket.last;
        (last == nullptr ? bucket.first : last->next) = &self;
        bucket.last = &self;
        bucket.lock.unlock();
        // The acquire pairs with the store in unpark_one().
        std::uint32_t outcome = not_woken;
        while ((outcome = self.outcome.load(std::memory_order_acquire)) == not_woken) {
            Platform::sleep_if(self.outcome, not_woken);
        }
        return static_cast<Outcome>(outcome); // NOLINT(*.StackAddressEscape): it was taken off.
    }

    /// Wakes the thread that has been parked longest, after `release(unparking)`. If it is time to
    /// be fair, that thread is told that it has been handed the lock.
    template <class Release>
    void unpark_one(const void* address, Release release) noexcept {
        Bucket& bucket = bucket_of(address);
        bucket.lock.lock();
        Unparking unparking;
        Parked* found = take_first(bucket, address, unparking.has_more);
        if (const std::uint64_t now = now_ns<Platform>();
            found != nullptr && now >= bucket.fair_at_ns) {
            unparking.is_time_to_be_fair = true;
            // The clock's low digits stand in for a random number.
            bucket.fair_at_ns = now + (now * 1021 % longest_unfair_ns);
        }
        release(unparking);
        bucket.lock.unlock();
        if (found != nullptr) {
            auto* outcome = &found->outcome;
            outcome->store(unparking.is_time_to_be_fair ? handed_over : woken,
                           std::memory_order_release);
            Platform::wake_one(outcome);
        }
    }

private:
    static constexpr std::uint64_t longest_unfair_ns = 1'000'000;

    struct Parked {
        const void* address = nullptr;
        typename Platform::template Atomic<std::uint32_t> outcome{not_woken};
        typename Platform::template Plain<Parked*> next{nullptr};
    };

    struct alignas(arch::line_size) Bucket {
        BasicFutexLock<Platform> lock;
        typename Platform::template Plain<Parked*> first{nullptr};
        typename Platform::template Plain<Parked*> last{nullptr};
        typename Platform::template Plain<std::uint64_t> fair_at_ns{0};
    };

    /// Neighbouring bytes may be locks, and then share a bucket.
    Bucket& bucket_of(const void* address) noexcept {
        return buckets_[((Platform::identity_of(address) * 0x9e3779b97f4a7c15U) >> 32U) % Buckets];
    }

    static Parked* take_first(Bucket& bucket, const void* address, bool& has_more) noexcept {
        Parked* before = nullptr;
        Parked* found = bucket.first;
        for (; found != nullptr && found->address != address; found = found->next) {
            before = found;
        }
        if (found == nullptr) {
            return nullptr;
        }
        Parked* rest = found->next;
        (before == nullptr ? bucket.first : before->next) = rest;
        if (rest == nullptr) {
            bucket.last = before;
        }
        for (; rest != nullptr && !has_more; rest = rest->next) {
            has_more = rest->address == address;
        }
        return found;
    }

    std::array<Bucket, Buckets> buckets_;
};

} // namespace locklab::detail
