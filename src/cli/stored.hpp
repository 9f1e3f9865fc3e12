#pragma once

#include "base/os/files.hpp"
#include "base/text/strings.hpp"
#include "bench/analysis/stored_gate.hpp"
#include "profile/evidence/file.hpp"
#include "profile/wording/judge.hpp"
#include "report/formats/kinds.hpp"
#include "result/teaching.hpp"

namespace locklab {

/// Saved evidence is judged afresh, and comes as a profile.
inline StoredResult load_result(const std::string& path) {
    // The most cases that a run can have come to about a quarter of this.
    constexpr std::size_t largest = 256U << 20U;
    Result result = from_json(read_user_file(path, largest), path, {sampled::evidence_codec()});
    if (result.holds<sampled::Evidence>()) {
        result.payload = judge(result.as<sampled::Evidence>(), result.warnings);
    }
    return {.file = printable(path), .result = std::move(result)};
}

/// For commands that set runs side by side. `first` is for a caller that has read the first
/// file already, which may be a pipe.
inline std::vector<StoredResult> load_runs(const std::vector<std::string>& paths,
                                           bool also_models = false,
                                           std::optional<StoredResult> first = {}) {
    std::vector<StoredResult> runs;
    for (const std::string& path : paths) {
        const Result& result =
            runs.emplace_back(runs.empty() && first ? std::move(*first) : load_result(path)).result;
        const bool of_models = also_models && runs.front().result.holds<ModelResult>();
        if (!(of_models ? result.holds<ModelResult>() : result.holds<RunResult>())) {
            throw bad_input(
                "it is a " + kind_of(result).name() +
                    " result, which cannot be set beside the others",
                also_models
                    ? "give files that are all from `locklab run`, or all from `locklab model`"
                    : "give files from `locklab run`")
                .at(printable(path));
        }
    }
    return runs;
}

} // namespace locklab
