/// Places in a profiled program.
#pragma once

#include "result/fields.hpp"

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace locklab {

struct Frame {
    /// Demangled, or "module+0x1a2b" where there is no symbol.
    std::string function;
    std::string file{};
    std::optional<unsigned> line{};
    /// The program's or library's file name, if known.
    std::string module{};

    /// "function (file.cpp:12)".
    [[nodiscard]] std::string in_words() const {
        return !line ? function
                     : function + " (" + file.substr(file.rfind('/') + 1) + ":" +
                           std::to_string(*line) + ")";
    }
};

/// A place in the program.
struct CodePlace {
    /// The innermost frame that is the user's own, in words.
    std::string site;
    /// Innermost first, inlined frames included.
    std::vector<Frame> stack{};
    /// The site's function alone. Empty in results of versions that did not store it.
    std::string function{};
};

struct CallSite {
    CodePlace place;
    std::uint64_t count = 0;
    /// For a waiter, how long it waited. For a holder, how long others waited meanwhile.
    double time_ns = 0;
};

void fields(auto& io, MaybeConst<Frame> auto& frame) {
    io("function", frame.function);
    io.sparse("file", frame.file);
    io.sparse("line", frame.line);
    io.sparse("module", frame.module);
}

void fields(auto& io, MaybeConst<CodePlace> auto& place) {
    io("site", place.site);
    io.sparse("function", place.function);
    io("stack", place.stack);
}

void fields(auto& io, MaybeConst<CallSite> auto& call) {
    io("count", call.count);
    io("time_ns", call.time_ns);
    fields(io, call.place);
}

} // namespace locklab
