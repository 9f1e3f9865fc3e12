#include "bench/engine/timeline.hpp"

#include <algorithm>

namespace locklab {
namespace {

using namespace std::chrono_literals;

/// More than an interrupt takes, and less than any time slice.
constexpr Clock::duration least_loss = 200us;

} // namespace

Slicing Slicing::of(const TrialRequest& request) {
    // Each pause between batches can make two threads collide, so batches are as long as the window
    // allows. A clock read costs a thousandth of one at most.
    const Nanoseconds shortest = std::max(
        std::clamp<Nanoseconds>(request.window() / 50, 50us, 200us), 1000 * request.clock_cost);
    if (!request.is_sliced()) {
        return {.interval = std::chrono::ceil<Clock::duration>(shortest), .capacity = 1};
    }
    // Over all threads, about 60 MB.
    constexpr double most_slices = 1e6;
    const double allowed = std::clamp(most_slices / request.group->layout.threads, 512.0, 65536.0);
    // Room for slices that come out shorter than intended.
    const Nanoseconds covered = 1.5 * request.longest_window();
    const Nanoseconds interval = std::max(shortest, covered / allowed);
    return {.interval = std::chrono::ceil<Clock::duration>(interval),
            .capacity = static_cast<std::size_t>(covered / interval) + 8,
            .threads_may_sleep =
                request.group->layout.threads > 1 || request.group->workload->program.has_value()};
}

WorkerTimeline::WorkerTimeline(const Slicing& slicing, Window& window)
    : slicing_(slicing), window_(window) {
    if (slicing.finds_disturbances()) {
        reader_.emplace(slicing.threads_may_sleep);
    }
    // Written once now, so that a window that is not extended has no page faults.
    slices_.reserve(slicing.capacity);
    slices_.resize((slicing.capacity / 3) + 1);
    slices_.clear();
}

void WorkerTimeline::begin() {
    if (reader_) {
        account_ = reader_->read();
    }
    batch_start_ = Clock::now();
    sleeps_often_ = true;
}

void WorkerTimeline::look_for_loss(Clock::time_point now) {
    const Clock::time_point since = std::max(batch_start_, account_.when);
    const bool was_slow = now - since > slicing_.interval + least_loss;
    // A frequent sleeper's account must be recent, or its wake-ups would hide a loss.
    if (!reader_ || !(was_slow || (sleeps_often_ && now - account_.when > 1ms))) {
        return;
    }
    const ThreadAccount earlier = std::exchange(account_, reader_->read());
    sleeps_often_ = 200us * (account_.sleeps - earlier.sleeps) > account_.when - earlier.when;
    if (was_slow && time_taken_away(earlier, account_, now - since) >
                        std::max(least_loss, (now - since) / 20)) {
        batch_is_disturbed_ = true;
        window_.make_up_for(batch_start_ - slicing_.margin(), now + slicing_.margin());
    }
}

void WorkerTimeline::end_batch(Clock::time_point now, std::uint64_t done, const Slice* slice) {
    if (slice != nullptr) {
        keep(*slice);
    }
    if (done == batch_ && !batch_is_disturbed_) {
        const double factor = std::clamp(
            slicing_.interval / std::max<Nanoseconds>(now - batch_start_, 1ns), 0.5, 4.0);
        batch_ = static_cast<std::uint32_t>(std::clamp(batch_ * factor, 1.0, 1e9));
    }
    batch_start_ = now;
    batch_is_disturbed_ = false;
}

void WorkerTimeline::keep(Slice slice) {
    slice.disturbed = batch_is_disturbed_;
    const std::size_t count = slices_.size();
    const bool last_is_short =
        count >= 2 && !slice.disturbed && !slices_.back().disturbed &&
        3 * (slices_.back().end - slices_[count - 2].end) < 2 * slicing_.interval;
    if (count < slicing_.capacity && !last_is_short) {
        slices_.push_back(slice);
        return;
    }
    Slice& last = slices_.back();
    last.end = slice.end;
    last.operations += slice.operations;
    last.disturbed = last.disturbed || slice.disturbed;
    last.watched.add(slice.watched);
}

} // namespace locklab
