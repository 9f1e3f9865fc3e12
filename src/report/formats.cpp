#include "report/formats.hpp"

#include "result/json.hpp"
#include "text/spelling.hpp"
#include "text/strings.hpp"

#include <algorithm>

namespace locklab {
namespace {

const std::vector<Format>& all_formats() {
    static const std::vector<Format> formats{
        {"table",
         {".txt"},
         {},
         [](const Result& result, const TextStyle& style) {
             return render_text(make_page(result), style);
         }},
        {"json",
         {".json"},
         {},
         [](const Result& result, const TextStyle&) { return to_json(result); }},
    };
    return formats;
}

std::vector<const Format*> formats_for(Kind kind) {
    std::vector<const Format*> suitable;
    for (const Format& format : all_formats()) {
        if (format.kinds.empty() || std::ranges::count(format.kinds, kind) != 0) {
            suitable.push_back(&format);
        }
    }
    return suitable;
}

} // namespace

const Format& format_named(std::string_view name, Kind kind) {
    const std::vector<const Format*> formats = formats_for(kind);
    std::vector<std::string> names(formats.size());
    std::ranges::transform(formats, names.begin(), &Format::name);
    return *formats[choose("format", name, names)];
}

const Format& format_of_file(std::string_view path, Kind kind) {
    const Format* best = nullptr;
    std::size_t longest = 0;
    std::vector<std::string> endings;
    for (const Format* format : formats_for(kind)) {
        for (const std::string& ending : format->endings) {
            endings.push_back(ending);
            if (lower_case(path).ends_with(ending) && ending.size() > longest) {
                best = format;
                longest = ending.size();
            }
        }
    }
    if (best == nullptr) {
        throw bad_input("cannot tell a format from the name " + in_quotes(path),
                        "end it in " + join_prose(endings, "or"));
    }
    return *best;
}

} // namespace locklab
