/// The `io` of fields.hpp that reads. The JSON library stays behind it, being slow to compile.
#pragma once

#include "result/case.hpp"

#include <nlohmann/json_fwd.hpp>

#include <limits>
#include <span>

namespace locklab {

/// Fields that this version does not know are left alone. A fault ends read_result().
class JsonReader {
public:
    explicit JsonReader(const nlohmann::json& node) : node_(&node) {}

    template <class T>
    void operator()(const std::string& name, T& value) {
        member(name).read(value);
    }

    template <class T>
    void sparse(const char* name, T& value) {
        if (has(name)) {
            (*this)(name, value);
        }
    }

    template <class Fields>
    void object(const char* name, Fields inner_fields) {
        JsonReader inner = member(name);
        inner.require_object();
        inner_fields(inner);
    }

    void require(bool holds, const char* fault) const;

    /// The position among `words` of a field's text.
    [[nodiscard]] std::size_t choice(const char* name,
                                     std::span<const std::string_view> words) const {
        return member(name).as_choice(words);
    }

private:
    JsonReader(const nlohmann::json* node, const JsonReader& parent, std::string step)
        : node_(node), parent_(&parent), step_(std::move(step)) {}

    template <class T>
    void read(T& value) {
        if constexpr (std::is_enum_v<T>) {
            value = static_cast<T>(as_choice(names_of(T{})));
        } else if constexpr (std::is_same_v<T, bool> || std::is_same_v<T, double> ||
                             std::is_same_v<T, std::string> || std::is_same_v<T, ParameterResult>) {
            get(value);
        } else if constexpr (std::is_unsigned_v<T>) {
            value = static_cast<T>(as_count(std::numeric_limits<T>::max()));
        } else if constexpr (requires { value.has_value(); }) {
            read(value.emplace());
        } else if constexpr (requires { typename T::mapped_type; }) {
            for (const std::string& key : keys()) {
                (*this)(key, value[key]);
            }
        } else if constexpr (requires { typename T::value_type; }) {
            for (std::size_t index = 0, count = length(); index < count; ++index) {
                item(index).read(value.emplace_back());
            }
        } else {
            require_object();
            fields(*this, value);
        }
    }

    [[nodiscard]] bool has(const char* name) const;
    [[nodiscard]] JsonReader member(const std::string& name) const;
    [[nodiscard]] JsonReader item(std::size_t index) const;
    [[nodiscard]] std::vector<std::string> keys() const;
    [[nodiscard]] std::size_t length() const;
    [[nodiscard]] std::size_t as_choice(std::span<const std::string_view> words) const;
    [[nodiscard]] std::uint64_t as_count(std::uint64_t most) const;
    void require_object() const;
    void get(bool& value) const;
    void get(double& value) const;
    void get(std::string& value) const;
    void get(ParameterResult& value) const;

    const nlohmann::json* node_;
    /// The way here from the top, for the message of a fault.
    const JsonReader* parent_ = nullptr;
    std::string step_;
};

} // namespace locklab
