#include "result/callers.hpp"

#include "result/frames.hpp"

#include <algorithm>
#include <iterator>
#include <map>
#include <set>
#include <string>

namespace locklab {
namespace {

/// Beyond this, a difference says more about the program than about the lock.
constexpr std::size_t most_callers = 3;

struct Chain {
    CodePlace* place;
    std::vector<std::string> callers{};
    /// For a holder that unlocks in another function than it locked in: that function.
    std::string released_in{};
};

Chain chain_of(CodePlace& place) {
    Chain chain{.place = &place};
    auto frame = std::ranges::find_if(place.stack, [&](const Frame& one) {
        return one.function == (place.function.empty() ? place.site : place.function) ||
               one.in_words() == place.site;
    });
    if (frame == place.stack.end()) {
        frame = std::ranges::find_if(place.stack, is_users_frame);
        chain.released_in = frame == place.stack.end() ? "" : frame->in_words();
    }
    if (frame == place.stack.end()) {
        return chain;
    }
    for (++frame; frame != place.stack.end() && chain.callers.size() < most_callers &&
                  !is_system_module(frame->module);
         ++frame) {
        if (is_users_frame(*frame)) {
            chain.callers.push_back(frame->in_words());
        }
    }
    return chain;
}

using Callers = std::vector<std::string>;

/// How many callers it takes to tell these from all the others. 0 if there are no others.
std::size_t depth_of_difference(const Callers& callers, const std::set<Callers>& all) {
    const auto depth_against = [&](const Callers& other) {
        return static_cast<std::size_t>(std::ranges::mismatch(callers, other).in1 -
                                        callers.begin()) +
               1;
    };
    // In sorted order, the most alike are the neighbours.
    const auto own = all.find(callers);
    return std::max(own == all.begin() ? 0 : depth_against(*std::prev(own)),
                    std::next(own) == all.end() ? 0 : depth_against(*std::next(own)));
}

} // namespace

void add_callers(std::span<CodePlace* const> places) {
    std::map<std::pair<std::string, std::string>, std::vector<Chain>> groups;
    for (CodePlace* place : places) {
        Chain chain = chain_of(*place);
        groups[{place->site, chain.released_in}].push_back(std::move(chain));
    }
    for (const auto& [key, chains] : groups) {
        const bool has_no_symbol = is_unnamed({.function = key.first});
        std::set<Callers> all;
        for (const Chain& chain : chains) {
            all.insert(chain.callers);
        }
        for (const Chain& chain : chains) {
            const std::size_t depth = std::max<std::size_t>(depth_of_difference(chain.callers, all),
                                                            has_no_symbol ? 1 : 0);
            if (depth > 0 && !chain.released_in.empty()) {
                chain.place->site += ", released in " + chain.released_in;
            }
            for (const std::string& caller :
                 std::span(chain.callers).first(std::min(depth, chain.callers.size()))) {
                chain.place->site.append(called_from).append(caller);
            }
        }
    }
}

void add_callers(const std::vector<std::vector<CallSite>*>& lists) {
    std::vector<CodePlace*> places;
    for (std::vector<CallSite>* sites : lists) {
        for (CallSite& site : *sites) {
            places.push_back(&site.place);
        }
    }
    add_callers(places);
}

} // namespace locklab
