#include "teaching/lecture/list_walks.hpp"

#include "workloads/list.hpp"

#include <locklab/locks/tas.hpp>

#include <exception>
#include <map>
#include <string>

namespace locklab {
namespace {

/// Ends a thread that can never finish its walk.
struct WalkAbandoned : std::exception {};

/// What the two threads of one schedule share.
struct WalkScene {
    Interleaving* interleaving;
    Walk walk;
    std::map<const void*, bool> is_locked{};
    unsigned acquisitions = 0;
    bool deadlocked = false;
};

/// One thread's locking, for the workload to call.
class ScheduledLocking {
public:
    explicit ScheduledLocking(WalkScene& scene) : scene_(&scene) {}

    void acquire(void* lock, std::size_t hand = 0) const {
        if (scene_->walk == Walk::letting_go) {
            drop(1 - hand);
        }
        take(lock, hand);
    }

    void release(void* lock, std::size_t hand = 0) const {
        drop(hand);
        if (scene_->walk == Walk::stepping_back && held_.at(1 - hand) != nullptr) {
            take(lock, hand);
            drop(hand);
        }
    }

    void acquire_shared(void* lock, std::size_t hand = 0) const { acquire(lock, hand); }
    void release_shared(void* lock, std::size_t hand = 0) const { release(lock, hand); }

private:
    void take(void* lock, std::size_t hand) const {
        // A list that has got a loop can be walked for ever.
        constexpr unsigned most_acquisitions = 1000;
        if (++scene_->acquisitions > most_acquisitions) {
            throw WalkAbandoned();
        }
        while (scene_->is_locked[lock]) {
            if (!scene_->interleaving->wait()) {
                scene_->deadlocked = true;
                throw WalkAbandoned();
            }
        }
        scene_->is_locked[lock] = true;
        held_.at(hand) = lock;
        scene_->interleaving->step();
    }

    void drop(std::size_t hand) const {
        if (const void* lock = std::exchange(held_.at(hand), nullptr)) {
            scene_->is_locked[lock] = false;
            scene_->interleaving->step();
        }
    }

    WalkScene* scene_;
    mutable std::array<const void*, LockAccess::hands> held_{};
};

Parameters short_list(const WorkloadInfo& info) {
    const std::map<std::string, std::string> values{
        {"think", "0"}, {"locking", "hand-over-hand"}, {"reads", "0%"}, {"keys", "8"}};
    Parameters parameters;
    for (const Parameter& parameter : info.parameters) {
        if (values.contains(parameter.name)) {
            parameters.values.push_back(parse_parameter(parameter, values.at(parameter.name)));
        }
    }
    return parameters;
}

/// Each thread makes two inserts or removes, which `seed` chooses. Returns whether the list is
/// whole.
bool walk_twice(WalkScene& scene, const Parameters& parameters, std::uint64_t seed) {
    // The scene stands in for the locks. These only give each entry an address.
    const LockType lock_type = lock_type_of<TasLock>();
    Setup setup({.parameters = &parameters, .lock_type = &lock_type, .threads = 2});
    const List list(setup);
    std::vector<List::Worker> workers;
    for (unsigned index = 0; index < 2; ++index) {
        ThreadSetup thread{.index = index,
                           .seed = (2 * seed) + index,
                           .memory = *std::pmr::null_memory_resource(),
                           .speed = {.fixed = {}, .per_step = Nanoseconds(1)}};
        workers.emplace_back(list, thread);
    }
    const std::atomic<Phase> phase{Phase::measuring};
    bool has_finished = true;
    scene.interleaving->run([&](unsigned thread) {
        try {
            workers[thread].run(ScheduledLocking(scene),
                                {.current = &phase, .runs_during = Phase::measuring, .batch = 2});
        } catch (const WalkAbandoned&) {
            has_finished = false;
        }
    });
    // A deadlock can stop a thread between changing the list and counting the change.
    return scene.deadlocked || (has_finished && list.audit(workers, 0).problem.empty());
}

} // namespace

WalkFaults find_walk_faults(Walk walk) {
    constexpr std::uint64_t choices_of_operations = 64;
    const WorkloadInfo info = List::info();
    const Parameters parameters = short_list(info);
    WalkFaults faults;
    for (std::uint64_t seed = 0; seed < choices_of_operations; ++seed) {
        faults.broken_lists += try_every_preemption([&](Interleaving& interleaving) {
            WalkScene scene{.interleaving = &interleaving, .walk = walk};
            const bool is_whole = walk_twice(scene, parameters, seed);
            faults.deadlocks += {.tried = 1, .faulty = scene.deadlocked ? 1U : 0U};
            return !is_whole;
        });
    }
    return faults;
}

} // namespace locklab
