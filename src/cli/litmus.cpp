#include "teaching/probes/litmus.hpp"
#include "base/os/interrupt.hpp"
#include "cli/output.hpp"
#include "cli/setting_flags.hpp"
#include "cli/subject.hpp"

namespace locklab {
namespace {

ExitCode try_tests(const Invocation& invocation) {
    const Output output(invocation, kind_of<LitmusResult>());
    const Subject subject(invocation);
    Result result = subject.start_result<LitmusResult>();
    catch_interrupts();
    run_litmus(*subject.host(), settings_from(invocation), result);
    return output.deliver(result,
                          result.has_broken_case() ? ExitCode::check_failed : ExitCode::done);
}

} // namespace

Command litmus_command() {
    return {.name = "litmus",
            .summary = "Watch the hardware reorder memory, with and without the remedies.",
            .flags = with_output_flags(
                kind_of<LitmusResult>(),
                setting_flags({{"cpus", "the two CPUs to use; default: the first two cores"},
                               {"rounds", "batches of 2000 tries for each test; default: 250"},
                               {"seed", ""}})),
            .examples = {"locklab litmus", "locklab litmus --rounds 2000"},
            .run = try_tests};
}

} // namespace locklab
