#pragma once

#include "workloads/thinker.hpp"

namespace locklab {

/// The mix of lookups, inserts and removes that the hash table and the list share. Keys are drawn
/// uniformly and inserts are as likely as removes, so a set that starts half full stays so.
class SetWorker : public Thinker {
public:
    enum class Operation { lookup, insert, remove };

    static Parameter reads_parameter() {
        return Parameter::percentage("reads", "80%", "lookups; the rest are inserts and removes")
            .named_always();
    }

    static Parameter keys_parameter(unsigned by_default, unsigned most) {
        return Parameter::count("keys", by_default, 1, most, "distinct keys; half are present");
    }

    /// Scattered, so that no bucket or stretch of the list starts full or empty.
    static bool starts_present(std::uint32_t key) { return Random(key).below(2) == 0; }

    SetWorker(const Parameters& parameters, const ThreadSetup& thread)
        : Thinker(parameters, thread), keys_(parameters.count("keys")),
          reading_(read_chance(parameters, thread.index)) {}

    [[nodiscard]] std::uint64_t reads() const { return lookups_; }

    /// Checks a set that was found to hold `size` keys against what the workers did to it.
    template <class Worker>
    static Audit audit_size(std::span<const Worker> workers, std::int64_t size) {
        std::int64_t expected = 0;
        for (std::uint32_t key = 0; key < workers.front().keys_; ++key) {
            expected += starts_present(key) ? 1 : 0;
        }
        for (const SetWorker& worker : workers) {
            expected += worker.growth_;
        }
        if (size == expected) {
            return {};
        }
        return {.problem = "the set should hold " + std::to_string(expected) + " keys but holds " +
                           std::to_string(size)};
    }

protected:
    /// `apply(operation, key)` returns whether the key was present beforehand.
    template <class Apply>
    std::uint64_t run_mix(PhaseLoop loop, Apply apply) {
        return loop.repeat([&] {
            const std::uint32_t key = random().below(keys_);
            if (reading_(random())) {
                hits_ += apply(Operation::lookup, key) ? 1U : 0U;
                ++lookups_;
            } else if (random().below(2) == 0) {
                growth_ += apply(Operation::insert, key) ? 0 : 1;
            } else {
                growth_ -= apply(Operation::remove, key) ? 1 : 0;
            }
            think();
        });
    }

private:
    std::uint32_t keys_;
    Chance reading_;
    std::int64_t growth_ = 0;
    std::uint64_t lookups_ = 0;
    /// Kept so that the compiler cannot drop the lookups.
    std::uint64_t hits_ = 0;
};

} // namespace locklab
