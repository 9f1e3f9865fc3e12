#include "teaching/lecture/lab.hpp"

#include "base/os/interrupt.hpp"
#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "bench/analysis/analyse.hpp"
#include "bench/analysis/describe.hpp"
#include "profile/session/profile.hpp"
#include "result/names.hpp"
#include "teaching/probes/latency.hpp"
#include "teaching/probes/litmus.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace locklab {
namespace {

void ignore_progress(double /*done*/) {}

const CaseResult* first_failure(const Result& result, const std::string& part) {
    const auto found = std::ranges::find_if(result.cases, [&](const CaseResult& one) {
        return one.status != Status::ok && one.id.find(part) != std::string::npos;
    });
    return found == result.cases.end() ? nullptr : &*found;
}

bool has_flag(const Flags& flags, const std::string& key) {
    return std::ranges::count(flags, key, &Flags::value_type::first) != 0;
}

} // namespace

const CaseResult* Experiment::find(const std::vector<std::string>& parts) const {
    const auto found = std::ranges::find_if(result.cases, [&](const CaseResult& one) {
        // The comma lets a part end at the end of a value: "stripes=1,".
        return std::ranges::all_of(parts, [&](const std::string& part) {
            return (one.id + ",").find(part) != std::string::npos;
        });
    });
    return found == result.cases.end() ? nullptr : &*found;
}

const Summary* Experiment::figure(const std::vector<std::string>& parts,
                                  const std::string& metric) const {
    const CaseResult* one = find(parts);
    if (one == nullptr) {
        return nullptr;
    }
    return one->metric(metric) != nullptr ? one->metric(metric) : one->per_op(metric);
}

bool Experiment::any_broke(const std::string& part) const {
    return std::ranges::any_of(result.cases, [&](const CaseResult& one) {
        return is_broken(one.status) && one.id.find(part) != std::string::npos;
    });
}

bool Experiment::all_worked(const std::string& part) const {
    return first_failure(result, part) == nullptr;
}

std::string Experiment::outcome(std::string success, const std::string& part) const {
    const CaseResult* failed = first_failure(result, part);
    return failed == nullptr
               ? std::move(success)
               : fmt::format("{}, {}: {}.", failed->lock, name_of(failed->status), failed->reason);
}

Plot Experiment::plot(std::string caption, std::string unit, const std::string& metric,
                      const std::function<std::string(const CaseResult&)>& name_of) const {
    Plot plot{.caption = std::move(caption), .unit = std::move(unit), .lines = {}};
    for (const CaseResult& one : result.cases) {
        const Summary* summary = figure({one.id + ","}, metric);
        if (summary == nullptr) {
            continue;
        }
        const auto known = std::ranges::find(plot.lines, name_of(one), &PlotLine::name);
        PlotLine& line =
            known != plot.lines.end()
                ? *known
                : plot.lines.emplace_back(PlotLine{.name = name_of(one), .points = {}});
        const bool has_interval = summary->confidence >= usual_confidence;
        line.points.push_back({.threads = static_cast<double>(one.threads),
                               .value = summary->median,
                               .low = has_interval ? summary->low : summary->median,
                               .high = has_interval ? summary->high : summary->median});
    }
    return plot;
}

std::string at_threads(unsigned threads) {
    return fmt::format("/t{}/", threads);
}

std::string first_cores(const std::vector<Cpu>& cpus, std::size_t count) {
    std::vector<std::string> ids;
    for (const std::vector<Cpu>& core : group_cpus(cpus, &Cpu::core)) {
        ids.push_back(std::to_string(core.front().id));
    }
    ids.resize(std::min(ids.size(), count));
    return join(ids, ",");
}

std::string in_words(const std::optional<Ratio>& ratio) {
    if (!ratio) {
        return "(no figure)";
    }
    return !ratio->is_reliable || ratio->low == ratio->high
               ? format_ratio(ratio->estimate)
               : fmt::format("{} ({} to {})", format_ratio(ratio->estimate),
                             format_ratio(ratio->low), format_ratio(ratio->high));
}

Lab::Lab(const Host& host, Settings common, Chapter& chapter, Result& lecture)
    : host_(host), common_(std::move(common)), chapter_(chapter), lecture_(lecture),
      cpus_(usable_cpus(common_, host.topology())) {}

unsigned Lab::threads() const {
    constexpr std::size_t most = 16;
    return static_cast<unsigned>(std::min(group_cpus(cpus_, &Cpu::core).size(), most));
}

