/// Results as JSON. report/formats/kinds.hpp has the forms that know every kind.
#pragma once

#include "result/result.hpp"

#include <span>
#include <string>

namespace locklab {

class JsonReader;
class JsonWriter;

/// The JSON form of one kind of payload.
struct PayloadCodec {
    /// The value of the field "kind".
    std::string kind;
    void (*write)(JsonWriter&, const Result&);
    void (*read)(JsonReader&, Result&);
};

std::string write_result(const Result& result, const PayloadCodec& codec);

/// Takes any encoding that decode_text() does. Errors start with `name`.
Result read_result(std::string_view bytes, const std::string& name,
                   std::span<const PayloadCodec> codecs);

/// Outside text as a JSON string, for formats that are JSON but not results.
std::string json_string(std::string_view text);

} // namespace locklab
