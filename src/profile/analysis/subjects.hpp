/// What time is lost on. A subject is an identity, and its words come later.
#pragma once

#include "profile/analysis/scene.hpp"

namespace locklab {

enum class KernelLock { none, address_space, file_offset, inode, other };

struct WaitSubject {
    enum class Kind {
        none,
        /// All the locks in one variable, such as an array's.
        variable,
        /// One resource that is told from the others at its place by its address.
        object,
        /// The many resources that one function uses, such as one for each waiter.
        place,
        /// A runtime's one lock.
        runtime,
        kernel_lock,
        file,
        /// Locks that the recorder names.
        recorded,
    };

    Kind kind = Kind::none;
    /// In known_runtimes().
    const Runtime* runtime = nullptr;
    KernelLock kernel_lock = KernelLock::none;
    /// A variable, a path, a function of the kernel's or the recorder's name.
    std::string name{};
    std::string module{};
    std::uint64_t space = 0;
    std::uint64_t address = 0;
    unsigned generation = 0;
    /// Where it is used, and for a queue by threads of which job.
    std::string function{};
    std::string job{};

    auto operator<=>(const WaitSubject&) const = default;
};

KernelLock kernel_lock_in(const sampled::Sleep& sleep);

class Subjects {
public:
    explicit Subjects(const Scene& scene);

    /// For a thread that is at `stack`, and is using the resource `id` if that is known.
    [[nodiscard]] WaitSubject of(sampled::StackId stack, sampled::ResourceId id) const;
    [[nodiscard]] WaitSubject of_sleep(sampled::SleepId id) const;

    /// `stack`, unless it could not be read: then the one at which the resource is mostly used.
    [[nodiscard]] sampled::StackId whole_stack(sampled::StackId stack,
                                               sampled::ResourceId resource) const;

private:
    [[nodiscard]] bool is_for_signals(sampled::ResourceId resource) const;

    const Scene* scene_;
    std::vector<sampled::StackId> main_stacks_;
    std::vector<bool> stands_alone_;
};

} // namespace locklab
