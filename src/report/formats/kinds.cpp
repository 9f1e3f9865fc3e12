#include "report/formats/kinds.hpp"

#include "report/pages/answer.hpp"
#include "report/pages/doctor_page.hpp"
#include "report/pages/fleet_page.hpp"
#include "report/pages/gate_page.hpp"
#include "report/pages/latency_page.hpp"
#include "report/pages/lecture_page.hpp"
#include "report/pages/list_page.hpp"
#include "report/pages/litmus_page.hpp"
#include "report/pages/model_page.hpp"
#include "report/pages/profile_comparison_page.hpp"
#include "report/pages/profile_page.hpp"
#include "report/pages/run_page.hpp"
#include "report/pages/topology_page.hpp"
#include "report/pages/try_page.hpp"
#include "report/pages/verify_page.hpp"
#include "result/json_reader.hpp"
#include "result/json_writer.hpp"

#include <algorithm>
#include <stdexcept>

namespace locklab {
namespace {

/// `Show` makes the page, from the whole result or from the payload alone.
template <class Payload, auto Show>
Kind kind(const std::string& name, const std::vector<std::string>& formats = {}) {
    const auto write = [](JsonWriter& io, const Result& result) {
        fields(io, result.as<Payload>());
    };
    const auto read = [](JsonReader& io, Result& result) {
        fields(io, result.payload.emplace<Payload>());
    };
    const auto page = [](const Result& result) {
        if constexpr (std::is_invocable_v<decltype(Show), const Result&>) {
            return Show(result);
        } else {
            return Show(result.as<Payload>());
        }
    };
    return {.payload_type = typeid(Payload),
            .codec = {.kind = name, .write = write, .read = read},
            .page = page,
            .formats = formats};
}

const std::vector<Kind>& all_kinds() {
    static const std::vector<Kind> kinds{
        kind<RunResult, run_page>("run", {"csv", "junit", "gbench", "github", "bencher"}),
        kind<Verification, verify_page>("verify", {"junit"}),
        kind<FleetResult, fleet_page>("fleet", {"csv", "junit", "gbench", "github", "bencher"}),
        kind<CompareResult, gate_page>("compare", {"csv", "junit"}),
        kind<Profile, profile_page>("profile", {"folded", "pprof", "trace"}),
        kind<ProfileComparison, profile_comparison_page>("profile-comparison"),
        kind<Tryout, try_page>("try", {"csv", "junit", "gbench", "github", "bencher"}),
        kind<LatencyResult, latency_page>("latency", {"csv"}),
        kind<LitmusResult, litmus_page>("litmus", {"csv"}),
        kind<ModelResult, model_page>("model", {"csv", "github", "bencher"}),
        kind<LectureResult, lecture_page>("lecture", {"csv"}),
        kind<Listing, list_page>("list"),
        kind<TopologyResult, topology_page>("topology"),
        kind<DoctorResult, doctor_page>("doctor"),
    };
    return kinds;
}

} // namespace

const Kind& kind_with_payload(std::type_index type) {
    const auto found = std::ranges::find(all_kinds(), type, &Kind::payload_type);
    if (found == all_kinds().end()) {
        throw std::logic_error(std::string("no kind of result has the payload ") + type.name());
    }
    return *found;
}

Page make_page(const Result& result) {
    Page page = kind_of(result).page(result);
    if (page.empty() || !std::holds_alternative<Answer>(page.back())) {
        page.emplace_back(Answer{});
    }
    add_warnings(std::get<Answer>(page.back()), result);
    return page;
}

std::string to_json(const Result& result) {
    return write_result(result, kind_of(result).codec);
}

Result from_json(std::string_view bytes, const std::string& name,
                 std::vector<PayloadCodec> others) {
    std::vector<PayloadCodec> codecs = std::move(others);
    std::ranges::transform(all_kinds(), std::back_inserter(codecs), &Kind::codec);
    return read_result(bytes, name, codecs);
}

} // namespace locklab
