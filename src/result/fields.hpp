/// How a type states its JSON form, once for both writing and reading.
///
/// A struct has a `fields(io, value)` beside it, which calls
///   io(name, field)           for a field that is always present
///   io.sparse(name, field)    for one that is left out when empty. A field added to a released
///                             type must be sparse, so that older files still read
///   io.object(name, fields)   to put some fields in an object of their own
///   io.require(holds, fault)  to refuse a file that reports could not rely on
/// An enumeration has a `names_of(tag)`, with its words in the order of its enumerators.
#pragma once

#include <array>
#include <concepts>
#include <string>
#include <string_view>
#include <type_traits>

namespace locklab {

template <class T, class Plain>
concept MaybeConst = std::same_as<std::remove_const_t<T>, Plain>;

template <class Enum>
std::string name_of(Enum value) {
    return std::string(names_of(value).at(static_cast<std::size_t>(value)));
}

} // namespace locklab
