#include "profile/analysis/scene.hpp"

#include "profile/analysis/thresholds.hpp"
#include "result/frames.hpp"

#include <ranges>

namespace locklab {
namespace {

using namespace sampled;

template <class Row>
const Row& row_of_thread(const std::vector<Row>& rows, ThreadId id) {
    static const Row blank{};
    const auto found = std::ranges::lower_bound(rows, id, {}, &Row::thread);
    return found != rows.end() && found->thread == id ? *found : blank;
}

/// The last entry up to a round. Null if there is none.
template <class Value>
const std::pair<std::size_t, Value>*
entry_at(const std::vector<std::pair<std::size_t, Value>>& entries, std::size_t round) {
    const auto after =
        std::ranges::upper_bound(entries, round, {}, &std::pair<std::size_t, Value>::first);
    return after == entries.begin() ? nullptr : &*std::prev(after);
}

} // namespace

Scene::Scene(const Evidence& seen) : evidence_(&seen), most_waiters_(seen.resources.size()) {
    for (const Process& one : seen.processes) {
        processes_[one.id] = &one;
    }
    std::vector<unsigned> waiters(seen.resources.size());
    for (std::size_t position = 0; position < seen.rounds.size(); ++position) {
        index_round(position, waiters);
    }
    double wanted_ns = 0;
    for (const ThreadTotal& one : totals().threads) {
        wanted_ns += static_cast<double>(one.cpu_ns + one.queued_ns);
    }
    are_cpus_full_ = wanted_ns >= thresholds::cpus_full * seen.cpus * wall_ns() ||
                     static_cast<double>(seen.throttled_ns) > thresholds::least_share * wall_ns();
}

void Scene::index_round(std::size_t position, std::vector<unsigned>& waiters) {
    const Round& round = evidence_->rounds[position];
    for (const Look& look : round.looks) {
        auto& states = histories_[look.thread].states;
        const ThreadState before = states.empty() ? ThreadState{} : states.back().second;
        const bool is_same_wait = look.sleep == before.sleep && look.turns == 0 && before.is_alive;
        states.emplace_back(position,
                            ThreadState{.is_alive = look.presence != Presence::ended,
                                        .sleep = look.sleep,
                                        .has_run = look.turns > 0 || look.cpu_us > 0,
                                        .is_queued = look.queued_us > look.cpu_us ||
                                                     (look.cpu_us == 0 && look.covers_us > 0),
                                        .since_ns = is_same_wait ? before.since_ns : round.at_ns});
        --waiters[sleep(before.sleep).resource];
        ++waiters[sleep(look.sleep).resource];
    }
    for (const Look& look : round.looks) {
        const ResourceId id = sleep(look.sleep).resource;
        most_waiters_[id] = id == 0 ? 0 : std::max(most_waiters_[id], waiters[id]);
    }
    for (const ClockSample& sample : round.samples) {
        if (sample.stack != 0) {
            histories_[sample.thread].stacks.emplace_back(position, sample.stack);
        }
    }
    // A thread that a key round lacks has ended, perhaps in rounds that were dropped.
    const bool follows_hole =
        position > 0 && evidence_->rounds[position - 1].number + 1 != round.number;
    for (auto entry = histories_.begin(); follows_hole && entry != histories_.end(); ++entry) {
        auto& states = entry->second.states;
        if (!states.empty() && states.back().first != position && states.back().second.is_alive) {
            --waiters[sleep(states.back().second.sleep).resource];
            states.emplace_back(position, ThreadState{});
        }
    }
}

const Thread& Scene::thread(ThreadId id) const {
    return row_of_thread(evidence_->threads, id);
}

const ThreadTotal& Scene::total(ThreadId id) const {
    return row_of_thread(totals().threads, id);
}

const Process& Scene::process(unsigned id) const {
    static const Process blank{};
    const auto found = processes_.find(id);
    return found == processes_.end() ? blank : *found->second;
}

const StackMeaning& Scene::meaning(StackId stack_id, ResourceId resource_id) const {
    const std::string_view variable = resource(resource_id).symbol;
    const auto [entry, is_new] = meanings_.try_emplace({stack_id, variable});
    if (is_new) {
        entry->second = meaning_of(stack(stack_id), evidence_->markers, variable);
    }
    return entry->second;
}

const std::string& Scene::waiting_function(StackId stack_id, ResourceId resource_id) const {
    static const std::string none;
    const std::optional<std::size_t> user = meaning(stack_id, resource_id).user;
    return user ? stack(stack_id)[*user].function : none;
}

const std::string& Scene::job_of(StackId stack_id) const {
    const auto [entry, is_new] = jobs_.try_emplace(stack_id);
    if (is_new) {
        const Stack& frames = stack(stack_id);
        const auto outermost = std::ranges::find_if(std::views::reverse(frames), is_users_frame);
        entry->second = outermost == frames.rend() ? "" : outermost->function;
    }
    return entry->second;
}

bool Scene::awaits_any_client(SleepId id) const {
    const Sleep& own = sleep(id);
    const SocketRole role = resource(own.resource).role;
    return own.call == Call::accept || role == SocketRole::listening ||
           (own.call == Call::poll && !awaits_reply(id) &&
            (own.resource == 0 || role == SocketRole::paired));
}

ThreadState Scene::state(ThreadId thread_id, std::size_t round) const {
    const auto history = histories_.find(thread_id);
    const auto* entry =
        history == histories_.end() ? nullptr : entry_at(history->second.states, round);
    ThreadState found = entry == nullptr ? ThreadState{} : entry->second;
    found.has_run = found.has_run && entry->first == round;
    return found;
}

StackId Scene::stack_at(ThreadId thread_id, std::size_t round) const {
    if (const SleepId asleep = state(thread_id, round).sleep; asleep != 0) {
        return sleep(asleep).stack;
    }
    const auto history = histories_.find(thread_id);
    const auto* entry =
        history == histories_.end() ? nullptr : entry_at(history->second.stacks, round);
    return entry == nullptr ? 0 : entry->second;
}

std::uint64_t Scene::dying_since_ns() const {
    constexpr unsigned killed_by_signal = 128;
    const auto dying_ns = static_cast<std::uint64_t>(thresholds::dying_ns);
    return evidence_->recorded.run.exit_status > killed_by_signal
               ? totals().end_ns - std::min(totals().end_ns, dying_ns)
               : ~std::uint64_t{0};
}

std::size_t Scene::position_of(std::uint32_t round_number) const {
    const std::vector<Round>& rounds = evidence_->rounds;
    return static_cast<std::size_t>(
        std::ranges::lower_bound(rounds, round_number, {}, &Round::number) - rounds.begin());
}

} // namespace locklab
