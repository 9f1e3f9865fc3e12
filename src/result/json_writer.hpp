/// The `io` of fields.hpp that writes. The JSON library stays behind it, being slow to compile.
#pragma once

#include "result/case.hpp"

#include <nlohmann/json_fwd.hpp>

namespace locklab {

class JsonWriter {
public:
    explicit JsonWriter(nlohmann::ordered_json& node) : node_(&node) {}

    template <class T>
    void operator()(const std::string& name, const T& value) {
        member(name).write(value);
    }

    template <class T>
    void sparse(const char* name, const std::optional<T>& value) {
        if (value) {
            (*this)(name, *value);
        }
    }

    template <class T>
    void sparse(const char* name, const T& value) {
        if constexpr (std::is_arithmetic_v<T>) {
            if (value != T{}) {
                (*this)(name, value);
            }
        } else if (!value.empty()) {
            (*this)(name, value);
        }
    }

    template <class Fields>
    void object(const char* name, Fields inner_fields) {
        JsonWriter inner = member(name);
        inner.start_object();
        inner_fields(inner);
    }

    static void require(bool /*holds*/, const char* /*fault*/) {}

private:
    template <class T>
    void write(const T& value) {
        if constexpr (std::is_enum_v<T>) {
            set(name_of(value));
        } else if constexpr (std::is_same_v<T, bool> || std::is_same_v<T, double> ||
                             std::is_same_v<T, std::string>) {
            set(value);
        } else if constexpr (std::is_unsigned_v<T>) {
            set(std::uint64_t{value});
        } else if constexpr (std::is_same_v<T, ParameterResult>) {
            std::visit([this](const auto& held) { this->set(held); }, value);
        } else if constexpr (requires { typename T::mapped_type; }) {
            start_object();
            for (const auto& [key, item] : value) {
                (*this)(key, item);
            }
        } else if constexpr (requires { typename T::value_type; }) {
            start_array();
            for (const auto& item : value) {
                append().write(item);
            }
        } else {
            start_object();
            fields(*this, value);
        }
    }

    // What these two return is valid until the next call of either.
    JsonWriter member(const std::string& name);
    JsonWriter append();

    void start_object();
    void start_array();
    void set(bool value);
    void set(std::uint64_t value);
    void set(double value);
    void set(const std::string& value);

    nlohmann::ordered_json* node_;
};

} // namespace locklab
