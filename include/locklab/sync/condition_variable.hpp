/// A condition variable on a wait channel, for any lock.
///
/// It has Mesa semantics: between the notification and the return from wait(), another thread may
/// have made the condition false again, so test it in a loop.
#pragma once

#include <locklab/sync/wait_channel.hpp>

namespace locklab {

template <class Platform>
class BasicConditionVariable {
public:
    /// `held` is released only once the channel is locked, so no notification falls in the gap.
    template <class Lock>
    void wait(Lock& held) {
        channel_.sleep_releasing(held);
    }

    template <class Lock, class Condition>
    void wait(Lock& held, Condition is_true) {
        while (!is_true()) {
            wait(held);
        }
    }

    void notify_one() noexcept { channel_.wake_one(); }
    void notify_all() noexcept { channel_.wake_all(); }

private:
    BasicWaitChannel<Platform> channel_;
};

using ConditionVariable = BasicConditionVariable<NativePlatform>;

} // namespace locklab
