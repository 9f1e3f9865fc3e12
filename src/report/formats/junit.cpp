/// JUnit XML, for Jenkins and GitLab: a test for each case, and one for each verdict of a gate.
#include "base/text/format.hpp"
#include "report/charts/markup.hpp"
#include "report/formats/exports.hpp"
#include "result/comparison.hpp"
#include "result/metrics.hpp"

#include <fmt/format.h>

#include <numeric>

namespace locklab {
namespace {

class Suite {
public:
    explicit Suite(std::string name) : name_(std::move(name)) {}

    /// `outcome` is "failure", "error" or "skipped", or empty for a pass.
    void add(const std::string& name, double seconds, const std::string& outcome,
             const std::string& message) {
        ++counts_[outcome];
        ++tests_;
        const std::string detail =
            outcome.empty()
                ? fmt::format("<system-out>{}</system-out>", escape_markup(message))
                : fmt::format(R"(<{0} message="{1}">{1}</{0}>)", outcome, escape_markup(message));
        body_ += fmt::format(
            "    <testcase classname=\"{}\" name=\"{}\" time=\"{:.3f}\">{}</testcase>\n", name_,
            escape_markup(name), seconds, detail);
    }

    std::string xml() {
        return tests_ == 0 ? ""
                           : fmt::format("  <testsuite name=\"{}\" tests=\"{}\" failures=\"{}\" "
                                         "errors=\"{}\" skipped=\"{}\">\n{}  </testsuite>\n",
                                         name_, tests_, counts_["failure"], counts_["error"],
                                         counts_["skipped"], body_);
    }

private:
    std::string name_;
    std::size_t tests_ = 0;
    std::map<std::string, std::size_t> counts_;
    std::string body_;
};

void add_case(Suite& suite, const CaseResult& one) {
    const Summary* wall = one.metric(metrics::wall_ns);
    const Summary* windows = wall != nullptr ? wall : one.metric(metrics::window_ns);
    const double seconds =
        windows == nullptr ? 0
                           : std::reduce(windows->samples.begin(), windows->samples.end()) / 1e9;
    if (one.status == Status::ok && wall != nullptr) {
        suite.add(export_name(one), seconds, "", format_time(wall->median) + " a run");
    } else if (one.status == Status::ok) {
        const std::optional<double> ops = one.median_of(metrics::ops_per_s);
        const std::optional<double> p99 = one.median_of(metrics::latency_p99_ns);
        const std::string latency = p99 ? fmt::format("p99 latency {}, {}", format_time(*p99),
                                                      one.is_overloaded ? "overloaded, " : "")
                                        : "";
        suite.add(
            export_name(one), seconds, "",
            ops ? fmt::format("{} ops/s, {}{}", format_scaled(*ops), latency, name_of(one.source))
                : "");
    } else {
        suite.add(export_name(one), seconds, is_broken(one.status) ? "failure" : "skipped",
                  name_of(one.status) + ": " + one.reason);
    }
}

void add_comparison(Suite& suite, const Comparison& comparison, Verdict verdict) {
    std::string message = name_of(verdict);
    if (comparison.ratio) {
        message += fmt::format(": {} of the baseline", format_ratio(*comparison.ratio));
    }
    message += comparison.reason.empty() ? "" : "; " + comparison.reason;
    suite.add(comparison.id + " " + comparison.metric, 0,
              verdict == Verdict::regressed ? "failure"
                                            : (verdict == Verdict::inconclusive ? "skipped" : ""),
              message);
}

} // namespace

std::string to_junit(const Result& result) {
    Suite cases("locklab.cases");
    Suite gate("locklab.gate");
    for (const CaseResult& one : result.cases) {
        if (!result.holds<CompareResult>()) {
            add_case(cases, one);
        }
    }
    const GateResult verdicts = gate_of(result) != nullptr ? *gate_of(result) : GateResult{};
    for (const Comparison& comparison : verdicts.comparisons) {
        if (comparison.verdict) {
            add_comparison(gate, comparison, *comparison.verdict);
        }
    }
    return fmt::format(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n{}{}</testsuites>\n",
        cases.xml(), gate.xml());
}

} // namespace locklab