std::string Lab::thread_sweep() const {
    std::string sweep;
    for (unsigned count = 1; count < threads(); count *= 2) {
        sweep += std::to_string(count) + ",";
    }
    return sweep + std::to_string(threads());
}

Settings Lab::prepare(const std::string& command, Flags flags,
                      const std::vector<std::string>& common_keys) {
    for (const std::string& key : common_keys) {
        std::vector<std::string> values;
        std::ranges::transform(common_.list(key), std::back_inserter(values), &SettingValue::text);
        // A chapter's own CPUs are already among the user's.
        if (!values.empty() && (key != "cpus" || !has_flag(flags, key))) {
            std::erase_if(flags, [&](const auto& flag) { return flag.first == key; });
            flags.emplace_back(key, join(values, ","));
        }
    }
    Settings settings;
    std::string line = "locklab " + command;
    for (const auto& [key, value] : flags) {
        settings.add(key, value, "--" + key);
        const bool is_a_flag =
            !is_parameter_key(key) ||
            std::ranges::count(std::array{"hold", "think", "lines", "stripes", "reads"}, key) != 0;
        line += is_a_flag ? fmt::format(" --{} {}", key, value)
                          : fmt::format(" --set {}={}", key, value);
    }
    chapter_.commands.push_back(line);
    return settings;
}

Result Lab::blank(Kind kind) const {
    return start_result(kind, chapter_.commands.back(), host_.topology(), true);
}

Experiment Lab::keep(Result result) {
    if (!result.complete) {
        throw LectureInterrupted();
    }
    for (CaseResult one : result.cases) {
        one.id = fmt::format("{}/{}/{}", chapter_.id, chapter_.commands.size(), one.id);
        lecture_.cases.push_back(std::move(one));
    }
    for (const Warning& warning : result.warnings) {
        // A chapter may crawl on purpose.
        if (warning.code != "few-operations" &&
            std::ranges::count(lecture_.warnings, warning.code, &Warning::code) == 0) {
            lecture_.warnings.push_back(warning);
        }
    }
    return {std::move(result)};
}

Experiment Lab::run(const Flags& flags) {
    Flags all = flags;
    if (!has_flag(all, "rounds")) {
        all.emplace_back("rounds", "9");
    }
    if (common_.has("cpus") && !has_flag(all, "placement")) {
        all.emplace_back("placement", "compact");
    }
    const Plan plan =
        make_plan({}, prepare("run", all, {"cpus", "rounds", "seed"}), host_.topology());
    Result result = blank(Kind::run);
    describe_plan(plan, result);
    analyse_run(plan, measure(plan, host_, ignore_progress), host_.topology(), result);
    return keep(std::move(result));
}

Experiment Lab::model(const Flags& flags, const ModelOptions& options) {
    const Settings settings =
        prepare(fmt::format("model{}{}", options.traced ? " --trace" : "",
                            options.protocol == Protocol::msi ? " --protocol msi" : ""),
                flags, {"seed"});
    Result result = blank(Kind::model);
    run_model(settings, lecture_topology(), options, ignore_progress, result);
    return keep(std::move(result));
}

Experiment Lab::latency() {
    const Settings settings =
        prepare("latency", {{"locks", "tas,ttas"}}, {"cpus", "rounds", "seed"});
    Result result = blank(Kind::latency);
    measure_latency(host_, settings, Matrix::left_out, ignore_progress, result);
    return keep(std::move(result));
}

Experiment Lab::litmus() {
    const Settings settings = prepare("litmus", {{"rounds", "100"}}, {"cpus", "seed"});
    Result result = blank(Kind::litmus);
    run_litmus(host_, settings, result);
    return keep(std::move(result));
}

Profile Lab::profile(const std::string& demo) {
    chapter_.commands.push_back("locklab profile --fail-on deadlock -- locklab demo " + demo);
    Result result = blank(Kind::profile);
    profile_program({.command = {own_executable(), "demo", demo},
                     .timeout = std::chrono::minutes(1),
                     .end_on_deadlock = true},
                    result);
    result.complete = interrupting_signal() == 0;
    return keep(std::move(result)).result.profile;
}

void Lab::claim(std::string text, ClaimVerdict verdict, std::string found, Source source) {
    chapter_.claims.push_back(
        {.text = std::move(text), .verdict = verdict, .source = source, .found = std::move(found)});
}

void Lab::cannot_measure(std::string text, const std::string& needs) {
    claim(std::move(text), ClaimVerdict::not_measurable, "That takes " + needs + ".");
}

} // namespace locklab
