#include "profile/session/profile.hpp"
#include "base/os/files.hpp"
#include "base/text/parse.hpp"
#include "base/text/spelling.hpp"
#include "base/text/strings.hpp"
#include "bench/plan/settings.hpp"
#include "cli/console.hpp"
#include "cli/output.hpp"
#include "cli/setting_flags.hpp"
#include "cli/subject.hpp"
#include "profile/evidence/file.hpp"
#include "profile/findings/gate.hpp"
#include "report/pages/answer.hpp"
#include "report/pages/profile_page.hpp"
#include "result/warning_codes.hpp"

#include <algorithm>
#include <array>
#include <limits>
#include <set>

#include <unistd.h>

namespace locklab {
namespace {

std::set<FindingKind> read_fail_on(const Invocation& invocation) {
    const std::vector<std::string> findings{"cycle", "deadlock", "nested-wait",
                                            "stuck", "stall",    "contention"};
    constexpr std::array kinds{FindingKind::cycle, FindingKind::deadlock, FindingKind::nested_wait,
                               FindingKind::stuck, FindingKind::stall,    FindingKind::contention};
    std::set<FindingKind> chosen;
    for (const std::string& list : invocation.all("fail-on")) {
        for (const std::string& word : split(list, ',')) {
            chosen.insert(kinds.at(choose("--fail-on finding", word, findings)));
        }
    }
    return chosen;
}

void say_following(const std::map<int, std::string>& processes) {
    constexpr std::size_t most_named = 3;
    std::vector<std::string> names;
    for (const auto& [id, name] : processes) {
        names.push_back(name + " (" + std::to_string(id) + ")");
    }
    if (!names.empty()) {
        print_note("locklab: the program has ended; following " + first_few(names, most_named) +
                   ". Ctrl-C gives the report now.");
    }
}

ProfileOptions profile_options_from(const Invocation& invocation,
                                    const std::set<FindingKind>& fail_on) {
    ProfileOptions options{.command = invocation.operands,
                           .preloads = !invocation.has("no-preload")};
    if (fail_on.contains(FindingKind::stuck)) {
        options.ends_on = {Trouble::deadlock, Trouble::stuck};
    } else if (fail_on.contains(FindingKind::deadlock)) {
        options.ends_on = {Trouble::deadlock};
    }
    if (const auto text = invocation.single("stall")) {
        options.stall = std::chrono::ceil<std::chrono::nanoseconds>(
            SettingValue{.text = *text, .origin = "--stall"}.parse(parse_program_time));
    }
    if (const auto text = invocation.single("timeout")) {
        options.timeout =
            SettingValue{.text = *text, .origin = "--timeout"}.parse(parse_program_time);
    }
    for (const std::string& file : invocation.all("suppress")) {
        constexpr std::size_t largest = 16U << 20U;
        options.suppressions.add_file(read_user_file(file, largest), file);
    }
    options.on_following = say_following;
    options.on_deadlock = [](const Deadlock& deadlock) {
        write_standard_error(render_text(deadlock_page(deadlock), style_for(STDERR_FILENO)) + "\n");
    };
    return options;
}

/// Throws unless the flags are all about a running process, or all about a program to start.
std::optional<unsigned> read_pid(const Invocation& invocation) {
    const std::optional<std::string> text = invocation.single("pid");
    if (!text && invocation.operands.empty()) {
        throw bad_input("`locklab profile` needs a program or a process",
                        "as in `locklab profile -- ./server` or `locklab profile --pid 1234`");
    }
    if (!text && invocation.operands.size() == 1 && to_integer(invocation.operands.front())) {
        throw bad_input(in_quotes(invocation.operands.front()) + " is not a program",
                        "to watch that process, write --pid " + invocation.operands.front());
    }
    if (!text && invocation.has("duration")) {
        throw bad_input("--duration goes with --pid",
                        "--timeout limits a program that locklab starts");
    }
    if (!text && invocation.has("until")) {
        throw bad_input("--until goes with --pid",
                        "start the program yourself, or use `--fail-on stuck`");
    }
    if (!text) {
        return std::nullopt;
    }
    if (!invocation.operands.empty()) {
        throw bad_input("--pid and a program to start were both given",
                        "give either one process id, or a program");
    }
    if (invocation.has("timeout")) {
        throw bad_input("--timeout ends a program, which --pid never does", "use --duration");
    }
    if (invocation.has("emit-scenario")) {
        throw bad_input(
            "--emit-scenario needs hold times, which --pid cannot see",
            "let locklab start the program: `locklab profile --emit-scenario FILE -- PROGRAM`");
    }
    const std::optional<std::uint64_t> number = to_integer(trim(*text));
    if (!number || *number == 0 || *number > std::numeric_limits<int>::max()) {
        throw bad_input("--pid: " + in_quotes(*text) + " is not a process id",
                        "give one number; `pgrep -o NAME` finds it");
    }
    return static_cast<unsigned>(*number);
}

void watch_process(const Invocation& invocation, unsigned process, ProfileOptions options,
                   Result& result) {
    const std::optional<std::string> text = invocation.single("duration");
    for (const std::string& list : invocation.all("until")) {
        for (const std::string& word : split(list, ',')) {
            options.reports_event = true;
            options.ends_on.insert({Trouble::deadlock, Trouble::stuck});
            if (choose("--until event", word, std::vector<std::string>{"stall", "hang"}) == 0) {
                options.ends_on.insert(Trouble::stall);
            }
        }
    }
    const Nanoseconds duration =
        !text && options.reports_event
            ? std::chrono::years(10)
            : SettingValue{.text = text.value_or("5s"), .origin = "--duration"}.parse(
                  parse_program_time);
    // Without --duration, watching ends as soon as a hang is found.
    if (!text) {
        options.ends_on.insert(Trouble::deadlock);
    }
    if (options.ends_on.contains(Trouble::deadlock)) {
        options.on_deadlock = {};
    }
    profile_process(process, duration, options, result);
}

UnseenWaits unseen_waits(const Result& result) {
    const auto warns = [&](WarningCode code) {
        return std::ranges::any_of(result.warnings,
                                   [code](const Warning& warning) { return warning.is(code); });
    };
    return {.sleeps = warns(WarningCode::sleeps_unseen),
            .goroutines = warns(WarningCode::goroutines)};
}

/// A gate cannot pass on what was not seen.
std::optional<Error> blindness_of(const Result& result, const std::set<FindingKind>& fail_on) {
    const bool was_recorded = result.as<Profile>().run.was_recorded.value_or(true);
    if (!was_recorded &&
        (fail_on.contains(FindingKind::cycle) || fail_on.contains(FindingKind::nested_wait))) {
        return unable(
            "--fail-on cannot pass, since only the recorder sees the order of locks",
            "let locklab start a dynamically linked program, or gate on `deadlock` alone");
    }
    if (!was_recorded && fail_on.contains(FindingKind::deadlock) && unseen_waits(result).sleeps) {
        return unable("--fail-on cannot pass, since hangs could not be seen",
                      "the warning above says how to see them");
    }
    return std::nullopt;
}

/// A failure must not cost the report.
bool save(const std::string& file, const std::string& evidence) {
    try {
        write_file(file, evidence);
        return true;
    } catch (const Error& error) {
        print_error(error);
        return false;
    }
}

ExitCode record(const Invocation& invocation) {
    const std::set<FindingKind> fail_on = read_fail_on(invocation);
    const std::optional<unsigned> process = read_pid(invocation);
    ProfileOptions options = profile_options_from(invocation, fail_on);
    const Output output(invocation, kind_of<Profile>());
    const std::optional<std::string> scenario_file = invocation.single("emit-scenario");
    if (scenario_file) {
        check_writable(*scenario_file);
    }
    const std::optional<std::string> evidence_file = invocation.single("save");
    std::string evidence;
    if (evidence_file) {
        check_writable(*evidence_file);
        options.on_evidence = [&](Result seen) {
            seen.complete = interrupting_signal() == 0;
            evidence = write_result(seen, sampled::evidence_codec());
        };
    }
    Result result = Subject(invocation).start_result<Profile>();
    result.warnings.clear(); // They are about pinning threads.
    catch_interrupts();
    if (process) {
        watch_process(invocation, *process, options, result);
    } else {
        profile_program(options, result);
    }
    // What a signal means for the exit status is the program's decision.
    result.complete = interrupting_signal() == 0;
    forget_interrupt();

    const auto& profile = result.as<Profile>();
    // First, as standard output may be a pager that nobody is reading.
    const bool is_saved = !evidence_file || save(*evidence_file, evidence);
    const bool has_failed = has_finding(profile, fail_on, options.suppressions);
    const ExitCode verdict =
        has_failed ? ExitCode::check_failed : static_cast<ExitCode>(profile.run.exit_status);
    const ExitCode code =
        output.deliver(result, is_saved || verdict != ExitCode::done ? verdict : ExitCode::unable,
                       process ? STDOUT_FILENO : STDERR_FILENO);
    try {
        if (scenario_file) {
            write_file(*scenario_file, scenario_for(profile));
        }
        if (const std::optional<Error> blindness = blindness_of(result, fail_on)) {
            throw Error(*blindness);
        }
        if (!has_failed) {
            check_all_was_seen(profile, fail_on, options.suppressions, unseen_waits(result));
        }
    } catch (const Error& error) {
        // A finding, or the program's own failure, matters more.
        print_error(error);
        return code == ExitCode::done ? error.code() : code;
    }
    return code;
}

} // namespace

Command profile_command() {
    return {
        .name = "profile",
        .summary = "Find why an unmodified program, or a running process, waits or hangs.",
        .operands = {.name = "-- PROGRAM ARGS...",
                     .help = "its streams are untouched; the report goes to standard error",
                     .least = 0,
                     .most = std::numeric_limits<std::size_t>::max()},
        .flags = with_output_flags(
            kind_of<Profile>(),
            {{"pid", "PID", "watch this running process and its descendants instead", 'p'},
             {"duration", "TIME",
              "with --pid: for how long; default: 5s, or until a hang is found"},
             {"until", "EVENT", "with --pid: watch until a stall or a hang, and report around it"},
             {"stall", "TIME", "the shortest wait that counts as a stall; default: 50ms"},
             {"save", "FILE", "also write the evidence, for `locklab report` to judge again"},
             {"no-preload", "", "start the program with the sampler alone"},
             {"timeout", "TIME", "kill the program after this long"},
             {"fail-on", "LIST",
              "exit 1 on: cycle, nested-wait, stall, contention; deadlock, stuck (which end it)"},
             {"suppress", "FILE", "findings to leave out of --fail-on, as KIND:PATTERN lines"},
             {"emit-scenario", "FILE",
              "write the busiest lock's use as a scenario for `locklab run`"}}),
        .examples = {"locklab profile --pid 1234", "locklab profile --pid 1234 --until stall",
                     "locklab profile -- pigz -k big.tar",
                     "locklab profile --fail-on cycle,deadlock -o profile.json -- ./tests"},
        .run = record};
}

} // namespace locklab
