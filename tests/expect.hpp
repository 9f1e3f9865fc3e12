/// Assertions that several test files need.
#pragma once

#include "base/error/error.hpp"

#include <gtest/gtest.h>

#include <string>

namespace locklab {

inline testing::AssertionResult contains(const std::string& text, const std::string& part) {
    return testing::AssertionResult(text.find(part) != std::string::npos)
           << "\"" << text << "\" against \"" << part << "\"";
}

/// The cause and hint of the Error that `work` throws; "accepted" if it throws none.
template <class Work>
std::string refusal(const Work& work, ExitCode expected = ExitCode::bad_input) {
    try {
        work();
    } catch (const Error& error) {
        return error.code() == expected ? error.with_hint() : "wrong exit code";
    }
    return "accepted";
}

} // namespace locklab
