/// Bring your own critical section, from C++:
///
///     struct Tally {
///         std::map<unsigned, long> counts;
///         void operate(locklab::WorkloadThread& thread) {
///             const unsigned key = thread.random(1000);
///             thread.exclusive([&] { ++counts[key]; });
///         }
///     };
///     LOCKLAB_WORKLOAD("tally", Tally)
///
/// The type may also have a constructor that takes a WorkloadSetup&, a static array `parameters`
/// of locklab_parameter, a static `holds_two_locks`, and `std::string audit(std::uint64_t
/// operations)`, which returns what is wrong, or nothing. workload.h says what each means.
#pragma once

#include <locklab/workload.h>

#include <cstdint>
#include <iterator>
#include <new>
#include <string>
#include <type_traits>
#include <utility>

namespace locklab {

class WorkloadSetup {
public:
    explicit WorkloadSetup(locklab_setup& setup) : setup_(&setup) {}

    [[nodiscard]] unsigned threads() const { return setup_->threads; }

    template <class Number = double>
    [[nodiscard]] Number parameter(const char* name) const {
        return static_cast<Number>(setup_->parameter(setup_, name));
    }

    /// Without this there is one.
    void make_locks(std::uint32_t count) { setup_->locks = count; }

    /// Zeroed, where --memory says, and never freed. Only while the workload is constructed.
    [[nodiscard]] void* allocate(std::size_t size, std::size_t alignment) const {
        return setup_->memory.allocate(setup_->memory.context, size, alignment);
    }

private:
    locklab_setup* setup_;
};

class WorkloadThread {
public:
    explicit WorkloadThread(locklab_thread& thread) : thread_(&thread) {}

    [[nodiscard]] unsigned index() const { return thread_->index; }

    /// From 0 to `bound` - 1.
    std::uint32_t random(std::uint32_t bound) { return locklab_random(thread_, bound); }

    /// By --reads or --writers, for a workload that has the parameter "reads".
    bool should_read() { return locklab_should_read(thread_) != 0; }

    /// Each runs `section` under a lock: the first, or the one with this number.
    template <class Section>
    void exclusive(Section section) {
        run(0, 0, section);
    }
    template <class Section>
    void exclusive(std::uint32_t lock, Section section) {
        run(lock, 0, section);
    }
    template <class Section>
    void shared(Section section) {
        run(0, 1, section);
    }
    template <class Section>
    void shared(std::uint32_t lock, Section section) {
        run(lock, 1, section);
    }

private:
    template <class Section>
    void run(std::uint32_t lock, int is_shared, Section& section) {
        constexpr locklab_section call = [](void* what) { (*static_cast<Section*>(what))(); };
        if (locklab_is_plain(thread_, lock) != 0) [[likely]] {
            locklab_run_locked(thread_, lock, is_shared, call, &section);
        } else {
            // Only the copy's address escapes, so on the usual path the section stays in registers.
            Section copy = std::move(section);
            thread_->run_otherwise(thread_, lock, is_shared, call, &copy);
        }
    }

    locklab_thread* thread_;
};

template <class Definition>
locklab_workload make_workload(const char* name) {
    locklab_workload workload{};
    workload.version = LOCKLAB_WORKLOAD_VERSION;
    workload.name = name;
    if constexpr (requires { Definition::parameters; }) {
        workload.parameters = std::data(Definition::parameters);
        workload.parameter_count = std::size(Definition::parameters);
    }
    if constexpr (requires { Definition::holds_two_locks; }) {
        workload.holds_two_locks = Definition::holds_two_locks ? 1 : 0;
    }
    workload.create = [](locklab_setup* given) -> void* {
        WorkloadSetup setup(*given);
        void* place = setup.allocate(sizeof(Definition), alignof(Definition));
        if constexpr (std::is_constructible_v<Definition, WorkloadSetup&> &&
                      !std::is_aggregate_v<Definition>) {
            return new (place) Definition(setup);
        } else {
            return new (place) Definition();
        }
    };
    workload.operate = [](void* state, locklab_thread* given) {
        WorkloadThread thread(*given);
        static_cast<Definition*>(state)->operate(thread);
    };
    if constexpr (requires { &Definition::audit; }) {
        workload.audit = [](void* state, std::uint64_t operations) {
            static const std::string problem = static_cast<Definition*>(state)->audit(operations);
            return problem.c_str();
        };
    }
    return workload;
}

} // namespace locklab

/// Once in a shared object, outside any namespace.
#define LOCKLAB_WORKLOAD(name, ...)                                                                \
    extern "C" const locklab_workload* locklab_get_workload() {                                    \
        static const locklab_workload locklab_own_workload =                                       \
            ::locklab::make_workload<__VA_ARGS__>(name);                                           \
        return &locklab_own_workload;                                                              \
    }
