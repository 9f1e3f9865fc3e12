#include "profile/analysis/causes.hpp"

#include "profile/analysis/names.hpp"

#include <algorithm>

namespace locklab {
namespace {

using namespace samples;
using enum ThreadActivity;
using Parts = std::vector<const Part*>;

template <class Map>
const auto& largest_in(const Map& map) {
    return std::ranges::max_element(map, {}, [](const auto& entry) { return entry.second; })->first;
}

/// Stacks that differ only in where the sample fell inside the C library are one.
class Sites {
public:
    void add(const Stack& stack, std::size_t site, std::uint64_t count, double time_ns) {
        std::string key;
        for (std::size_t at = site; at < stack.frames.size(); ++at) {
            key += stack.frames[at].in_words();
        }
        CallSite& call = sites_[key];
        if (call.count == 0) {
            call.place = {.site = stack.frames.at(site).in_words(), .stack = stack.frames};
        }
        call.count += count;
        call.time_ns += time_ns;
    }

    std::vector<CallSite> take() {
        constexpr std::size_t most_kept = 50;
        std::vector<CallSite> sites;
        for (auto& [key, site] : sites_) {
            sites.push_back(std::move(site));
        }
        std::ranges::stable_sort(sites, std::greater(), [](const CallSite& site) {
            return std::pair(site.time_ns, site.count);
        });
        sites.resize(std::min(sites.size(), most_kept));
        return sites;
    }

private:
    std::map<std::string, CallSite> sites_;
};

class Gatherer {
public:
    Gatherer(const Samples& samples, const Waits& waits, const Account& account, const Parts& parts)
        : samples_(samples), waits_(waits), account_(account), parts_(parts) {}

    Cause gather() {
        cause_.subject = parts_.front()->subject;
        add_waiters();
        cause_.kind = decide_kind();
        if (cause_.subject == address_space_lock) {
            add_remappers();
        } else {
            add_holders();
        }
        return std::move(cause_);
    }

private:
    /// Returns whether the stack reaches the user's code.
    bool add_site(Sites& sites, StackId stack, WordId word, std::uint64_t count, double time_ns) {
        const std::optional<std::size_t> site = waits_.meaning(stack, word).site;
        if (site && count > 0) {
            sites.add(samples_.stacks[stack], *site, count, time_ns);
            users_.insert(samples_.stacks[stack].frames[*site].function);
        }
        return site.has_value();
    }

    void add_waiters() {
        Sites sites;
        std::set<ThreadId> threads;
        std::map<const Runtime*, double> runtimes;
        for (const Part* part : parts_) {
            cause_.time_ns += part->time_ns;
            cause_.asleep_ns += part->is_asleep ? part->time_ns : 0;
            cause_.samples += part->count;
            times_[part->activity] += part->time_ns;
            threads.insert(part->thread);
            words_.insert(part->word);
            const StackMeaning& meaning = waits_.meaning(part->stack, part->word);
            if (add_site(sites, part->stack, part->word, part->count, part->time_ns)) {
                runtimes[meaning.runtime] += part->time_ns;
                if (part->is_asleep) {
                    sleepers_.insert(site_frame(samples_.stacks[part->stack], meaning).function);
                }
            }
            cause_.is_pthread_mutex |= meaning.kind == WaitKind::mutex;
            cause_.is_rwlock |=
                meaning.kind == WaitKind::read_lock || meaning.kind == WaitKind::write_lock;
        }
        words_.erase(0);
        cause_.threads = threads.size();
        cause_.waiters = sites.take();
        cause_.runtime =
            runtimes.empty() || times_.contains(kernel_wait) ? nullptr : largest_in(runtimes);
    }

    DiagnosisKind decide_kind() {
        const ThreadActivity activity = largest_in(times_);
        if (activity == kernel_wait || activity == spinning) {
            return activity == spinning ? DiagnosisKind::spinning : DiagnosisKind::kernel_wait;
        }
        double passed_over_ns = 0;
        bool is_falsely_shared = false;
        std::set<std::string> variables;
        for (const WordId id : words_) {
            const Word& word = samples_.words[id];
            const auto line = account_.lines.find(word.line);
            passed_over_ns += word.passed_over_ns;
            is_falsely_shared |= line != account_.lines.end() && line->second.is_falsely_shared();
            variables.insert(word.symbol);
            cause_.offsets.push_back(static_cast<unsigned>(word.offset));
        }
        std::ranges::sort(cause_.offsets);
        if (variables.size() != 1 || variables.contains("")) {
            cause_.offsets.clear();
        }
        if (activity == shared_line) {
            return is_falsely_shared ? DiagnosisKind::false_sharing : DiagnosisKind::shared_line;
        }
        return 2 * passed_over_ns >= cause_.time_ns ? DiagnosisKind::starvation
                                                    : DiagnosisKind::lock_wait;
    }

