#include "base/os/child.hpp"
#include "base/os/files.hpp"
#include "expect.hpp"
#include "scratch.hpp"

#include <csignal>
#include <filesystem>

namespace locklab {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;

class Files : public testing::Test {
protected:
    Scratch scratch;
    fs::path folder = scratch.path;
};

TEST_F(Files, CheckingAPathLeavesNothingBehind) {
    check_writable(folder / "new.json");
    EXPECT_TRUE(fs::is_empty(folder));
    EXPECT_TRUE(contains(refusal([&] { check_writable(folder / "no/new.json"); }, ExitCode::unable),
                         "create its folder"));
    EXPECT_TRUE(
        contains(refusal([&] { check_writable(folder); }, ExitCode::unable), "Is a directory"));
}

TEST_F(Files, ReplacingKeepsALinkAndThePermissions) {
    write_file(folder / "real", "old");
    fs::permissions(folder / "real", fs::perms::owner_read | fs::perms::owner_write);
    fs::create_symlink("real", folder / "link");
    write_file(folder / "link", "new");
    EXPECT_TRUE(fs::is_symlink(folder / "link"));
    EXPECT_EQ(read_user_file(folder / "real", 10), "new");
    EXPECT_EQ(fs::status(folder / "real").permissions(),
              fs::perms::owner_read | fs::perms::owner_write);
}

TEST_F(Files, AnEndlessInputIsRefused) {
    EXPECT_TRUE(contains(refusal([] { read_user_file("/dev/zero", 1024); }), "larger than 1 KiB"));
}

TEST(Child, SaysHowItEnded) {
    Child killed([] { std::raise(SIGKILL); });
    ASSERT_TRUE(killed.wait_for(60s));
    EXPECT_EQ(killed.ending(), "was killed by SIGKILL (Killed)");
    Child exited([] { ::_exit(7); });
    ASSERT_TRUE(exited.wait_for(60s));
    EXPECT_EQ(exited.ending(), "exited with status 7");
}

} // namespace
} // namespace locklab
