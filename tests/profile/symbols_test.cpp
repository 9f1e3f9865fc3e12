/// A file that is overwritten in place lends no names to the code that it held before.
#include "base/os/descriptor.hpp"
#include "profile/native/symbols.hpp"

#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>

#include <fcntl.h>
#include <link.h>
#include <unistd.h>

namespace locklab {
namespace {

[[gnu::noinline]] int landmark() {
    return 7;
}

/// As an address in this program's file. The loader lists the program first.
std::uint64_t landmark_address() {
    std::uint64_t bias = 0;
    ::dl_iterate_phdr(
        [](dl_phdr_info* module, std::size_t /*size*/, void* data) {
            *static_cast<std::uint64_t*>(data) = module->dlpi_addr;
            return 1;
        },
        &bias);
    return reinterpret_cast<std::uint64_t>(&landmark) - bias;
}

class OverwrittenFile : public testing::Test {
protected:
    OverwrittenFile() { std::filesystem::copy_file("/proc/self/exe", path); }
    ~OverwrittenFile() override { std::filesystem::remove(path); }

    void truncate() const { std::filesystem::resize_file(path, 0); }

    /// The new content would give names, if it were read.
    void rewrite() const {
        std::ofstream(path) << std::ifstream("/proc/self/exe").rdbuf() << "longer";
    }

    static std::string name_in(Symbols& symbols) {
        return symbols.frames_at(landmark_address() + 1).back().function;
    }

    std::string path = testing::TempDir() + "overwritten-" + std::to_string(::getpid());
};

TEST_F(OverwrittenFile, GivesOffsetsOnceTruncated) {
    Symbols symbols(path);
    truncate();
    EXPECT_NE(name_in(symbols).find("+0x"), std::string::npos);
    EXPECT_TRUE(symbols.is_another_build());
}

TEST_F(OverwrittenFile, GivesOffsetsOnceRewritten) {
    Symbols symbols(path);
    rewrite();
    EXPECT_NE(name_in(symbols).find("+0x"), std::string::npos);
    EXPECT_TRUE(symbols.is_another_build());
}

TEST_F(OverwrittenFile, KeepsTheNamesThatWereReadBefore) {
    Symbols symbols(path);
    EXPECT_TRUE(symbols.symbol_at(landmark_address()));
    EXPECT_FALSE(symbols.is_another_build());
    truncate();
    EXPECT_EQ(name_in(symbols), "locklab::landmark");
}

TEST_F(OverwrittenFile, IsKnownByTheStampFromWhenItWasOpened) {
    const Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
    const SymbolFile opened{.path = path, .descriptor = file.get(), .stamp = stamp_of(file.get())};
    EXPECT_TRUE(Symbols(opened).symbol_at(landmark_address()));
    rewrite();
    const Symbols symbols(opened);
    EXPECT_TRUE(symbols.is_another_build());
    EXPECT_FALSE(symbols.symbol_at(landmark_address()));
}

} // namespace
} // namespace locklab
