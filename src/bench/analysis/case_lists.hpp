/// Picking out some of a group's cases, and naming them in a sentence.
#pragma once

#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "result/case.hpp"

namespace locklab {

using Cases = std::vector<const CaseResult*>;

template <class Test>
Cases those(Cases cases, Test test) {
    std::erase_if(cases, [&](const CaseResult* one) { return !test(*one); });
    return cases;
}

inline std::string names_of_locks(const Cases& cases) {
    constexpr std::size_t most_named = 5;
    std::vector<std::string> words;
    for (const CaseResult* one : cases) {
        words.push_back(one->lock);
    }
    if (words.size() > most_named) {
        words.resize(most_named - 1);
        words.push_back(count_of(cases.size() - words.size(), "other"));
    }
    return join_prose(words);
}

} // namespace locklab
