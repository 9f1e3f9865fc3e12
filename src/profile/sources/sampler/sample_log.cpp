#include "profile/sources/sampler/sample_log.hpp"

#include "base/text/strings.hpp"

#include <locklab/arch.hpp>

#include <algorithm>

namespace locklab {
namespace {

using namespace samples;

constexpr std::size_t most_threads = 12'000;
constexpr std::size_t most_words = 16'384;
constexpr std::size_t most_entries = 100'000;
constexpr std::size_t most_moments = 256;
constexpr double first_moment_ns = 10e6;

// Spaces that no process or shared file has.
constexpr std::uint64_t overflow_space = std::uint64_t{1} << 40U;
constexpr std::uint64_t file_space = std::uint64_t{1} << 41U;

} // namespace

void SampleLog::add_process(const SeenProcess& process) {
    ++samples_.processes_seen;
    if (samples_.processes.size() < most_threads) {
        samples_.processes.push_back(process);
    }
}

void SampleLog::update_process(const SeenProcess& process) {
    std::ranges::replace_if(
        samples_.processes, [&](const SeenProcess& old) { return old.id == process.id; }, process);
}

ThreadId SampleLog::add_thread(unsigned process, unsigned id, bool is_outsider) {
    samples_.threads_seen += is_outsider ? 0 : 1;
    // All threads beyond the limit share one record, with no id.
    if (samples_.threads.size() > most_threads && !is_outsider) {
        return most_threads;
    }
    const bool is_shared = samples_.threads.size() == most_threads;
    samples_.threads.push_back(is_shared ? Thread{} : Thread{.process = process, .id = id});
    const auto record = static_cast<ThreadId>(samples_.threads.size() - 1);
    if (is_outsider && !is_shared) {
        outsiders_.insert(record);
    }
    return record;
}

StackId SampleLog::add_stack(AddressSpace& memory, std::span<const std::uint64_t> calls) {
    std::vector<ModuleAddress> stack;
    for (const std::uint64_t address : calls) {
        if (const ModuleAddress place = memory.code_at(address); place.module != nullptr) {
            stack.push_back(place);
        }
    }
    return stacks_.intern(stack);
}

const StackMeaning& SampleLog::meaning(StackId id) {
    const auto [entry, is_new] = meanings_.try_emplace(id);
    if (is_new) {
        entry->second = meaning_of(stacks_.named(id, false));
    }
    return entry->second;
}

const Stack& SampleLog::named_stack(StackId id) {
    samples_.stacks.resize(stacks_.size());
    Stack& stack = samples_.stacks.at(id);
    if (stack.frames.empty()) {
        stack = stacks_.named(id, true);
    }
    return stack;
}

WordId SampleLog::find_word(MemoryKey key) const {
    const auto found = words_.find(key);
    return found == words_.end() ? 0 : found->second;
}

WordId SampleLog::add_word(AddressSpace& memory, MemoryKey key, std::uint64_t address,
                           StackId stack) {
    const bool is_overflow = words_.size() >= most_words && !words_.contains(key);
    key =
        is_overflow ? MemoryKey{.space = overflow_space, .address = stack * arch::isolation} : key;
    const auto [entry, is_new] = words_.try_emplace(key, states_.size());
    if (is_new) {
        samples_.words.push_back(
            {.line = (key.space * 0x9e3779b97f4a7c15U) ^ (key.address / arch::line_size),
             .is_shared = key.is_shared()});
        states_.push_back(
            {.key = key, .variable = is_overflow ? ModuleAddress{} : memory.data_at(address)});
    }
    return entry->second;
}

WordId SampleLog::add_file(const std::string& path) {
    const std::string name = words_.size() < most_words ? printable(path) : "";
    const MemoryKey key{.space = file_space, .address = std::hash<std::string>()(name)};
    const auto [entry, is_new] = words_.try_emplace(key, states_.size());
    if (is_new) {
        samples_.words.push_back({.symbol = name, .line = key.address, .layout = Layout::file});
        states_.push_back({.key = key});
    }
    return entry->second;
}

void SampleLog::add_user(WordId word, unsigned thread) {
    constexpr std::size_t most_users = 256;
    std::set<unsigned>& users = state(word).users;
    if (users.size() < most_users && users.insert(thread).second) {
        ++samples_.words.at(word).users;
        samples_.words.at(word).looks_with_a_free_user +=
            std::erase_if(state(word).free_strangers, [thread](const auto& strangers) {
                return std::ranges::count(strangers, thread) != 0;
            });
    }
}

void SampleLog::add_free_strangers(WordId word, std::vector<unsigned> threads) {
    constexpr std::size_t most_looks = 32;
    if (!threads.empty() && state(word).free_strangers.size() < most_looks) {
        state(word).free_strangers.push_back(std::move(threads));
    }
}

const Word& SampleLog::named_word(WordId id) {
    const ModuleAddress variable = std::exchange(state(id).variable, {});
    if (const auto symbol = variable.module == nullptr
                                ? std::nullopt
                                : variable.module->symbols(true).symbol_at(variable.address)) {
        word(id).symbol = symbol->name;
        word(id).offset = symbol->offset;
    }
    return word(id);
}

bool SampleLog::is_full() const {
    return entries_.size() >= most_entries;
}

template <class Entry>
std::size_t SampleLog::find_or_add(Key key, std::vector<Entry>& entries, Entry&& entry) {
    if (is_full() && !entries_.contains(key)) {
        // The time still counts, without its detail.
        std::get<2>(key) = std::get<3>(key) = entry.stack = entry.word = 0;
    }
    const auto [found, is_new] = entries_.try_emplace(key, entries.size());
    if (is_new) {
        entries.push_back(std::forward<Entry>(entry));
    }
    return found->second;
}

std::size_t SampleLog::entry_for(Sleep sleep) {
    const std::uint64_t where = std::hash<std::string>()(sleep.call + sleep.kernel_function);
    const Key key{0, sleep.thread, sleep.stack, sleep.word,
                  where + (sleep.is_uninterruptible ? 1 : 0)};
    return find_or_add(key, samples_.sleeps, std::move(sleep));
}

std::size_t SampleLog::entry_for(Hold hold) {
    const unsigned certainty =
        (hold.is_recorded_holder ? 2U : 0U) + (hold.is_stack_from_hold ? 1U : 0U);
    return find_or_add(
        {1, certainty, hold.stack, hold.word, static_cast<std::uint64_t>(hold.state)},
        samples_.holds, Hold(hold));
}

std::size_t SampleLog::entry_for(Busy busy) {
    return find_or_add(
        {3, busy.thread, busy.stack, busy.word, static_cast<std::uint64_t>(busy.doing)},
        samples_.busy, Busy(busy));
}

void SampleLog::add_moment(ThreadId thread, double time_ns, Moment moment) {
    samples_.moment_ns = std::max(samples_.moment_ns, first_moment_ns);
    for (; time_ns >= samples_.moment_ns * most_moments; samples_.moment_ns *= 2) {
        for (Thread& each : samples_.threads) {
            std::erase_if(each.moments, [index = 0U](Moment) mutable { return index++ % 2 == 1; });
        }
    }
    std::vector<Moment>& moments = samples_.threads.at(thread).moments;
    const Moment last = moments.empty() ? Moment{} : moments.back();
    moments.resize(static_cast<std::size_t>(time_ns / samples_.moment_ns) + 1, last);
    moments.back() = moment;
}

Samples SampleLog::finish() {
    for (StackId id = 1; id < stacks_.size(); ++id) {
        named_stack(id);
    }
    for (WordId id = 1; id < states_.size(); ++id) {
        named_word(id);
    }
    for (const ThreadId outsider : outsiders_) {
        samples_.threads.at(outsider) = {};
    }
    for (Sleep& sleep : samples_.sleeps) {
        sleep = outsiders_.contains(sleep.thread) ? Sleep{.thread = sleep.thread} : sleep;
    }
    if (is_full() || stacks_.is_full()) {
        samples_.gaps.push_back({.of = Gap::Of::room,
                                 .text = "the sampler had no room for some stacks, so part of the "
                                         "time has no cause; watch for a shorter time"});
    }
    return std::move(samples_);
}

} // namespace locklab
