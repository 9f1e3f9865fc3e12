#include "profile/findings/comparison.hpp"
#include "profile/findings/suppressions.hpp"
#include "result/callers.hpp"
#include "result/frames.hpp"

#include <gtest/gtest.h>

namespace locklab {
namespace {

using Words = std::vector<std::string>;

/// Each stack starts at its site.
Words sites_of(const std::vector<Words>& stacks) {
    std::vector<CallSite> sites;
    for (const Words& functions : stacks) {
        sites.push_back({.place = {.site = functions.front()}});
        for (const std::string& function : functions) {
            sites.back().place.stack.push_back({.function = function});
        }
    }
    add_callers({&sites});
    Words named;
    for (const CallSite& site : sites) {
        named.push_back(site.place.site);
    }
    return named;
}

TEST(Modules, DpdksLibrariesAreNotLibrt) {
    EXPECT_TRUE(is_system_module("librt.so.1"));
    EXPECT_FALSE(is_system_module("librte_eal.so.23"));
}

TEST(Callers, AreAddedUntilTheyDiffer) {
    EXPECT_EQ(sites_of({{"get", "enter", "load", "main"},
                        {"get", "enter", "store", "run"},
                        {"flush", "main"}}),
              (Words{"get < enter < load", "get < enter < store", "flush"}));
}

TEST(Callers, GoOnPastASecondWrapperOnlyWhereThereIsOne) {
    EXPECT_EQ(
        sites_of({{"get", "enter", "load"}, {"get", "enter", "store"}, {"get", "flush", "main"}}),
        (Words{"get < enter < load", "get < enter < store", "get < flush"}));
}

TEST(Callers, AreLeftOutWhereTheyAreTheSameOrOnlyTheStandardLibrarys) {
    EXPECT_EQ(sites_of({{"get", "std::invoke", "main"}, {"get", "main"}}), (Words{"get", "get"}));
}

TEST(Callers, AnAddressAloneGetsOne) {
    EXPECT_EQ(sites_of({{"zip+0x10", "zip+0x20", "zip+0x30"}}), Words{"zip+0x10 < zip+0x20"});
}

TEST(SuppressionPatterns, MatchAnywhereUnlessAnchored) {
    for (const char* pattern :
         {"evict", "Cache*ict", "^Cache", "evict$", "^Cache::evict$", "^C*t$", "*"}) {
        EXPECT_TRUE(matches_pattern(pattern, "Cache::evict")) << pattern;
    }
    for (const char* pattern :
         {"Evict", "evict*Cache", "^evict", "Cache$", "^Cache$", "evict*t$"}) {
        EXPECT_FALSE(matches_pattern(pattern, "Cache::evict")) << pattern;
    }
}

Profile with_locks(const std::vector<std::pair<std::string, double>>& waits) {
    Profile profile;
    for (const auto& [name, time] : waits) {
        ProfiledLock& lock = profile.locks.emplace_back();
        lock.name = name;
        lock.wait_total_ns = time;
    }
    return profile;
}

TEST(ProfileComparison, FollowsALockWhoseLineHasMovedAndKeepsTheRestApart) {
    const ProfileComparison comparison = compare_profiles(
        with_locks({{"made in open (db.c:10)", 900}, {"made in open (db.c:20)", 5}, {"old", 50}}),
        with_locks({{"made in open (db.c:20)", 5}, {"made in open (db.c:14)", 100}, {"new", 7}}));
    ASSERT_EQ(comparison.locks.size(), 4U);
    EXPECT_EQ(comparison.locks[0].name, "made in open (db.c:14)");
    EXPECT_EQ(comparison.locks[0].before.value_or(LockFigures{}).wait_total_ns, 900);
    EXPECT_FALSE(comparison.locks[1].after);
    EXPECT_FALSE(comparison.locks[2].before);
}

TEST(ProfileComparison, ALockIsNotClearedByAProfileThatHadNoRecorder) {
    Profile watched;
    watched.run.was_recorded = false;
    const std::string summary = compare_profiles(with_locks({{"hot", 900}}), watched).summary;
    EXPECT_EQ(summary.find("to none"), std::string::npos);
    EXPECT_NE(summary.find("may still have been used"), std::string::npos);
}

TEST(ProfileComparison, ADeadlockIsNotTakenForACure) {
    Profile before;
    before.diagnoses.emplace().push_back({.subject = "hot", .share = 0.5});
    Profile after;
    after.diagnoses.emplace();
    EXPECT_NE(compare_profiles(before, after).summary.find("No diagnosis"), std::string::npos);
    after.deadlocks.emplace_back();
    const std::string summary = compare_profiles(before, after).summary;
    EXPECT_EQ(summary.find("No diagnosis"), std::string::npos);
    EXPECT_NE(summary.find("deadlocked"), std::string::npos);
}

} // namespace
} // namespace locklab
