/// The names and the shape of an evidence file's fields, for its reader and its writer alike.
#pragma once

#include "profile/evidence/rows.hpp"
#include "result/json_reader.hpp"
#include "result/json_writer.hpp"

#include <algorithm>
#include <limits>

namespace locklab::sampled {

constexpr auto names_of(ResourceKind /*tag*/) {
    return std::to_array<std::string_view>({"word", "mutex", "rwlock", "condition", "semaphore",
                                            "thread-end", "file-lock", "pipe", "socket"});
}

constexpr auto names_of(SocketRole /*tag*/) {
    return std::to_array<std::string_view>(
        {"unknown", "listening", "accepted", "connected", "paired"});
}

constexpr auto names_of(Call /*tag*/) {
    return std::to_array<std::string_view>(
        {"unseen", "futex", "file-lock", "timer", "read", "write", "poll", "accept", "connect",
         "disk", "child", "signal", "ipc", "map", "page-fault", "clone", "stopped", "other"});
}

constexpr auto names_of(Retry /*tag*/) {
    return std::to_array<std::string_view>({"nothing", "lock", "semaphore", "atomic"});
}

constexpr auto names_of(Gap::Of /*tag*/) {
    return std::to_array<std::string_view>({"sleeps", "cpu", "short-threads", "goroutines", "room",
                                            "changed-file", "holders", "sockets"});
}

using Numbers = std::vector<std::uint64_t>;

/// Rows go one after another in one list of numbers, as they are most of the file.
template <class Row>
void rows(JsonWriter& io, const char* name, const std::vector<Row>& all) {
    Numbers numbers;
    for (const Row& row : all) {
        std::apply(
            [&](auto... cell) { (numbers.push_back(static_cast<std::uint64_t>(cell)), ...); },
            columns(row));
    }
    io.sparse(name, numbers);
}

template <class Cell>
void read_cell(const JsonReader& io, std::uint64_t number, Cell& cell) {
    // No time or count is so large that a few of them could overflow when added.
    std::uint64_t most = std::uint64_t{1} << 60U;
    if constexpr (std::is_enum_v<Cell>) {
        most = names_of(Cell{}).size() - 1;
    } else {
        most = std::min<std::uint64_t>(most, std::numeric_limits<Cell>::max());
    }
    io.require(number <= most, "has a row with a number that is out of range");
    cell = static_cast<Cell>(number);
}

template <class Row>
void rows(JsonReader& io, const char* name, std::vector<Row>& all) {
    constexpr std::size_t width = std::tuple_size_v<decltype(columns(all.front()))>;
    Numbers numbers;
    io.sparse(name, numbers);
    io.require(numbers.size() % width == 0, "has a row that is cut short");
    for (auto next = numbers.begin(); next != numbers.end();) {
        std::apply([&](auto&... cell) { (read_cell(io, *next++, cell), ...); },
                   columns(all.emplace_back()));
    }
}

/// Each distinct frame is stored once.
inline void stacks(JsonWriter& io, const std::vector<Stack>& all) {
    std::vector<Frame> frames;
    std::map<std::tuple<std::string, std::string, std::optional<unsigned>, std::string>,
             std::size_t>
        known;
    std::vector<Numbers> lists;
    for (const Stack& stack : all) {
        Numbers& list = lists.emplace_back();
        for (const Frame& frame : stack) {
            const auto [entry, is_new] = known.try_emplace(
                {frame.function, frame.file, frame.line, frame.module}, frames.size());
            if (is_new) {
                frames.push_back(frame);
            }
            list.push_back(entry->second);
        }
    }
    io("frames", frames);
    io("stacks", lists);
}

inline void stacks(JsonReader& io, std::vector<Stack>& all) {
    // A short file could otherwise name one long frame millions of times.
    constexpr std::size_t most_bytes = 256U << 20U;
    std::vector<Frame> frames;
    std::vector<Numbers> lists;
    io("frames", frames);
    io("stacks", lists);
    std::size_t bytes = 0;
    for (const Numbers& list : lists) {
        Stack& stack = all.emplace_back();
        for (const std::uint64_t index : list) {
            io.require(index < frames.size(), "has a stack with a frame that is not there");
            const Frame& frame = stack.emplace_back(frames[index]);
            bytes += sizeof frame + frame.function.size() + frame.file.size() + frame.module.size();
            io.require(bytes <= most_bytes, "has far more stacks than a watch keeps");
        }
    }
}

void fields(auto& io, MaybeConst<Resource> auto& resource) {
    io("kind", resource.kind);
    io.sparse("space", resource.space);
    io.sparse("address", resource.address);
    io.sparse("generation", resource.generation);
    io.sparse("shared", resource.is_shared);
    io.sparse("symbol", resource.symbol);
    io.sparse("offset", resource.offset);
    io.sparse("module", resource.module);
    io.sparse("variable", resource.variable);
    io("one_value", resource.has_one_value);
    io("role", resource.role);
    io.sparse("awaits_reply", resource.awaits_reply);
    io.sparse("readers", resource.readers);
    io.sparse("writers", resource.writers);
}

void fields(auto& io, MaybeConst<Sleep> auto& sleep) {
    io.sparse("stack", sleep.stack);
    io.sparse("resource", sleep.resource);
    io("call", sleep.call);
    io.sparse("kernel_function", sleep.kernel_function);
    io.sparse("uninterruptible", sleep.is_uninterruptible);
    io.sparse("timeout", sleep.has_timeout);
    io.sparse("value", sleep.value);
    io("retry", sleep.retry);
    io.sparse("follows_a_write", sleep.follows_a_write);
}

void fields(auto& io, MaybeConst<Process> auto& process) {
    io("id", process.id);
    io("name", process.name);
    io("watched", process.is_watched);
    io.sparse("like_a_thread", process.is_like_a_thread);
    io.sparse("awaits_termination", process.awaits_termination);
    io.sparse("cpu_ns", process.cpu_ns);
    io.sparse("measured_ns", process.measured_ns);
    io.sparse("unattended_clients", process.unattended_clients);
}

void fields(auto& io, MaybeConst<Thread> auto& thread) {
    io("thread", thread.thread);
    io("process", thread.process);
    io("id", thread.id);
    io("name", thread.name);
}

void fields(auto& io, MaybeConst<Gap> auto& gap) {
    io("of", gap.of);
    io("text", gap.text);
}

void fields(auto& io, MaybeConst<Round> auto& round) {
    io("number", round.number);
    io("at_ns", round.at_ns);
    io.sparse("key", round.is_key);
    io.sparse("looked_at", round.looked_at);
    io.sparse("probed_ns", round.probed_ns);
    rows(io, "looks", round.looks);
    rows(io, "holdings", round.holdings);
    rows(io, "samples", round.samples);
    rows(io, "writes", round.writes);
}

void fields(auto& io, MaybeConst<Standstill> auto& standstill) {
    rows(io, "blocked", standstill.blocked);
    io("whole_processes", standstill.whole_processes);
}

void fields(auto& io, MaybeConst<Totals> auto& totals) {
    io("begin_ns", totals.begin_ns);
    io("end_ns", totals.end_ns);
    io("rounds", totals.rounds);
    io("looks", totals.looks);
    io("probed_ns", totals.probed_ns);
    io.sparse("full", totals.is_full);
    rows(io, "threads", totals.threads);
    rows(io, "sleeps", totals.sleeps);
    rows(io, "samples", totals.samples);
    rows(io, "long_waits", totals.long_waits);
}

void fields(auto& io, MaybeConst<Evidence> auto& evidence) {
    io("recorded", evidence.recorded);
    io("stall_ns", evidence.stall_ns);
    io("started_ms", evidence.started_ms);
    io("cpus", evidence.cpus);
    io("line_size", evidence.line_size);
    io.sparse("idle_ns", evidence.idle_ns);
    io("threads_seen", evidence.threads_seen);
    io("processes_seen", evidence.processes_seen);
    io("kernel_samples", evidence.has_kernel_samples);
    io.sparse("throttled_ns", evidence.throttled_ns);
    io.sparse("throttling_cgroup", evidence.throttling_cgroup);
    io("gaps", evidence.gaps);
    io("processes", evidence.processes);
    io("threads", evidence.threads);
    io("markers", evidence.markers);
    stacks(io, evidence.stacks);
    io("resources", evidence.resources);
    io("sleeps", evidence.sleeps);
    io("totals", evidence.totals);
    io("rounds", evidence.rounds);
    io("standstills", evidence.standstills);
}

} // namespace locklab::sampled
