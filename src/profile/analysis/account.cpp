#include "profile/analysis/account.hpp"

#include "base/text/strings.hpp"
#include "profile/analysis/names.hpp"

#include <algorithm>
#include <cmath>

namespace locklab {
namespace {

using namespace samples;
using enum ThreadActivity;

bool is_call(const Busy& busy) {
    return busy.doing == Doing::system_call || busy.doing == Doing::wake;
}

void add_sleeps(const Samples& samples, const Waits& waits, Account& account) {
    std::vector<double> sampled(samples.threads.size());
    for (const Sleep& sleep : samples.sleeps) {
        sampled.at(sleep.thread) += sleep.time_ns;
    }
    std::vector<double> scales;
    for (const Thread& thread : samples.threads) {
        const double rest = std::max(0.0, thread.watched_ns - thread.cpu_ns - thread.queued_ns);
        const double seen = sampled[scales.size()];
        // A hypervisor's theft of the CPU is in `rest` too, and must not fall on a few looks.
        const double asleep = std::min(rest, 2 * seen);
        scales.push_back(seen > 0 ? asleep / seen : 0);
        account.cpu_wait_ns += thread.queued_ns;
        account.unseen_ns += rest - asleep;
    }
    for (const Sleep& sleep : samples.sleeps) {
        account.parts.push_back({.activity = waits.activity_of(sleep),
                                 .time_ns = sleep.time_ns * scales[sleep.thread],
                                 .count = sleep.count,
                                 .thread = sleep.thread,
                                 .stack = sleep.stack,
                                 .word = sleep.word,
                                 .is_asleep = true,
                                 .subject = kernel_lock_in(sleep, samples.words.at(sleep.word))});
    }
}

std::map<std::uint64_t, Line> find_lines(const Samples& samples) {
    std::map<std::uint64_t, Line> lines;
    for (const Busy& busy : samples.busy) {
        if (busy.word != 0 &&
            (busy.doing == Doing::atomic || busy.doing == Doing::atomic_in_spin)) {
            const Word& word = samples.words.at(busy.word);
            Line& line = lines[word.line];
            line.samples += busy.count;
            if (line.words.insert(busy.word).second) {
                line.after_same_word += word.after_same_word;
                line.after_other_word += word.after_other_word;
            }
        }
    }
    return lines;
}

ThreadActivity activity_of(const Samples& samples, const Waits& waits, const Account& account,
                           const Busy& busy) {
    if (busy.doing == Doing::work || busy.doing == Doing::spin) {
        return busy.doing == Doing::work ? working : spinning;
    }
    if (is_call(busy)) {
        const StackMeaning& meaning = waits.meaning(busy.stack, busy.word);
        if (meaning.primitive == WaitKind::yield) {
            return spinning;
        }
        return busy.word != 0 && (waits.is_lock(busy.word) || is_locking(meaning.kind)) ? lock_wait
                                                                                        : working;
    }
    const auto line = account.lines.find(samples.words.at(busy.word).line);
    if (busy.word == 0 || !line->second.is_contended()) {
        return working;
    }
    return busy.doing == Doing::atomic_in_spin && !line->second.is_falsely_shared() ? spinning
                                                                                    : shared_line;
}

/// CPU time, in periods of the sampling clock.
struct ClockTicks {
    double sampled = 0;
    double in_calls = 0;
    /// Without samples of the kernel, the clock's missing ticks fell there.
    double missing = 0;
    /// Whether enough samples came just after a system call to show which calls those were.
    bool shows_calls = false;
};

ClockTicks count_ticks(const Samples& samples) {
    ClockTicks ticks;
    std::uint64_t call_samples = 0;
    for (const Busy& busy : samples.busy) {
        ticks.sampled += busy.periods;
        ticks.in_calls += is_call(busy) ? busy.periods : 0;
        call_samples += is_call(busy) ? busy.count : 0;
    }
    if (!samples.has_kernel_samples && samples.clock_period_ns > 0) {
        ticks.missing =
            std::max(0.0, (samples.probed_cpu_ns / samples.clock_period_ns) - ticks.sampled);
    }
    ticks.shows_calls = call_samples >= 3;
    return ticks;
}

void add_running(const Samples& samples, const Waits& waits, Account& account) {
    double cpu_ns = 0;
    for (const Thread& thread : samples.threads) {
        cpu_ns += thread.cpu_ns;
    }
    const ClockTicks ticks = count_ticks(samples);
    const double sample_ns = ticks.sampled > 0 ? cpu_ns / (ticks.sampled + ticks.missing) : 0;
    const double call_weight = ticks.shows_calls ? 1 + (ticks.missing / ticks.in_calls) : 1;
    account.unsampled_ns = cpu_ns;
    for (const Busy& busy : samples.busy) {
        const double time_ns = busy.periods * sample_ns * (is_call(busy) ? call_weight : 1);
        account.unsampled_ns = std::max(0.0, account.unsampled_ns - time_ns);
        account.parts.push_back({.activity = activity_of(samples, waits, account, busy),
                                 .time_ns = time_ns,
                                 .count = busy.count,
                                 .thread = busy.thread,
                                 .stack = busy.stack,
                                 .word = busy.word});
    }
}

bool needs_subject(const Part& part) {
    return part.activity == lock_wait || part.activity == spinning || part.activity == shared_line;
}

/// A word goes by the stack on which most time was lost on it.
std::map<WordId, std::string> name_words(const Samples& samples, const Waits& waits,
                                         const Account& account) {
    std::map<WordId, std::map<StackId, double>> times;
    for (const Part& part : account.parts) {
        if (needs_subject(part) && part.word != 0) {
            const bool has_site = waits.meaning(part.stack, part.word).site.has_value();
            times[part.word][part.stack] += has_site ? 1 + part.time_ns : 0;
        }
    }
    std::map<WordId, std::string> names;
    for (const auto& [word, by_stack] : times) {
        const StackId stack = std::ranges::max_element(by_stack, {}, [](const auto& entry) {
                                  return entry.second;
                              })->first;
        names[word] = subject_of(samples.words[word], samples.stacks[stack],
                                 waits.meaning(stack, word), waits.is_lock(word) ? "lock" : "word");
    }
    for (const auto& [key, line] : account.lines) {
        if (!line.is_falsely_shared()) {
            continue;
        }
        std::set<std::string> distinct;
        for (const WordId word : line.words) {
            const std::string& name = names[word];
            distinct.insert(name.starts_with("the word ") ? "the words " + name.substr(9) : name);
        }
        const std::vector<std::string> all(distinct.begin(), distinct.end());
        for (const WordId word : line.words) {
            names[word] = join_prose(all);
        }
    }
    return names;
}

void name_parts(const Samples& samples, const Waits& waits, Account& account) {
    const std::map<WordId, std::string> names = name_words(samples, waits, account);
    // A spin whose address was not found belongs with its function's other samples.
    std::map<std::string, std::string> by_function;
    for (const bool has_word : {true, false}) {
        for (Part& part : account.parts) {
            if (!needs_subject(part) || (part.word != 0) != has_word) {
                continue;
            }
            const Stack& stack = samples.stacks.at(part.stack);
            const StackMeaning& meaning = waits.meaning(part.stack, part.word);
            const std::string function = site_frame(stack, meaning).function;
            const bool has_name = meaning.runtime != nullptr && meaning.runtime->is_single;
            if (has_word && !has_name) {
                part.subject = names.at(part.word);
                by_function.try_emplace(function, part.subject);
            } else if (!has_name && part.activity == spinning && by_function.contains(function)) {
                part.subject = by_function[function];
            } else {
                part.subject = subject_of({}, stack, meaning,
                                          part.activity == spinning ? "flag or lock" : "lock");
            }
        }
    }
}

/// The atomic instructions of a lock that threads also sleep or spin on are part of that waiting.
void fold_atomics_into_waits(Account& account) {
    std::map<std::string, std::map<ThreadActivity, double>> times;
    for (const Part& part : account.parts) {
        times[part.subject][part.activity] += part.time_ns;
    }
    for (Part& part : account.parts) {
        auto& time = times[part.subject];
        if (part.activity == shared_line &&
            5 * (time[lock_wait] + time[spinning]) >= time[shared_line]) {
            part.activity = time[spinning] > time[lock_wait] ? spinning : lock_wait;
        }
    }
}

} // namespace

double Account::time_in(ThreadActivity activity) const {
    double time = activity == working ? unsampled_ns : 0;
    time += activity == cpu_wait ? cpu_wait_ns : 0;
    time += activity == unknown ? unseen_ns : 0;
    for (const Part& part : parts) {
        time += part.activity == activity ? part.time_ns : 0;
    }
    return time;
}

double Account::active_ns() const {
    double time = unsampled_ns + cpu_wait_ns + unseen_ns;
    for (const Part& part : parts) {
        time += part.activity == idle || part.activity == unknown ? 0 : part.time_ns;
    }
    return time;
}

Account account_for(const Samples& samples, const Waits& waits) {
    Account account{.parts = {}, .lines = find_lines(samples)};
    add_sleeps(samples, waits, account);
    add_running(samples, waits, account);
    name_parts(samples, waits, account);
    fold_atomics_into_waits(account);
    return account;
}

double unexplained_kernel_share(const Samples& samples) {
    const ClockTicks ticks = count_ticks(samples);
    return ticks.missing > 0 && !ticks.shows_calls ? ticks.missing / (ticks.sampled + ticks.missing)
                                                   : 0;
}

double sampling_error(double share, std::uint64_t count) {
    const auto samples = static_cast<double>(std::max<std::uint64_t>(count, 1));
    // Never nothing, even where every sample agrees.
    return std::min(1.0, 1.96 * share * std::sqrt(std::max(1 - share, 1 / samples) / samples));
}

} // namespace locklab
