#include "report/formats/formats.hpp"

#include "base/text/spelling.hpp"
#include "base/text/strings.hpp"
#include "report/formats/exports.hpp"
#include "result/json.hpp"
#include "result/names.hpp"

#include <algorithm>

namespace locklab {
namespace {

template <std::string (*Render)(const Result&)>
std::string unstyled(const Result& result, const TextStyle& /*style*/) {
    return Render(result);
}

const std::vector<Format>& all_formats() {
    const std::vector<Kind> with_throughput{Kind::run, Kind::fleet, Kind::model};
    static const std::vector<Format> formats{
        {"table",
         {".txt"},
         {},
         [](const Result& result, const TextStyle& style) {
             return render_text(make_page(result), style);
         }},
        {"json", {".json"}, {}, unstyled<to_json>},
        {"html", {".html", ".htm"}, {}, unstyled<to_html>},
        {"markdown", {".md"}, {}, unstyled<to_markdown>},
        {"csv",
         {".csv"},
         {Kind::run, Kind::fleet, Kind::compare, Kind::latency, Kind::litmus, Kind::model,
          Kind::lecture},
         unstyled<to_csv>},
        {"junit", {".xml"}, {Kind::run, Kind::fleet, Kind::compare}, unstyled<to_junit>},
        {"gbench", {".gbench.json"}, {Kind::run, Kind::fleet}, unstyled<to_gbench>},
        {"github", {".github.json"}, with_throughput, unstyled<to_github>},
        {"bencher", {".bencher.json"}, with_throughput, unstyled<to_bencher>},
        {"folded", {".folded"}, {Kind::profile}, unstyled<to_folded>},
        {"pprof", {".pprof", ".pb.gz"}, {Kind::profile}, unstyled<to_pprof>},
    };
    return formats;
}

bool suits(const Format& format, Kind kind) {
    return format.kinds.empty() || std::ranges::count(format.kinds, kind) != 0;
}

void check_suits(const Format& chosen, Kind kind) {
    if (!suits(chosen, kind)) {
        throw bad_input("a " + name_of(kind) + " result has no " + chosen.name + " form",
                        "choose " + join_prose(formats_for(kind), "or"));
    }
}

} // namespace

std::vector<std::string> formats_for(Kind kind) {
    std::vector<std::string> names;
    for (const Format& format : all_formats()) {
        if (suits(format, kind)) {
            names.push_back(format.name);
        }
    }
    return names;
}

const Format& format_named(std::string_view name, Kind kind) {
    std::vector<std::string> names(all_formats().size());
    std::ranges::transform(all_formats(), names.begin(), &Format::name);
    const Format& format = all_formats()[choose("format", name, names)];
    check_suits(format, kind);
    return format;
}

const Format& format_of_file(std::string_view path, Kind kind) {
    const Format* best = nullptr;
    std::size_t longest = 0;
    std::vector<std::string> endings;
    for (const Format& format : all_formats()) {
        for (const std::string& ending : format.endings) {
            endings.push_back(ending);
            if (lower_case(path).ends_with(ending) && ending.size() > longest) {
                best = &format;
                longest = ending.size();
            }
        }
    }
    if (best == nullptr) {
        throw bad_input("cannot tell a format from the name " + in_quotes(path),
                        "end it in " + join_prose(endings, "or"));
    }
    check_suits(*best, kind);
    return *best;
}

} // namespace locklab
