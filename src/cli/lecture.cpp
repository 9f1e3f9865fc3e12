#include "teaching/lecture/lecture.hpp"
#include "cli/console.hpp"
#include "cli/output.hpp"
#include "cli/setting_flags.hpp"
#include "cli/subject.hpp"

#include <limits>

namespace locklab {
namespace {

ExitCode give_lecture(const Invocation& invocation) {
    const Output output(invocation, kind_of<LectureResult>());
    const Subject subject(invocation);
    Result result = subject.start_result<LectureResult>();
    const auto estimate =
        std::chrono::seconds(invocation.operands.empty() ? 35 : 3 * invocation.operands.size());
    with_progress(estimate, [&](const auto& report) {
        run_lecture(*subject.host(), invocation.operands, settings_from(invocation), report,
                    result);
    });
    return output.deliver(result,
                          result.has_broken_case() ? ExitCode::check_failed : ExitCode::done);
}

} // namespace

Command lecture_command() {
    return {.name = "lecture",
            .summary = "Try the claims of a lecture on synchronization on this machine.",
            .operands = {.name = "CHAPTER...",
                         .help = "such as amdahl, coherence or spinlocks; default: all",
                         .most = std::numeric_limits<std::size_t>::max()},
            .flags =
                with_output_flags(kind_of<LectureResult>(),
                                  setting_flags({{"cpus", "the CPUs to use"},
                                                 {"rounds", "trials of each case; default: 6 to 9"},
                                                 {"seed", ""}})),
            .examples = {"locklab lecture -o lecture.html", "locklab lecture coherence spinlocks"},
            .run = give_lecture};
}

} // namespace locklab
