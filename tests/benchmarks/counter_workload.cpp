/// The built-in workload `counter`, as a plugin.
#include <locklab/workload.hpp>

namespace {

struct Counter {
    alignas(128) std::uint64_t total = 0;

    void operate(locklab::WorkloadThread& thread) {
        thread.exclusive([this] { ++total; });
    }
};

} // namespace

LOCKLAB_WORKLOAD("own-counter", Counter)
