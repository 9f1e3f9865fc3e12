#include "cli/compare_profiles.hpp"

#include "cli/output.hpp"
#include "profile/findings/comparison.hpp"

namespace locklab {

ExitCode compare_two_profiles(const Invocation& invocation, const StoredResult& before) {
    if (invocation.operands.size() != 2) {
        throw bad_input("profiles are compared two at a time",
                        "give one from before a change, and one from after");
    }
    for (const std::string flag : {"threshold", "gate"}) {
        if (!invocation.all(flag).empty()) {
            throw bad_input("--" + flag + " is not for profiles, which are single runs",
                            "leave it out, or gate a program with `locklab profile --fail-on`");
        }
    }
    StoredResult after = load_result(invocation.operands.back());
    if (!after.result.holds<Profile>()) {
        throw bad_input("it is a " + kind_of(after.result).name() +
                            " result, which cannot be set beside a profile",
                        "give two files from `locklab profile`")
            .at(after.file);
    }
    const Output output(invocation, kind_of<ProfileComparison>(), after.result.machine.host,
                        invocation.operands);
    ProfileComparison comparison =
        compare_profiles(before.result.as<Profile>(), after.result.as<Profile>());
    comparison.before.file = before.file;
    comparison.after.file = after.file;

    // The comparison keeps the later profile's machine, and what either could not see.
    Result result = std::move(after.result);
    for (Warning& warning : result.warnings) {
        warning.message.insert(0, after.file + ": ");
    }
    for (const Warning& warning : before.result.warnings) {
        result.warnings.push_back(warning);
        result.warnings.back().message.insert(0, before.file + ": ");
    }
    result.complete = result.complete && before.result.complete;
    result.settings.command = invocation.command_line;
    result.payload = std::move(comparison);
    return output.deliver(result);
}

} // namespace locklab
