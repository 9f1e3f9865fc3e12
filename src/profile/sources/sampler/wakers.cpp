#include "profile/sources/sampler/wakers.hpp"

#include <algorithm>

namespace locklab {
namespace {

using namespace std::chrono_literals;
using namespace sampled;

/// AArch64 has at least two watchpoints, and x86-64 four.
constexpr std::size_t most_traps = 2;
/// Enough to tell a peer's wakes from another thread's. After that a place is only checked on.
constexpr unsigned enough_answers = 32;

/// A mutex names its holder, and some waits are known to be idle.
bool has_unknown_waker(Watch& watch, const Task& task) {
    const Sleep& sleep = watch.sleep_of(task);
    const ResourceKind kind = watch.tables.resource(sleep.resource).kind;
    const WaitKind wait = watch.tables.meaning(sleep.stack).kind;
    return sleep.resource != 0 && sleep.stack != 0 && wait != WaitKind::idle &&
           wait != WaitKind::join &&
           (kind == ResourceKind::word || kind == ResourceKind::condition ||
            kind == ResourceKind::semaphore || kind == ResourceKind::rwlock);
}

} // namespace

/// Returns whether anyone has written.
bool Wakers::read(Trap& trap) {
    constexpr std::size_t most_writes = 4;
    std::vector<std::pair<const Point*, ProbeSample>> hits;
    for (const Point& point : trap.points) {
        std::vector<ProbeSample> own;
        point.probe->drain(own);
        if (!own.empty()) {
            hits.emplace_back(&point, std::move(own.front()));
        }
    }
    std::ranges::sort(hits, {}, [](const auto& hit) { return hit.second.time_ns; });
    for (const auto& [point, sample] : std::span(hits).first(std::min(hits.size(), most_writes))) {
        const auto process = watch_->tree.processes().find(point->process);
        if (process == watch_->tree.processes().end()) {
            continue;
        }
        AddressSpace& memory = process->second.memory;
        const std::vector<std::uint64_t> calls =
            unwind(memory, watch_->code, sample.registers, sample.stack).calls;
        WordWrite& write = watch_->round.writes.emplace_back(trap.write);
        write.writer = point->thread;
        write.stack = watch_->tables.add_stack(memory, calls);
        write.calls_the_wait =
            surroundings_->calls_the_wait(memory, calls, trap.sleepers_stack->unwound.calls);
    }
    return !hits.empty();
}

void Wakers::collect(Instant now, bool is_last) {
    std::erase_if(traps_, [&](Trap& trap) {
        Place& place = places_[trap.sleepers_stack->id];
        if (read(trap)) {
            ++place.answers;
            return true;
        }
        // Each silence may only mean that the holds there are long.
        const bool is_over =
            now - trap.armed > std::min<Instant::duration>(120ms * (1 + place.silences), 600ms);
        if (is_over) {
            ++place.silences;
            watch_->round.writes.push_back(trap.write);
        }
        return is_over || is_last;
    });
}

/// The sleepers at each stack where some wait has lately begun, and more answers are wanted.
std::map<StackId, std::vector<FoundTask>> Wakers::open_questions(Instant now) {
    std::map<StackId, std::vector<FoundTask>> questions;
    watch_->for_each_task([&](WatchedProcess& process, Task& task) {
        if (task.asleep && now - task.last_ran < 2s && !process.is_outsider &&
            has_unknown_waker(*watch_, task)) {
            questions[watch_->sleep_of(task).stack].push_back({.process = &process, .task = &task});
        }
    });
    std::erase_if(questions, [&](const auto& question) {
        const Place& place = places_[question.first];
        const bool is_settled =
            place.answers >= enough_answers || place.silences >= 3 + place.answers;
        return (is_settled && now - place.last_armed < 2s) ||
               std::ranges::any_of(traps_, [&](const Trap& trap) {
                   return trap.sleepers_stack->id == question.first;
               });
    });
    return questions;
}

void Wakers::arm(std::vector<FoundTask> sleepers, Instant now) {
    constexpr std::size_t most_in_turn = 7;
    Place& place = places_[watch_->sleep_of(*sleepers.front().task).stack];
    place.last_armed = now;
    // A queue wakes its oldest waiters next, and a stack of idle workers its newest. Several take
    // turns, since in a queue one thread's waker is always the same.
    const bool is_oldest_first = place.silences % 2 == 0;
    const auto is_sooner = [&](const FoundTask& one, const FoundTask& other) {
        return is_oldest_first ? one.task->last_ran < other.task->last_ran
                               : one.task->last_ran > other.task->last_ran;
    };
    std::ranges::stable_sort(sleepers, is_sooner);
    const FoundTask& sleeper =
        sleepers[place.answers % std::min((sleepers.size() + 1) / 2, most_in_turn)];
    const Asleep wait = sleeper.task->asleep.value_or(Asleep{});
    const std::uint64_t address = wait.futex ? wait.futex->address : wait.lock_address;
    const MemoryKey key = sleeper.process->memory.key_of(address, false);
    std::vector<FoundTask> writers;
    watch_->for_each_task([&](WatchedProcess& process, Task& task) {
        const bool is_awake_lately = now - task.last_ran < 2s || watch_->tree.task_count() <= 8;
        if (&task != sleeper.task && is_awake_lately && !process.is_outsider &&
            (&process == sleeper.process ||
             (key.is_shared() && process.memory.key_of(address, false) == key))) {
            writers.push_back({.process = &process, .task = &task});
        }
    });
    // Those that are not waiting there go first, as one of them is about to write.
    const auto is_waiting = [&](const FoundTask& one) {
        return watch_->sleep_of(*one.task).stack == wait.stack->id;
    };
    std::ranges::sort(writers, [&](const FoundTask& one, const FoundTask& other) {
        if (is_waiting(one) != is_waiting(other)) {
            return is_waiting(other);
        }
        return is_waiting(one) ? is_sooner(one, other) : one.task->last_ran > other.task->last_ran;
    });
    writers.resize(std::min(writers.size(), watch_->shares.probes));
    Trap trap{.write = {.armed_in = watch_->round.number,
                        .sleeper = sleeper.task->record,
                        .sleep = wait.sleep},
              .armed = now,
              .sleepers_stack = wait.stack,
              .points = {}};
    for (const FoundTask& writer : writers) {
        if (auto probe = ThreadProbe::open_watchpoint(writer.task->id, address)) {
            trap.points.push_back({writer.process->id, writer.task->record, std::move(probe)});
        } else if (errno != ESRCH && !is_waiting(writer)) {
            // With a likely waker left out, the others would be taken for it.
            next_try_ = now + 1s;
            return;
        }
    }
    // All at once, or the first to be ready would be the likeliest to be seen.
    for (const Point& point : trap.points) {
        point.probe->take_one_sample();
    }
    traps_.push_back(std::move(trap));
}

void Wakers::step(Instant now) {
    // A short watch gets its answers at once, and a long one spends 0.3% of a CPU on them.
    constexpr auto credit = 25ms;
    const auto before = own_cpu_time();
    collect(now, false);
    const Instant::duration earned = (now - watch_->started) / 300;
    spent_ = std::max(spent_, earned - credit);
    if (traps_.size() < most_traps && now >= next_try_ && spent_ < credit + earned) {
        const auto questions = open_questions(now);
        const auto best = std::ranges::max_element(questions, {}, [&](const auto& question) {
            const Place& place = places_[question.first];
            return static_cast<double>(question.second.size()) /
                   (2 + place.answers + (4 * place.silences));
        });
        if (best != questions.end() && !can_watch_) {
            can_watch_ = do_watchpoints_fire();
            next_try_ = *can_watch_ ? now : Instant::max();
        }
        if (best != questions.end() && can_watch_ == true) {
            arm(best->second, now);
        }
    }
    if (!traps_.empty() || !watch_->round.writes.empty()) {
        spent_ += own_cpu_time() - before;
    }
}

} // namespace locklab
