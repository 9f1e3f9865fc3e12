/// Threads on one Abseil mutex, which is idle or contended. Usage: conditional CASE
#include "fixture.hpp"

#include <absl/synchronization/mutex.h>

namespace {

absl::Mutex queue_lock(absl::kConstInit); // NOLINT(bugprone-throwing-static-initialization)
bool has_work = false;

NAMED void await_work() {
    queue_lock.LockWhen(absl::Condition(&has_work));
    compute(10);
}

NAMED void post_entry() {
    const absl::MutexLock hold(&queue_lock);
    ::usleep(5000);
}

template <void (*body)()>
void in_threads() {
    for (int index = 0; index < 4; ++index) {
        std::thread([] {
            for (;;) {
                body();
                ::usleep(500);
            }
        }).detach();
    }
    say_ready();
    ::pause();
}

} // namespace

int main(int /*count*/, char** arguments) {
    return run_case({{"idle", in_threads<await_work>}, {"contended", in_threads<post_entry>}},
                    arguments[1]);
}
