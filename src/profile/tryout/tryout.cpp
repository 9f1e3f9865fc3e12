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
/// The budget for settling an answer: four times the rounds, which halves an interval.
constexpr unsigned most_doublings = 2;
constexpr std::chrono::minutes longest_doubling{5};

void check_metric(const PrintedMetric& metric, const ProgramRun& run) {
    const PrintedMetric::Found found = metric.find(run);
    if (found.has_given_up) {
        throw bad_input(
            "--metric " + in_quotes(metric.pattern()) +
                " is too costly to match in the program's output",
            "it is matched by backtracking, as it has a look-ahead or a back-reference, or locklab "
            "was built without RE2; write it without those, or without nested repeats");
    }
    if (found.value) {
        return;
    }
    const std::string last = last_line_of(run.output.empty() ? run.errors : run.output);
    throw bad_input(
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
    : options_(std::move(options)),
      runner_(options_.command, options_.load, options_.metric.has_value()) {
    if (const std::string why = why_not_preloadable(options_.command.front()); !why.empty()) {
        throw unable(fmt::format("the mutexes of {} cannot be swapped: {}",
                                 in_quotes(options_.command.front()), why),
                     "compile it with another lock from `locklab list locks`");
    }
    // The library swaps nothing in this run, and only counts. It also warms the caches.
    const Candidate native{.name = native_lock, .origin = native_lock};
    const ProgramRun first = run_to_learn(swapper_.prepare_run(native));
    const LockCounts counts = swapper_.counts();
    check_locks(counts, first);
    if (options_.metric) {
        check_metric(*options_.metric, first);
    }
    usual_run_ = first.whole;
    native_stops_well_ = first.stop_fault.empty();
    native_status_ = first.status;
    slowest_native_ = first.wall;
    record_.exit_status = static_cast<unsigned>(WEXITSTATUS(first.status));
    record_.threads = counts.most_threads;
    record_.locks.push_back({.lock = native});
    if (options_.only.empty()) {
        choose_locks(counts.mutexes.not_swapped.contains(Fates::not_selected),
                     counts.rwlocks.not_swapped.contains(Fates::not_selected));
        return;
    }
    RecordingReader reader;
    const PreloadedLibrary recorder("liblocklab_preload.so");
    run_to_learn({recorder.environment_variable(), reader.environment_variable()});
    const Selection selection = selectors_for(options_.only, reader.lock_sources());
    swapper_.restrict_to(selection.selectors);
    choose_locks(selection.has_mutexes, selection.has_rwlocks);
}

void TrySession::choose_locks(bool has_mutexes, bool has_rwlocks) {
    if (options_.locks.empty()) {
        std::vector<std::string> names{"rw"};
        if (has_mutexes) {
            names = locks_that_suit(record_.threads, options_.cpus, options_.nodes);
            names.insert(names.end(), has_rwlocks && options_.cpus > 1 ? 1 : 0, "bravo");
        }
        options_.locks = locks_named(names);
        options_.locks.back().is_a_guess = has_mutexes && options_.locks.back().is_reader_writer;
    }
    if (!has_mutexes && std::ranges::none_of(options_.locks, &Candidate::is_reader_writer)) {
        throw unable(options_.only.empty()
                         ? in_quotes(options_.command.front()) +
                               " took read-write locks, and no mutex that can be swapped"
                         : "--only " + in_quotes(options_.only) +
                               " is not a mutex, but a read-write lock",
                     "only the family rw can stand in for those: give --locks rw");
    }
    for (Candidate& lock : options_.locks) {
        lock.is_for_rwlocks = lock.is_reader_writer && has_rwlocks;
        record_.locks.push_back({.lock = lock});
    }
}

ProgramRun TrySession::run_to_learn(std::vector<std::string> variables) {
    const std::string program = in_quotes(options_.command.front());
    ProgramRun run = runner_.run(std::move(variables), options_.timeout);
    if (interrupting_signal() != 0) {
        throw unable("interrupted before " + program + " had finished once",
                     "`try` is for a program that ends by itself; for a server, give --load a "
                     "command that loads it and then ends");
    }
    if (!run.server_fault.empty()) {
        throw unable(
            fmt::format("{} {}, with its own mutexes", program, run.server_fault),
            "with --load, the program is a server that listens, and runs until it is stopped");
    }
    if (!options_.load.empty() && run.status != 0) {
        throw unable("the command of --load " +
                         (run.was_too_slow ? "did not end within --timeout" : run.ending()),
                     "it starts once the server listens and is quiet, and must end with status 0; "
                     "if the server needs longer, let the command wait for it");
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

void TrySession::check_locks(const LockCounts& counts, const ProgramRun& run) const {
    const std::string program = in_quotes(options_.command.front());
    if (counts.processes == 0) {
        throw unable(
            fmt::format("{} {}, but its mutexes cannot be swapped: it is static or setuid, "
                        "or does not use this machine's glibc",
                        program, run.ending()),
            "such a program ignores preloaded libraries; link it dynamically, or compile "
            "it with another lock from `locklab list locks`");
    }
    std::vector<std::string> kinds;
    for (const Fates* fates : {&counts.mutexes, &counts.rwlocks}) {
        if (fates->not_swapped.contains(Fates::not_selected)) {
            return;
        }
        for (const auto& [kind, count] : fates->not_swapped) {
            kinds.push_back(
                fmt::format("{} {}{}", count, kind, fates == &counts.rwlocks ? " read-write" : ""));
        }
    }
    if (kinds.empty()) {
        throw unable(
            fmt::format(
                "{} took no pthread mutex or read-write lock, so there is nothing to swap; it {}",
                program, run.ending()),
            "spinlocks, semaphores and the locks of Go, Rust and Abseil are not swapped, and a "
            "static "
            "child is not seen; `locklab profile` shows where a program waits");
    }
    throw unable(fmt::format("{} took no mutex that another lock can stand in for, only {}",
                             program, join_prose(kinds)),
                 "only mutexes of the default kind, such as std::mutex, can be swapped");
}

unsigned TrySession::runs_to_come() const {
    return (options_.rounds - record_.rounds_done) * static_cast<unsigned>(record_.locks.size());
}

bool TrySession::add_rounds() {
    if (!options_.may_add_rounds || record_.rounds_done < options_.rounds ||
        doublings_ == most_doublings || time_spent_ > longest_doubling) {
        return false;
    }
    ++doublings_;
    options_.rounds *= 2;
    return true;
}

Nanoseconds TrySession::time_limit() const {
    return options_.timeout.value_or((tolerated_slowdown * slowest_native_) + grace);
}

void TrySession::note_fault(LockRuns& runs, const ProgramRun& run,
                            const PrintedMetric::Found& found) const {
    if (!run.server_fault.empty()) {
        runs.status = run.was_too_slow ? Status::hung : Status::crashed;
        runs.reason = "the server " + run.server_fault;
    } else if (run.was_too_slow) {
        runs.status = Status::hung;
        runs.reason =
            fmt::format("was ended after {}, where a native run takes at most {}",
                        format_time(run.wall.count()), format_time(slowest_native_.count()));
    } else if (run.status != native_status_) {
        runs.status = Status::crashed;
        runs.reason = (options_.load.empty() ? "" : "the load ") + run.ending() +
                      ", where the first run " + describe_ending(native_status_);
    } else if (!run.stop_fault.empty() && native_stops_well_) {
        runs.status = Status::crashed;
        runs.reason = "the server " + run.stop_fault;
    } else if (options_.metric && !found.value) {
        runs.status = Status::crashed;
        runs.reason = found.has_given_up ? "printed what --metric is too costly to match"
                                         : "printed no number that --metric matches";
    }
}

void TrySession::run_with(LockRuns& runs) {
    const bool is_native = runs.lock.name == native_lock;
    const ProgramRun run = runner_.run(
        is_native ? std::vector<std::string>() : swapper_.prepare_run(runs.lock), time_limit());
    time_spent_ += run.whole;
    const PrintedMetric::Found found =
        options_.metric ? options_.metric->find(run) : PrintedMetric::Found{};
    if (interrupting_signal() != 0) {
        return;
    }
    note_fault(runs, run, found);
    if (runs.lock.is_a_guess && runs.status != Status::ok) {
        runs.status = Status::skipped;
        runs.reason = "it does not suit the program's read-write locks: a run " + runs.reason;
    }
    record_.left_processes = record_.left_processes || run.left_processes;
    if (runs.status != Status::ok) {
        return;
    }
    if (is_native) {
        slowest_native_ = std::max(slowest_native_, run.wall);
    } else if (const LockCounts& counts = runs.counts.emplace(swapper_.counts());
               counts.mutexes.swapped + counts.rwlocks.swapped == 0) {
        runs.status = Status::skipped;
        runs.reason = options_.only.empty()
                          ? "a run took no mutex that could be swapped"
                          : "a run took no mutex of that name that is of the default kind";
    }
    runs.wall_ns.push_back(run.wall.count());
    runs.cpu_ns.push_back(run.cpu.count());
    if (found.value) {
        runs.values.push_back(*found.value);
    }
}

const TryRecord& TrySession::run_rounds(const std::function<void(double)>& report_progress) {
    const auto is_running = [](const LockRuns& runs) { return runs.status == Status::ok; };
    const LockRuns& native = record_.locks.front();
    const auto goes_on = [&] { return interrupting_signal() == 0 && is_running(native); };
    std::vector<std::size_t> order(record_.locks.size());
    std::iota(order.begin(), order.end(), 0);
    Random random(1 + record_.rounds_done);
    const unsigned all_runs = runs_to_come();
    unsigned runs_done = 0;
    // The first round starts with the native run, so that no lock is blamed for a program that
    // cannot run twice.
    for (; record_.rounds_done < options_.rounds; random.shuffle(std::span(order))) {
        for (std::size_t turn = 0; turn < order.size() && goes_on(); ++turn) {
            if (LockRuns& runs = record_.locks[order[turn]]; is_running(runs)) {
                run_with(runs);
            }
            report_progress(static_cast<double>(++runs_done) / all_runs);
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