    /// The innermost frame of one of these functions.
    static std::optional<std::size_t> frame_in(const Stack& stack,
                                               const std::set<std::string>& functions) {
        const auto found = std::ranges::find_if(
            stack.frames, [&](const Frame& frame) { return functions.contains(frame.function); });
        return found == stack.frames.end()
                   ? std::nullopt
                   : std::optional(static_cast<std::size_t>(found - stack.frames.begin()));
    }

    /// A lock that names no holder shows one where it is released.
    std::vector<CallSite> find_wakers() {
        Sites wakers;
        for (const Busy& busy : samples_.busy) {
            if (busy.doing == Doing::wake && words_.contains(busy.word)) {
                add_site(wakers, busy.stack, busy.word, busy.count, 0);
            }
        }
        return wakers.take();
    }

    void add_holders() {
        std::vector<CallSite> wakers = find_wakers();
        const bool is_any_in_a_user = std::ranges::any_of(samples_.holds, [&](const Hold& hold) {
            return words_.contains(hold.word) && frame_in(samples_.stacks[hold.stack], users_);
        });
        Sites holders;
        std::map<HolderState, double> states;
        std::map<std::string, double> calls;
        double seen_ns = 0;
        for (const Hold& hold : samples_.holds) {
            if (!words_.contains(hold.word)) {
                continue;
            }
            const Stack& stack = samples_.stacks[hold.stack];
            const std::optional<std::size_t> first = waits_.meaning(hold.stack, 0).site;
            const bool is_trusted =
                hold.is_stack_from_hold && (hold.is_recorded_holder || !is_any_in_a_user);
            // A release is often a tail call, and so shows a function further out.
            std::optional<std::size_t> site = frame_in(stack, is_trusted ? sleepers_ : users_);
            site = !site && is_trusted ? first : site;
            if (site) {
                holders.add(stack, *site, hold.count, hold.time_ns);
            }
            if (site || hold.is_recorded_holder) {
                states[hold.state] += hold.time_ns;
                seen_ns += hold.time_ns;
                cause_.are_holders_sure |= hold.is_recorded_holder;
            }
            if (site && hold.state == HolderState::asleep && first.value_or(0) > 0) {
                calls[stack.frames[first.value_or(0) - 1].function] += hold.time_ns;
            }
        }
        cause_.holders = holders.take();
        if (cause_.holders.empty()) {
            cause_.holders = std::move(wakers);
            cause_.are_holders_sure = false;
        }
        // A few looks at the holder say little of the rest of the waiting.
        if (seen_ns > 0 && seen_ns >= cause_.asleep_ns / 4) {
            cause_.holder_asleep = states[HolderState::asleep] / seen_ns;
            cause_.holder_preempted = states[HolderState::preempted] / seen_ns;
            cause_.holder_call = calls.empty() ? "" : largest_in(calls);
        }
    }

    /// The kernel does not show who holds that lock, but the calls that take it are known.
    void add_remappers() {
        Sites sites;
        for (const Busy& busy : samples_.busy) {
            const Stack& stack = samples_.stacks[busy.stack];
            if (busy.doing == Doing::system_call &&
                std::ranges::any_of(
                    std::array{"*mmap*", "*munmap", "*mprotect", "*mremap", "*madvise", "*brk"},
                    [&](const char* call) { return is_inside(stack, call); })) {
                add_site(sites, busy.stack, 0, busy.count, 0);
            }
        }
        cause_.holders = sites.take();
    }

    const Samples& samples_;
    const Waits& waits_;
    const Account& account_;
    const Parts& parts_;
    Cause cause_;
    std::map<ThreadActivity, double> times_;
    std::set<WordId> words_;
    /// Functions that were seen to wait for it or release it.
    std::set<std::string> users_;
    std::set<std::string> sleepers_;
};

} // namespace

std::vector<Cause> find_causes(const Samples& samples, const Waits& waits, const Account& account) {
    std::map<std::string_view, Parts> by_subject;
    for (const Part& part : account.parts) {
        if (!part.subject.empty() && part.count > 0) {
            by_subject[part.subject].push_back(&part);
        }
    }
    std::vector<Cause> causes;
    for (const auto& [subject, parts] : by_subject) {
        causes.push_back(Gatherer(samples, waits, account, parts).gather());
    }
    std::ranges::stable_sort(causes, std::greater(), &Cause::time_ns);
    return causes;
}

} // namespace locklab
