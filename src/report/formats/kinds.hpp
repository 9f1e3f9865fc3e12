/// The kinds of result. Adding one is its payload, its page, and a line in kinds.cpp.
#pragma once

#include "report/pages/page.hpp"
#include "result/json.hpp"

#include <string>
#include <typeindex>
#include <vector>

namespace locklab {

struct Kind {
    std::type_index payload_type;
    PayloadCodec codec;
    Page (*page)(const Result&);
    /// The formats that suit it, besides those that can show any result.
    std::vector<std::string> formats;

    [[nodiscard]] const std::string& name() const { return codec.kind; }
};

const Kind& kind_with_payload(std::type_index type);

template <class Payload>
const Kind& kind_of() {
    return kind_with_payload(typeid(Payload));
}

inline const Kind& kind_of(const Result& result) {
    return kind_with_payload(result.payload.type());
}

/// Its last block is the Answer, with the result's warnings.
Page make_page(const Result& result);

std::string to_json(const Result& result);

/// Takes any encoding that decode_text() does. Errors start with `name`.
/// `others` are payloads that are read too, and have no page.
Result from_json(std::string_view bytes, const std::string& name,
                 std::vector<PayloadCodec> others = {});

} // namespace locklab
