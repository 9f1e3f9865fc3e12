/// Threads that nobody woke and that are in the middle of something, where no deadlock can be
/// proved.
#pragma once

#include "profile/analysis/queues.hpp"

namespace locklab {

/// Why a thread is taken to be in the middle of something. The earlier are the surer.
enum class Predicament {
    /// It holds what others wait for, or they wait for it to end.
    in_the_way,
    /// Its process should read what another cannot write, and it waits for that other instead.
    awaits_the_writer,
    /// It has data to write or send, and no room for it.
    cannot_write,
    wants_a_lock,
    /// It waits for a result, and is not the main thread.
    wants_a_result,
    /// Its process has clients that no thread is ready to hear.
    serves_a_client,
    /// Nothing can bring its process work, and the main thread waits too.
    cut_off,
    /// It waits for a thread that is stuck to end.
    joins,
};

struct StuckTask {
    sampled::ThreadId thread = 0;
    Predicament predicament = Predicament::wants_a_lock;
};

struct Stillness {
    std::vector<StuckTask> stuck;
    /// Since when none of them has moved.
    std::uint64_t since_ns = 0;
    /// A process would count as cut off, but for a timer that may yet set it going.
    bool awaits_a_timer = false;
};

Stillness find_stuck(const Scene& scene, const Queues& queues);

} // namespace locklab
