#include "profile/analysis/occupancy.hpp"

namespace locklab {
namespace {

using namespace sampled;

std::size_t stride_for(const Scene& scene, const WaitQueue& queue) {
    constexpr std::size_t most_states = 200'000;
    return 1 + (scene.evidence().rounds.size() * queue.members.size() / most_states);
}

} // namespace

std::vector<Moment> moments_of(const Scene& scene, const Queues& queues, const WaitQueue& queue) {
    std::vector<Moment> moments;
    for (std::size_t round = 1; round < scene.evidence().rounds.size();
         round += stride_for(scene, queue)) {
        Moment moment{.round = round};
        for (const ThreadId member : queue.members) {
            const ThreadState state = scene.state(member, round);
            const WaitQueue& own = queues.of(state.sleep);
            const bool waits = state.sleep != 0 && &own == &queue;
            const bool waits_beside = state.sleep != 0 && own.nature == queue.nature &&
                                      (own.subject.function == queue.subject.function ||
                                       queue.resources.contains(scene.sleep(state.sleep).resource));
            moment.waiters += waits ? 1 : 0;
            moment.long_waiters += waits && !state.has_run ? 1 : 0;
            if (state.is_alive && !waits && !waits_beside) {
                moment.away.push_back(member);
            }
            moment.has_turned =
                moment.has_turned ||
                (state.has_run && &queues.of(scene.state(member, round - 1).sleep) == &queue);
        }
        if (moment.waiters > 0) {
            moments.push_back(std::move(moment));
        }
    }
    return moments;
}

double presence_of(const Scene& scene, const WaitQueue& queue, std::span<const Moment> moments) {
    // By time, as rounds come faster while threads wait.
    const std::vector<Round>& rounds = scene.evidence().rounds;
    const auto length_of = [&](std::size_t round) {
        return rounds[round - 1].number + 1 == rounds[round].number
                   ? static_cast<double>(rounds[round].at_ns - rounds[round - 1].at_ns)
                   : 0;
    };
    double waited_ns = 0;
    double all_ns = 0;
    for (const Moment& moment : moments) {
        waited_ns += length_of(moment.round);
    }
    for (std::size_t round = 1; round < rounds.size(); round += stride_for(scene, queue)) {
        all_ns += length_of(round);
    }
    return ratio(waited_ns, all_ns);
}

std::string place_at(const Scene& scene, ThreadId thread, std::size_t round) {
    const SleepId sleep = scene.state(thread, round).sleep;
    if (sleep == 0) {
        return "";
    }
    const StackId stack = scene.sleep(sleep).stack;
    const std::optional<std::size_t> user = scene.meaning(stack, 0).user;
    return user ? scene.stack(stack)[*user].in_words() : "?";
}

} // namespace locklab
