/// The formats that other programs read. Each is one file. Outside text (labels, paths, host names)
/// stays text in all of them.
#pragma once

#include "result/result.hpp"

#include <string>

namespace locklab {

std::string to_csv(const Result& result);
std::string to_markdown(const Result& result);
std::string to_junit(const Result& result);
std::string to_gbench(const Result& result);
std::string to_github(const Result& result);
std::string to_bencher(const Result& result);
std::string to_html(const Result& result);
std::string to_folded(const Result& result);
std::string to_pprof(const Result& result);
std::string to_trace_events(const Result& result);

/// Unique within a result: the id, after the host where there are several.
inline std::string export_name(const CaseResult& one) {
    return one.host.empty() ? one.id : one.host + "/" + one.id;
}

} // namespace locklab
