/// The C library's own functions, behind the ones that this library puts in their place.
#pragma once

#include <locklab/arch.hpp>

#include <atomic>

#include <dlfcn.h>

namespace locklab::preload {

/// A call that comes before our constructor looks the function up itself. Since glibc 2.34, dlsym
/// allocates only when it fails, so that is safe inside an allocator that takes locks.
template <class Function>
class Real {
public:
    constexpr explicit Real(const char* name, const char* version = nullptr)
        : name_(name), version_(version) {}

    template <class... Arguments>
    int operator()(Arguments... arguments) {
        void* function = function_.load(std::memory_order_relaxed);
        return reinterpret_cast<Function*>(function != nullptr ? function
                                                               : look_up())(arguments...);
    }

    [[gnu::noinline]] void* look_up() {
        void* function =
            version_ == nullptr ? ::dlsym(RTLD_NEXT, name_) : ::dlvsym(RTLD_NEXT, name_, version_);
        function_.store(function, std::memory_order_relaxed);
        return function;
    }

private:
    const char* name_;
    const char* version_;
    std::atomic<void*> function_{nullptr};
};

/// x86-64 has an older pthread_cond_t too, which dlsym chose before glibc 2.36.
inline constexpr const char* condition_version = arch::name == "x86_64" ? "GLIBC_2.3.2" : nullptr;

} // namespace locklab::preload
