#include "profile/session/profile.hpp"
#include "base/os/files.hpp"
#include "base/text/parse.hpp"
#include "base/text/spelling.hpp"
#include "bench/plan/settings.hpp"
#include "cli/console.hpp"
#include "cli/output.hpp"
#include "cli/subject.hpp"
#include "report/pages/profile_page.hpp"

#include <limits>
#include <set>

#include <unistd.h>

namespace locklab {
namespace {

std::set<std::string> read_fail_on(const Invocation& invocation) {
    const std::vector<std::string> findings{"cycle", "deadlock", "nested-wait"};
    std::set<std::string> chosen;
    for (const std::string& list : invocation.all("fail-on")) {
        for (const std::string& word : split(list, ',')) {
            chosen.insert(findings[choose("--fail-on finding", word, findings)]);
        }
    }
    return chosen;
}

ProfileOptions options_from(const Invocation& invocation, const std::set<std::string>& fail_on) {
    ProfileOptions options{.command = invocation.operands,
                           .end_on_deadlock = fail_on.contains("deadlock")};
    if (const auto text = invocation.single("timeout")) {
        options.timeout =
            SettingValue{.text = *text, .origin = "--timeout"}.parse([](const std::string& time) {
                return parse_time(time, std::chrono::milliseconds(10), std::chrono::days(30));
            });
    }
    options.on_deadlock = [](const Deadlock& deadlock) {
        write_standard_error(render_text(deadlock_page(deadlock), style_for(STDERR_FILENO)) + "\n");
    };
    return options;
}

ExitCode verdict_on(const Profile& profile, const std::set<std::string>& fail_on) {
    const bool failed = (fail_on.contains("cycle") && !profile.cycles.empty()) ||
                        (fail_on.contains("deadlock") && !profile.deadlocks.empty()) ||
                        (fail_on.contains("nested-wait") && !profile.nested_waits.empty());
    return failed ? ExitCode::check_failed : static_cast<ExitCode>(profile.run.exit_status);
}

ExitCode record(const Invocation& invocation) {
    const std::set<std::string> fail_on = read_fail_on(invocation);
    const ProfileOptions options = options_from(invocation, fail_on);
    const Output output(invocation, kind_of<Profile>());
    const std::optional<std::string> scenario_file = invocation.single("emit-scenario");
    if (scenario_file) {
        check_writable(*scenario_file);
    }
    Result result = Subject(invocation).start_result<Profile>();
    result.warnings.clear(); // They are about pinning threads.
    catch_interrupts();
    profile_program(options, result);
    // What a signal means for the exit status is the program's decision.
    result.complete = interrupting_signal() == 0;
    forget_interrupt();

    const auto& profile = result.as<Profile>();
    const ExitCode code = output.deliver(result, verdict_on(profile, fail_on), STDERR_FILENO);
    try {
        if (scenario_file) {
            write_file(*scenario_file, scenario_for(profile));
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
    return {.name = "profile",
            .summary = "Find contended locks and lock-order cycles in an unmodified program.",
            .operands = {.name = "-- PROGRAM ARGS...",
                         .help = "its streams are untouched; the report goes to standard error",
                         .least = 1,
                         .most = std::numeric_limits<std::size_t>::max()},
            .flags = with_output_flags(
                kind_of<Profile>(),
                {{"timeout", "TIME", "kill the program after this long"},
                 {"fail-on", "LIST",
                  "exit 1 on: cycle, nested-wait, deadlock (which also ends the program)"},
                 {"emit-scenario", "FILE",
                  "write the hottest lock's use as a scenario for `locklab run`"}}),
            .examples = {"locklab profile -- pigz -k big.tar",
                         "locklab profile --fail-on cycle,deadlock -o profile.json -- ./tests"},
            .run = record};
}

} // namespace locklab
