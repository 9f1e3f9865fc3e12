#include "profile/tryout/swapper.hpp"

#include "base/error/error.hpp"
#include "base/os/process.hpp"
#include "base/text/strings.hpp"
#include "profile/inject/swap/protocol.hpp"

#include <fmt/format.h>

#include <array>
#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <memory>

#include <sys/mman.h>

namespace locklab {

Swapper::Swapper()
    : library_("liblocklab_swap.so"), counts_(::memfd_create("locklab-swap", MFD_CLOEXEC)) {}

std::vector<std::string> Swapper::prepare_run(const Candidate& lock) const {
    if (!counts_ || ::ftruncate(counts_.get(), 0) != 0 ||
        ::ftruncate(counts_.get(), sizeof(swapping::Counts)) != 0) {
        throw unable("cannot create shared memory for counting mutexes: " + errno_text(errno),
                     "raise `ulimit -n` and `ulimit -f`");
    }
    return {library_.environment_variable(),
            fmt::format("{}={}", swapping::lock_variable, lock.is_for_rwlocks ? "" : lock.origin),
            fmt::format("{}={}", swapping::rwlock_variable, lock.is_for_rwlocks ? lock.origin : ""),
            fmt::format("{}={}", swapping::only_variable, selectors_),
            fmt::format("{}={}", swapping::counts_variable, path_through_us(counts_))};
}

LockCounts Swapper::counts() const {
    // In the order of swapping::Fate.
    constexpr std::array<const char*, swapping::fates> reasons{
        "",         "recursive",      "error-checking",    "robust",
        "priority", "process-shared", Fates::not_selected, Fates::no_room};
    const auto shared = std::make_unique<swapping::Counts>();
    if (::pread(counts_.get(), shared.get(), sizeof *shared, 0) < 0) {
        return {};
    }
    LockCounts read{.processes = shared->processes, .most_threads = shared->most_threads};
    const auto add = [&](const auto& counters, Fates& fates) {
        fates.swapped += counters[0];
        for (std::size_t fate = 1; fate < reasons.size(); ++fate) {
            if (const std::uint64_t count = counters.at(fate); count != 0) {
                fates.not_swapped[reasons.at(fate)] += count;
            }
        }
    };
    for (const swapping::Counts::Shard& shard : shared->shards) {
        add(shard.mutexes, read.mutexes);
        add(shard.rwlocks, read.rwlocks);
    }
    return read;
}

std::string Swapper::shell_environment(const Candidate& lock) const {
    const std::filesystem::path path = library_.path();
    const char* others = std::getenv("LD_PRELOAD");
    // LD_PRELOAD has no way to quote a space, so such a folder goes on the search path.
    const bool has_space = path.string().find(' ') != std::string::npos;
    const std::string preload =
        (has_space ? path.filename() : path).string() +
        (others == nullptr || *others == 0 ? "" : std::string(":") + others);
    return fmt::format(
        "{}LD_PRELOAD={} {}={}{}",
        has_space ? "LD_LIBRARY_PATH=" + quote_for_shell(path.parent_path().string()) + " " : "",
        quote_for_shell(preload),
        lock.is_for_rwlocks ? swapping::rwlock_variable : swapping::lock_variable,
        quote_for_shell(lock.origin),
        selectors_.empty()
            ? ""
            : fmt::format(" {}={}", swapping::only_variable, quote_for_shell(selectors_)));
}

} // namespace locklab
