#include "bench/engine/window.hpp"

#include <algorithm>

namespace locklab {
namespace {

void set_once(std::atomic<Clock::time_point>& moment, Clock::time_point value) {
    Clock::time_point unset = Clock::time_point::max();
    moment.compare_exchange_strong(unset, value);
}

} // namespace

Window::Window(Nanoseconds warm_up, Nanoseconds length, Nanoseconds longest)
    : warm_up_(std::chrono::ceil<Clock::duration>(warm_up)),
      length_(std::chrono::ceil<Clock::duration>(length)),
      longest_(std::chrono::ceil<Clock::duration>(longest)) {}

void Window::start(Clock::time_point now) {
    set_once(opens_, now + warm_up_);
}

Clock::time_point Window::due(Phase current) const {
    if (current == Phase::measuring) {
        return closes_.load() + std::min(Clock::duration(extension_), longest_ - length_);
    }
    return current == Phase::warming ? opens_.load() : never;
}

bool Window::advance(Clock::time_point now) {
    Phase current = phase_;
    if (now < due(current)) {
        return false;
    }
    const bool opens = current == Phase::warming;
    if (opens) {
        set_once(closes_, now + length_);
        set_once(made_up_to_, now);
    }
    if (!phase_.compare_exchange_strong(current, opens ? Phase::measuring : Phase::stopped)) {
        return false;
    }
    (opens ? opened_ : closed_) = now;
    return !opens;
}

void Window::make_up_for(Clock::time_point start, Clock::time_point end) {
    for (Clock::time_point done = made_up_to_; done < end;) {
        if (made_up_to_.compare_exchange_strong(done, end)) {
            extension_ += (end - std::max(start, done)).count();
            return;
        }
    }
}

} // namespace locklab
