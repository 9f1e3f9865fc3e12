#include "base/os/files.hpp"
#include "base/text/format.hpp"
#include "base/text/spelling.hpp"
#include "base/text/strings.hpp"
#include "bench/analysis/diagnosis.hpp"
#include "bench/plan/plan.hpp"
#include "cli/console.hpp"
#include "cli/output.hpp"
#include "cli/setting_flags.hpp"
#include "cli/subject.hpp"
#include "profile/tryout/answer.hpp"
#include "profile/tryout/candidates.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <set>

namespace locklab {
namespace {

/// The fewest whose interval leaves out the best and the worst run.
constexpr unsigned default_rounds = 9;

bool read_direction(const Invocation& invocation) {
    const std::optional<std::string> word = invocation.single("better");
    if (word && !invocation.has("metric")) {
        throw bad_input("--better is about the number that --metric finds",
                        "give --metric too, or leave it out to compare wall times");
    }
    const std::vector<std::string> words{"higher", "lower"};
    return invocation.has("metric") &&
           choose("--better value", word.value_or("higher"), words) == 0;
}

TryOptions try_options_from(const Invocation& invocation) {
    Settings settings;
    for (const std::string key : {"locks", "rounds", "timeout"}) {
        for (const std::string& list : invocation.all(key)) {
            settings.add(key, list, "--" + key);
        }
    }
    std::vector<std::string> items;
    for (const SettingValue& item : settings.list("locks")) {
        items.push_back(item.text);
    }
    TryOptions options{.command = invocation.operands,
                       .load = invocation.single("load").value_or(""),
                       .locks = locks_named(items),
                       .only = invocation.single("only").value_or(""),
                       .higher_is_better = read_direction(invocation),
                       .rounds = read_rounds(settings, default_rounds),
                       .may_add_rounds = !invocation.has("rounds")};
    if (invocation.has("load") && trim(options.load).empty()) {
        throw bad_input("--load is empty", "give a command that loads the server and then ends");
    }
    if (invocation.has("only") && options.only.empty()) {
        throw bad_input("--only is empty", "give a lock's name as `locklab profile` prints it");
    }
    if (const auto pattern = invocation.single("metric")) {
        options.metric.emplace(*pattern);
    }
    options.timeout = settings.parse_single("timeout", parse_program_time);
    return options;
}

/// Only what bears on a program whose threads are not pinned.
void add_machine_warnings(const Symptoms& symptoms, std::vector<Warning>& warnings) {
    std::ranges::copy_if(as_run_warnings(diagnose(symptoms)), std::back_inserter(warnings),
                         [](const Warning& warning) {
                             return warning.is(WarningCode::load) ||
                                    warning.is(WarningCode::steal) ||
                                    warning.is(WarningCode::cpu_quota);
                         });
}

TryRecord run_until_settled(TrySession& session) {
    std::vector<std::string> names;
    for (const Candidate& lock : session.options().locks) {
        names.push_back(lock.name);
    }
    std::string plan = fmt::format("{} as it is and with {}",
                                   count_of(session.options().rounds, "round"), join_prose(names));
    for (;;) {
        print_note(fmt::format("{}: {} more runs, about {}.", plan, session.runs_to_come(),
                               format_wall_time(session.estimate().count() / 1e9)));
        TryRecord record = with_progress(
            session.estimate(), [&](const auto& report) { return session.run_rounds(report); });
        Result so_far;
        answer_tryout(session.options(), record, so_far);
        if (so_far.as<Tryout>().verdict != TryVerdict::undecided || !session.add_rounds()) {
            return record;
        }
        plan = fmt::format("A gain is within the noise, so {} rounds in all",
                           session.options().rounds);
    }
}

ExitCode try_locks(const Invocation& invocation) {
    TryOptions options = try_options_from(invocation);
    const Output output(invocation, kind_of<Tryout>());
    const Subject subject(invocation);
    Result result = subject.start_result<Tryout>();
    result.warnings.clear(); // They are about pinning threads.

    std::vector<unsigned> cpus;
    std::set<std::optional<unsigned>> nodes;
    for (const Cpu& cpu : subject.topology().allowed_cpus()) {
        cpus.push_back(cpu.id);
        nodes.insert(cpu.node);
    }
    const Environment environment = Environment::read(cpus);
    options.nodes = static_cast<unsigned>(nodes.size());
    options.cpus = static_cast<unsigned>(cpus.size());
    if (environment.quota) {
        options.cpus =
            std::min(options.cpus, static_cast<unsigned>(std::ceil(environment.quota->cpus)));
    }
    if (ProgramRunner::ignores_piped_input()) {
        print_warning("a pipe can be read only once, so the program gets no input; "
                      "redirect from a file, which every run reads afresh");
    }

    print_note(fmt::format("{} will be run many times, with its output hidden. Ctrl-C keeps the "
                           "finished rounds.",
                           in_quotes(options.command.front())));
    catch_interrupts();
    TrySession session(std::move(options));
    const TimeAccounts before = TimeAccounts::read(cpus);
    const TryRecord record = run_until_settled(session);
    result.complete = interrupting_signal() == 0;
    add_machine_warnings({.topology = subject.topology(),
                          .environment = environment,
                          .activity = TimeAccounts::read(cpus).since(before),
                          .clock = measure_clock(),
                          .perf = {}},
                         result.warnings);
    answer_tryout(session.options(), record, result);
    if (std::optional<Adoption>& adopt = result.as<Tryout>().adopt) {
        adopt->environment = session.swapper().shell_environment(
            *std::ranges::find(session.options().locks, adopt->lock, &Candidate::name));
    }
    return output.deliver(result,
                          result.has_broken_case() ? ExitCode::check_failed : ExitCode::done);
}

} // namespace

Command try_command() {
    return {
        .name = "try",
        .summary = "Measure other locks in place of an unmodified program's mutexes.",
        .operands = {.name = "-- PROGRAM ARGS...",
                     .help = "it is run many times, and must do the same each time",
                     .least = 1,
                     .most = std::numeric_limits<std::size_t>::max()},
        .flags = with_output_flags(
            kind_of<Tryout>(),
            {{"locks", "LIST", "our locks, their families or plugins; default: a few that suit",
              'l'},
             {"only", "NAME", "swap just the lock that `locklab profile` calls this"},
             {"load", "CMD", "the program is a server: start it, measure CMD against it, stop it"},
             {"metric", "REGEX", "compare a number that the program prints, not its wall time"},
             {"better", "WAY", "for --metric: higher (default) or lower"},
             {"rounds", "N", "runs with each lock; default: 9, and up to 36 while undecided"},
             {"timeout", "TIME", "end a run after this long; default: 10 native runs and 2s"}}),
        .examples = {"locklab try -- pigz -c big.tar",
                     "locklab try -l mcs,ttas-backoff --only queue_lock -- ./load_test",
                     "locklab try --metric '([0-9.]+) ops/sec' -- db_bench --threads=8",
                     "locklab try --load 'ab -n 9999 http://localhost:8080/' -- ./server"},
        .run = try_locks};
}

} // namespace locklab
