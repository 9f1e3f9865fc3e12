#include "profile/runtimes/runtimes.hpp"
#include "profile/sources/sampler/calls.hpp"
#include "profile/sources/sampler/gaps.hpp"
#include "profile/target/descriptors.hpp"
#include "profile/target/proc_files.hpp"

#include <gtest/gtest.h>

namespace locklab {
namespace {

TEST(ProcFiles, ANameMayHoldBracketsAndSpaces) {
    const proc::Status status = proc::parse_stat("7 (a) R (b) D 3 7 7 0 -1 4194368 0 0 0 0 0 0");
    EXPECT_EQ(status.name, "a) R (b");
    EXPECT_EQ(status.state, 'D');
    EXPECT_EQ(status.parent, 3U);
    EXPECT_TRUE(status.forked_without_exec);
}

TEST(ProcFiles, AThreadIsRunningInACallOrInAFault) {
    EXPECT_EQ(proc::parse_syscall("running\n"), std::nullopt);
    EXPECT_EQ(proc::parse_syscall("-1 0x7f00 0x4010\n"),
              (proc::BlockedCall{.stack_pointer = 0x7f00, .pc = 0x4010}));
    EXPECT_EQ(
        proc::parse_syscall("98 0xa0 0x80 0x2 0x0 0x0 0x0 0x7f00 0x4010\n"),
        (proc::BlockedCall{
            .number = 98, .arguments = {0xa0, 0x80, 2}, .stack_pointer = 0x7f00, .pc = 0x4010}));
}

TEST(ProcFiles, AMapKeepsPathsWithSpacesAndLeavesOutTheHeap) {
    const auto regions =
        proc::parse_maps("1000-2000 r-xp 00003000 fe:01 42     /my apps/a (deleted)\n"
                         "2000-3000 rw-p 00000000 00:00 0      [heap]\n");
    ASSERT_EQ(regions.size(), 1U);
    EXPECT_EQ(regions.front().path, "/my apps/a (deleted)");
    EXPECT_EQ(regions.front().offset, 0x3000U);
}

TEST(ProcFiles, AFileLocksHolderStandsAboveItsWaiters) {
    constexpr std::string_view locks = "1: POSIX  ADVISORY  WRITE 5 fe:01:9 0 EOF\n"
                                       "2: FLOCK  ADVISORY  WRITE 70 fe:01:8 0 EOF\n"
                                       "2: -> FLOCK  ADVISORY  WRITE 71 fe:01:8 0 EOF\n"
                                       "2:  -> FLOCK  ADVISORY  WRITE 72 fe:01:8 0 EOF\n";
    EXPECT_EQ(proc::file_lock_taker(locks, 72, 8), 70U);
    EXPECT_EQ(proc::file_lock_taker(locks, 72, 9), 0U);
    EXPECT_EQ(proc::file_lock_taker(locks, 5, 9), 0U);
}

TEST(Calls, AWaitOnSeveralFutexesIsAFutexWaitAndOutlineAtomicsOnlyPoll) {
    constexpr long futex_waitv = 449;
    Modules modules;
    const AddressSpace memory(modules, 1, 1);
    EXPECT_EQ(meaning_of({.number = futex_waitv}, memory).call, sampled::Call::futex);
    EXPECT_TRUE(only_polls("__aarch64_cas4_acq"));
}

TEST(Gaps, APodIsAContainer) {
    ::setenv("KUBERNETES_SERVICE_HOST", "cluster", 1);
    EXPECT_TRUE(Rights::over(1).is_in_container);
    ::unsetenv("KUBERNETES_SERVICE_HOST");
}

TEST(Gaps, EachRefusalNamesTheCommandThatLiftsIt) {
    for (const auto& [gap, command] : std::vector<std::pair<sampled::Gap, std::string>>{
             {unseen_sleeps(EPERM, {.ptrace_scope = 1}), "kernel.yama.ptrace_scope=0"},
             {unseen_sleeps(EACCES, {.is_same_user = false, .ptrace_scope = 1}), "another user's"},
             {unseen_sleeps(EPERM, {.is_root = true}), "--cap-add SYS_PTRACE"},
             {unseen_cpu(EACCES, {.perf_paranoid = 4}), "kernel.perf_event_paranoid=2"},
             {unseen_cpu(EPERM, {.is_root = true, .perf_paranoid = 4}), "--cap-add PERFMON"},
             {unseen_cpu(EACCES, {.is_root = true, .perf_paranoid = 3}),
              "kernel.perf_event_paranoid=2"},
             {unseen_sleeps(EMFILE, {}), "ulimit -n"},
             {unseen_cpu(ENOMEM, {}), "ulimit -l"}}) {
        EXPECT_NE(gap.text.find(command), std::string::npos) << gap.text;
    }
}

} // namespace
} // namespace locklab
