/// The order in which an evidence file has the numbers of each kind of row.
#pragma once

#include "profile/evidence/evidence.hpp"

#include <tuple>

namespace locklab::sampled {

auto columns(MaybeConst<Look> auto& row) {
    return std::tie(row.thread, row.sleep, row.presence, row.covers_us, row.cpu_us, row.queued_us,
                    row.turns, row.sleeps, row.preemptions, row.has_done_io);
}

auto columns(MaybeConst<Holding> auto& row) {
    return std::tie(row.resource, row.waiters, row.readers, row.basis, row.thread, row.state,
                    row.stack, row.is_stack_current);
}

auto columns(MaybeConst<ClockSample> auto& row) {
    return std::tie(row.thread, row.stack, row.resource, row.action, row.follows, row.weight_ns);
}

auto columns(MaybeConst<WordWrite> auto& row) {
    return std::tie(row.armed_in, row.sleeper, row.sleep, row.writer, row.stack,
                    row.calls_the_wait);
}

auto columns(MaybeConst<Blocked> auto& row) {
    return std::tie(row.process, row.thread, row.sleep, row.is_private, row.holder, row.loss,
                    row.readers, row.took_read_lock);
}

auto columns(MaybeConst<ThreadTotal> auto& row) {
    return std::tie(row.thread, row.watched_ns, row.cpu_ns, row.queued_ns, row.turns, row.sleep,
                    row.waiting_since_ns, row.staying_since_ns, row.ended_ns);
}

auto columns(MaybeConst<SleepTotal> auto& row) {
    return std::tie(row.thread, row.sleep, row.looks, row.time_ns, row.wakeups, row.last_woke_ns);
}

auto columns(MaybeConst<SampleTotal> auto& row) {
    return std::tie(row.thread, row.stack, row.resource, row.action, row.count, row.weight_ns,
                    row.after_same_word, row.after_other_word);
}

auto columns(MaybeConst<LongWait> auto& row) {
    return std::tie(row.thread, row.sleep, row.began_ns, row.ended_ns, row.certain_ns,
                    row.was_seen_to_begin, row.was_seen_to_end);
}

// In a row, an enumeration is its position in these.

constexpr auto names_of(Presence /*tag*/) {
    return std::to_array<std::string_view>({"present", "first-seen", "ended"});
}

constexpr auto names_of(HolderState /*tag*/) {
    return std::to_array<std::string_view>({"running", "preempted", "asleep", "stopped"});
}

constexpr auto names_of(Basis /*tag*/) {
    return std::to_array<std::string_view>(
        {"none", "named-by-lock", "reads-by-code", "uses-by-code"});
}

constexpr auto names_of(Action /*tag*/) {
    return std::to_array<std::string_view>(
        {"work", "spin", "atomic", "atomic-in-spin", "system-call", "wake"});
}

constexpr auto names_of(Follows /*tag*/) {
    return std::to_array<std::string_view>({"nothing", "same-word", "other-word"});
}

constexpr auto names_of(HolderLoss /*tag*/) {
    return std::to_array<std::string_view>(
        {"none", "thread-ended", "process-ended", "left-behind-by-fork"});
}

} // namespace locklab::sampled
