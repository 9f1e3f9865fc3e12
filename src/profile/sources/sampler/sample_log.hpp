/// Samples, added up as they come. Every table has a limit, so a long watch takes no more memory.
#pragma once

#include "profile/native/address_space.hpp"
#include "profile/runtimes/runtimes.hpp"

#include <set>
#include <tuple>

namespace locklab {

/// What the sampler keeps about a word while it runs.
struct WordState {
    MemoryKey key;
    ModuleAddress variable{};
    /// Threads that were seen to wait for it, or to have taken it.
    std::set<unsigned> users{};
    /// For the first looks at which no user was free, the other threads that were.
    std::vector<std::vector<unsigned>> free_strangers{};
    bool was_waited_on = false;
    bool was_holder_preempted = false;
    /// For an rwlock. A thread that has slept since then is not one of its readers.
    Instant last_without_readers{};
};

class SampleLog {
public:
    /// The figures that need no table.
    samples::Samples& samples() { return samples_; }

    void add_process(const samples::SeenProcess& process);
    void update_process(const samples::SeenProcess& process);
    /// What is logged for an outsider counts for nothing.
    samples::ThreadId add_thread(unsigned process, unsigned id, bool is_outsider);

    samples::StackId add_stack(AddressSpace& memory, std::span<const std::uint64_t> calls);
    /// With only the names that are quick to find.
    const StackMeaning& meaning(samples::StackId id);
    /// With all of them.
    const samples::Stack& named_stack(samples::StackId id);
    [[nodiscard]] const StackTable& stacks() const { return stacks_; }

    /// 0 if it is not yet known.
    [[nodiscard]] samples::WordId find_word(MemoryKey key) const;
    samples::WordId add_word(AddressSpace& memory, MemoryKey key, std::uint64_t address,
                             samples::StackId stack);
    samples::WordId add_file(const std::string& path);
    void add_user(samples::WordId word, unsigned thread);
    /// The look counts as one with a free user once any of these threads proves to be a user.
    void add_free_strangers(samples::WordId word, std::vector<unsigned> threads);
    samples::Word& word(samples::WordId id) { return samples_.words.at(id); }
    WordState& state(samples::WordId id) { return states_.at(id); }
    const samples::Word& named_word(samples::WordId id);

    // Each finds the entry like this one, or makes it, and returns its index.
    std::size_t entry_for(samples::Sleep sleep);
    std::size_t entry_for(samples::Hold hold);
    std::size_t entry_for(samples::Busy busy);

    /// The thread has been as it last was until `time_ns`, and is now like this.
    void add_moment(samples::ThreadId thread, double time_ns, samples::Moment moment);

    /// Gives everything its names.
    samples::Samples finish();

private:
    using Key = std::tuple<int, std::uint32_t, std::uint32_t, std::uint32_t, std::uint64_t>;

    template <class Entry>
    std::size_t find_or_add(Key key, std::vector<Entry>& entries, Entry&& entry);
    [[nodiscard]] bool is_full() const;

    samples::Samples samples_;
    std::set<samples::ThreadId> outsiders_;
    StackTable stacks_;
    std::map<samples::StackId, StackMeaning> meanings_;
    std::map<MemoryKey, samples::WordId> words_;
    std::vector<WordState> states_{WordState{}};
    std::map<Key, std::size_t> entries_;
};

} // namespace locklab
