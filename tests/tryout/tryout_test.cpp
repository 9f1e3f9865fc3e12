#include "base/os/files.hpp"
#include "profile/tryout/candidates.hpp"
#include "profile/tryout/printed_metric.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <filesystem>

namespace locklab {
namespace {

std::optional<double> found(const std::string& pattern, std::string output,
                            std::string errors = "") {
    ProgramRun run;
    run.output = std::move(output);
    run.errors = std::move(errors);
    return PrintedMetric(pattern).find(run).value;
}

TEST(PrintedMetric, TakesTheLastMatchingLineOfOutputBeforeErrors) {
    EXPECT_EQ(found(R"((\d+) ops)", "1 ops\r2 ops\ndone\n", "3 ops"), 2);
    EXPECT_EQ(found(R"((\d+) ops)", "done", "3 ops"), 3);
    EXPECT_EQ(found(R"(^rate: (.*)$)", "rate: 7\r\nrate: none\n"), 7);
    EXPECT_EQ(found("ops", "5 ops"), std::nullopt);
}

TEST(PrintedMetric, ReadsNumbersAsProgramsPrintThem) {
    EXPECT_EQ(found("= (.*)", "p99 = 1,234,567.5 us"), 1234567.5);
    EXPECT_EQ(found("= (.*)", "x = 1.5e+06"), 1.5e6);
    EXPECT_EQ(found("= (.*)", "x = -2"), -2);
    EXPECT_EQ(found("= (.*)", "x = 12,34"), 12);
    EXPECT_EQ(found("= (.*)", "x = 1e999"), std::nullopt);
    EXPECT_EQ(found("took .*", "took .25s"), 0.25);
}

TEST(PrintedMetric, SurvivesAVeryLongLine) {
    EXPECT_EQ(found("(.*) ops", "4 ops\n" + std::string(1'000'000, 'x')), 4);
}

TEST(PrintedMetric, KeepsWhatOnlyECMAScriptHas) {
    EXPECT_EQ(found(R"((\d+)(?= ops))", "7 s, 12 ops"), 12);
    EXPECT_EQ(found(R"((\d)=\1)", "1=2 3=3"), 3);
    EXPECT_EQ(found(R"(x[^](\d+)\u0020ops\/s)", "x=5 ops/s"), 5);
    EXPECT_EQ(found(R"(\xff (\d+))", "\xff 8"), 8);
}

TEST(PrintedMetric, APatternThatCannotBeMatchedInTimeGivesUp) {
    ProgramRun run;
    run.output = std::string(1900, 'a');
    EXPECT_TRUE(PrintedMetric(R"(((a*)*)*(?=b)(\d))").find(run).has_given_up);
}

TEST(PrintedMetric, NestedRepeatsNeedNoBacktracking) {
    if (LOCKLAB_HAS_RE2 == 0) {
        GTEST_SKIP() << "built without RE2";
    }
    EXPECT_EQ(found(R"((?:(?:a*)*)*b(\d))", "b6\n" + std::string(200'000, 'a')), 6);
    EXPECT_EQ(found(".*: ([0-9]+) ops", std::string(200'000, 'x') + ": 9 ops"), 9);
}

TEST(Candidates, NoFifoSpinlockIsOfferedToThreadsThatShareCpus) {
    for (const char* lock : {"ticket", "qspinlock", "mcs", "cna"}) {
        EXPECT_EQ(std::ranges::count(locks_that_suit(65, 64, 2), lock), 0) << lock;
    }
    EXPECT_EQ(std::ranges::count(locks_that_suit(64, 64, 2), "cna"), 1);
    EXPECT_EQ(std::ranges::count(locks_that_suit(64, 64, 1), "cna"), 0);
}

TEST(Candidates, EachLocksSourceLinesNameAHeaderThatDeclaresItsClass) {
    const std::filesystem::path include =
        std::filesystem::path(__FILE__).parent_path() / "../../include";
    const std::vector<Candidate> locks = locks_named({"all"});
    EXPECT_GE(locks.size(), 22);
    for (const Candidate& lock : locks) {
        const std::vector<std::string> lines = source_lines_for(lock);
        const std::size_t open = lines[0].find('<') + 1;
        const std::string header = lines[0].substr(open, lines[0].size() - open - 1);
        const std::size_t start = lines[1].find("::") + 2;
        const std::string type = lines[1].substr(start, lines[1].find(' ') - start);
        EXPECT_NE(read_user_file(include / header, 1U << 20U).find("using " + type + " = "),
                  std::string::npos)
            << lock.name;
    }
}

} // namespace
} // namespace locklab
