/// libFuzzer target for everything that reads what users write. Run it with scripts/fuzz.
#include "base/text/parse.hpp"
#include "bench/analysis/fleet.hpp"
#include "bench/plan/plan.hpp"
#include "bench/plan/scenario.hpp"
#include "machine/system/host.hpp"
#include "profile/evidence/file.hpp"
#include "profile/wording/judge.hpp"
#include "report/formats/formats.hpp"
#include "teaching/model/matrix_machine.hpp"

#include <algorithm>

namespace {

using namespace locklab;

/// An Error is the right answer to bad input. Anything else escapes, and is a finding.
template <class Work>
void refused_or_done(Work work) {
    try {
        work();
    } catch (const Error&) {
        return;
    }
}

void render_every_way(const Result& result) {
    for (const char* name :
         {"table", "json", "html", "markdown", "csv", "junit", "gbench", "github", "bencher"}) {
        refused_or_done([&] { format_named(name, kind_of(result)).render(result, {}); });
    }
}

void read_as_result(std::string_view bytes) {
    const StoredResult stored{.file = "input", .result = from_json(bytes, "input")};
    render_every_way(stored.result);
    Result combined;
    gather_fleet({stored, stored, stored}, combined);
    render_every_way(combined);

    Settings settings;
    settings.add("threshold", "10%", "");
    combined = stored.result;
    combined.payload =
        CompareResult{compare_stored(std::span(&stored, 1), stored, read_criteria(settings, true))};
    render_every_way(combined);
}

void read_as_evidence(std::string_view bytes) {
    Result result = from_json(bytes, "input", {sampled::evidence_codec()});
    if (result.holds<sampled::Evidence>()) {
        result.payload = judge(result.as<sampled::Evidence>(), result.warnings);
        render_every_way(result);
    }
}

void read_as_scenario(std::string_view bytes) {
    static const Topology topology = load_topology("pack:2 numa:1 core:2 pu:2");
    const Scenario scenario = parse_scenario(bytes, "input");
    // A lock with a path would be loaded and run.
    for (const Settings& settings : scenario.experiments) {
        if (std::ranges::any_of(settings.list("locks"), [](const SettingValue& lock) {
                return parse_lock_request(lock.text).is_path;
            })) {
            return;
        }
    }
    make_plan(scenario.experiments, {}, topology);
}

void read_as_matrix(std::string_view bytes) {
    const MatrixMachine machine(read_latency_matrix(bytes));
    static_cast<void>(machine.costs_on(machine.topology(), "input"));
}

} // namespace

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    const std::string_view bytes(reinterpret_cast<const char*>(data), size);
    refused_or_done([&] { read_as_result(bytes); });
    refused_or_done([&] { read_as_evidence(bytes); });
    refused_or_done([&] { read_as_scenario(bytes); });
    refused_or_done([&] { read_as_matrix(bytes); });
    refused_or_done([&] { parse_time(bytes, {}, std::chrono::hours(1)); });
    refused_or_done([&] { parse_percentage(bytes); });
    refused_or_done([&] { parse_range(bytes, 0, 8192); });
    return 0;
}
