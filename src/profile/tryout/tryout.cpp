#include "profile/tryout/tryout.hpp"

#include "base/error/error.hpp"
#include "base/os/interrupt.hpp"
#include "base/os/process.hpp"
#include "base/stats/random.hpp"
#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "profile/sources/reader/reader.hpp"
#include "profile/tryout/candidates.hpp"
#include "profile/tryout/selectors.hpp"
#include "result/tryout.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <span>

#include <sys/wait.h>

namespace locklab {
namespace {

constexpr unsigned tolerated_slowdown = 10;
/// So that a hiccup of the machine does not end the run of a short program.
constexpr std::chrono::seconds grace{2};

Error no_match(const PrintedMetric& metric, const ProgramRun& run) {
    const std::string last = last_line_of(run.output.empty() ? run.errors : run.output);
    return bad_input(
        fmt::format("--metric {} matches no number in the output of the program, which {}",
                    in_quotes(metric.pattern()), run.ending()),
        (last.empty() ? "it printed nothing" : "its last line was " + in_quotes(last)) +
            "; put the number in parentheses, as in --metric '([0-9.]+) ops/sec'");
}

void keep_rounds(LockRuns& runs, std::size_t rounds) {
    for (std::vector<double>* samples : {&runs.wall_ns, &runs.cpu_ns, &runs.values}) {
        samples->resize(std::min(samples->size(), rounds));
    }
}

} // namespace

TrySession::TrySession(TryOptions options)
    : options_(std::move(options)), runner_(options_.command, options_.metric.has_value()) {
    if (const std::string why = why_not_preloadable(options_.command.front()); !why.empty()) {
        throw unable(fmt::format("the mutexes of {} cannot be swapped: {}",
                                 in_quotes(options_.command.front()), why),
                     "compile it with another lock from `locklab list locks`");
    }
    // The library swaps nothing in this run, and only counts. It also warms the caches.
    const ProgramRun first = run_to_learn(swapper_.prepare_run(native_lock));
    const MutexCounts counts = swapper_.counts();
    check_mutexes(counts, first);
    if (options_.metric && !options_.metric->find(first)) {
        throw no_match(*options_.metric, first);
    }
    native_status_ = first.status;
    slowest_native_ = first.wall;
    record_.exit_status = static_cast<unsigned>(WEXITSTATUS(first.status));
    record_.threads = counts.most_threads;
    if (!options_.only.empty()) {
        RecordingReader reader;
        const PreloadedLibrary recorder("liblocklab_preload.so");
        run_to_learn({recorder.environment_variable(), reader.environment_variable()});
        swapper_.restrict_to(selectors_for(options_.only, reader.lock_sources()));
    }
    if (options_.locks.empty()) {
        options_.locks = locks_that_suit(record_.threads, options_.cpus, options_.nodes);
    }
    record_.locks.push_back({.lock = native_lock});
    for (const std::string& lock : options_.locks) {
        record_.locks.push_back({.lock = lock});
    }
}

ProgramRun TrySession::run_to_learn(std::vector<std::string> variables) {
    const std::string program = in_quotes(options_.command.front());
    ProgramRun run = runner_.run(std::move(variables), options_.timeout);
    if (interrupting_signal() != 0) {
        throw unable("interrupted before " + program + " had finished once",
                     "`try` is for a program that ends by itself; for a server, give it a script "
                     "that starts the server, loads it and stops it");
    }
    if (run.was_too_slow) {
        throw unable(program + " did not end within --timeout, even with its own mutexes",
                     "give it longer, or less to do");
    }
    if (WIFSIGNALED(run.status)) {
        throw unable(fmt::format("{} {}, with its own mutexes", program, run.ending()),
                     "it must run to its end before locks can be compared");
    }
    return run;
}

void TrySession::check_mutexes(const MutexCounts& counts, const ProgramRun& run) const {
    const std::string program = in_quotes(options_.command.front());
    if (counts.processes == 0) {
        throw unable(
            fmt::format("{} {}, but its mutexes cannot be swapped: it is static or setuid, "
                        "or does not use this machine's glibc",
                        program, run.ending()),
            "such a program ignores preloaded libraries; link it dynamically, or compile "
            "it with another lock from `locklab list locks`");
    }
    if (counts.not_swapped.contains(MutexCounts::not_selected)) {
        return;
    }
    if (counts.not_swapped.empty()) {
        throw unable(fmt::format("{} took no pthread mutex, so there is nothing to swap; it {}",
                                 program, run.ending()),
                     "Go, Rust, Abseil and glibc's malloc have locks of their own, and a static "
                     "child is not seen; `locklab profile` shows where a program waits");
    }
    std::vector<std::string> kinds;
    for (const auto& [kind, count] : counts.not_swapped) {
        kinds.push_back(fmt::format("{} {}", count, kind));
    }
    throw unable(fmt::format("{} took no mutex that another lock can stand in for, only {}",
                             program, join_prose(kinds)),
                 "only mutexes of the default kind, such as std::mutex, can be swapped");
}

unsigned TrySession::runs_to_come() const {
    return options_.rounds * static_cast<unsigned>(record_.locks.size());
}

Nanoseconds TrySession::time_limit() const {
    return options_.timeout.value_or((tolerated_slowdown * slowest_native_) + grace);
}

void TrySession::note_fault(LockRuns& runs, const ProgramRun& run,
                            std::optional<double> value) const {
    if (run.was_too_slow) {
        runs.status = Status::hung;
        runs.reason =
            fmt::format("was ended after {}, where a native run takes at most {}",
                        format_time(run.wall.count()), format_time(slowest_native_.count()));
    } else if (run.status != native_status_) {
        runs.status = Status::crashed;
        runs.reason = run.ending() + ", where the first run " + describe_ending(native_status_);
    } else if (options_.metric && !value) {
        runs.status = Status::crashed;
        runs.reason = "printed no number that --metric matches";
    }
}

void TrySession::run_with(LockRuns& runs) {
    const bool is_native = runs.lock == native_lock;
    const ProgramRun run = runner_.run(
        is_native ? std::vector<std::string>() : swapper_.prepare_run(runs.lock), time_limit());
    if (interrupting_signal() != 0) {
        return;
    }
    const std::optional<double> value = options_.metric ? options_.metric->find(run) : std::nullopt;
    note_fault(runs, run, value);
    record_.left_processes = record_.left_processes || run.left_processes;
    if (runs.status != Status::ok) {
        return;
    }
    if (is_native) {
        slowest_native_ = std::max(slowest_native_, run.wall);
    } else if (runs.mutexes.emplace(swapper_.counts()).swapped == 0) {
        runs.status = Status::skipped;
        runs.reason = options_.only.empty()
                          ? "a run took no mutex that could be swapped"
                          : "a run took no mutex of that name that is of the default kind";
    }
    runs.wall_ns.push_back(run.wall.count());
    runs.cpu_ns.push_back(run.cpu.count());
    if (value) {
        runs.values.push_back(*value);
    }
}

const TryRecord& TrySession::run_rounds(const std::function<void(double)>& report_progress) {
    const auto is_running = [](const LockRuns& runs) { return runs.status == Status::ok; };
    const LockRuns& native = record_.locks.front();
    const auto goes_on = [&] { return interrupting_signal() == 0 && is_running(native); };
    std::vector<std::size_t> order(record_.locks.size());
    std::iota(order.begin(), order.end(), 0);
    Random random(1);
    // The first round starts with the native run, so that no lock is blamed for a program that
    // cannot run twice.
    for (; record_.rounds_done < options_.rounds; random.shuffle(std::span(order))) {
        for (std::size_t turn = 0; turn < order.size() && goes_on(); ++turn) {
            if (LockRuns& runs = record_.locks[order[turn]]; is_running(runs)) {
                run_with(runs);
            }
            report_progress(static_cast<double>((record_.rounds_done * order.size()) + turn + 1) /
                            runs_to_come());
        }
        record_.rounds_done += goes_on() ? 1U : 0U;
        if (!goes_on() || std::ranges::count_if(record_.locks, is_running) < 2) {
            break;
        }
    }
    if (!is_running(native) && record_.rounds_done == 0) {
        throw unable(fmt::format("on a second run with its own mutexes, {} {}",
                                 in_quotes(options_.command.front()), native.reason),
                     "every run must do the same; if it leaves files behind, give `try` a script "
                     "that removes them first");
    }
    for (LockRuns& runs : record_.locks) {
        keep_rounds(runs, record_.rounds_done);
    }
    return record_;
}

} // namespace locklab
