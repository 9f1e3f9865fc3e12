#include "profile/native/patterns.hpp"

#include <gtest/gtest.h>

#include <cstring>

namespace locklab {
namespace {

using sampled::Action;

constexpr std::uint64_t origin = 0x1000;

/// The bytes are GNU as's, for the instructions named beside them.
CodePattern on_x86(std::vector<std::uint8_t> bytes, std::uint64_t offset) {
    Decoder decoder(Isa::x86_64);
    return pattern_at(decoder, {.start = origin, .bytes = bytes}, origin + offset);
}

std::vector<std::uint8_t> bytes_of(const std::vector<std::uint32_t>& words) {
    std::vector<std::uint8_t> bytes(words.size() * 4);
    std::memcpy(bytes.data(), words.data(), bytes.size());
    return bytes;
}

CodePattern on_arm(const std::vector<std::uint32_t>& words, std::uint64_t index) {
    Decoder decoder(Isa::aarch64);
    return pattern_at(decoder, {.start = origin, .bytes = bytes_of(words)}, origin + (4 * index));
}

TEST(Patterns, ASampleAfterAnAtomicGivesItsOperand) {
    // lock addl $1, 8(%rdi); ret
    const CodePattern based = on_x86({0xf0, 0x83, 0x47, 0x08, 0x01, 0xc3}, 5);
    EXPECT_EQ(based.action, Action::atomic);
    EXPECT_EQ(based.memory, (MemoryOperand{.base = 5, .displacement = 8}));
    // lock incl 0x20(%rip); ret
    EXPECT_EQ(on_x86({0xf0, 0xff, 0x05, 0x20, 0, 0, 0, 0xc3}, 7).memory,
              MemoryOperand{.displacement = origin + 7 + 0x20});
    // ldaddal w0, w0, [x1]; ret
    EXPECT_EQ(on_arm({0xb8e00020, 0xd65f03c0}, 1).memory, MemoryOperand{.base = 1});
}

TEST(Patterns, AnAddressThatTheAtomicOverwroteIsNotGuessed) {
    // xchg %eax, (%rax); ret
    EXPECT_EQ(on_x86({0x87, 0x00, 0xc3}, 2).memory, std::nullopt);
}

TEST(Patterns, ALoopThatOnlyPollsIsASpin) {
    // 1: mov (%rbx), %eax; test %eax, %eax; jne 1b
    const CodePattern bare = on_x86({0x8b, 0x03, 0x85, 0xc0, 0x75, 0xfa}, 2);
    EXPECT_EQ(bare.action, Action::spin);
    EXPECT_EQ(bare.memory, MemoryOperand{.base = 3});
    // 1: isb; ldar w0, [x19]; cbnz w0, 1b
    const CodePattern polite = on_arm({0xd5033fdf, 0x88dffe60, 0x35ffffc0}, 1);
    EXPECT_EQ(polite.action, Action::spin);
    EXPECT_EQ(polite.memory, MemoryOperand{.base = 19});
    // 1: mov %edx, %eax; xchg %eax, (%rbx); test %eax, %eax; jne 1b
    EXPECT_EQ(on_x86({0x89, 0xd0, 0x87, 0x03, 0x85, 0xc0, 0x75, 0xf8}, 4).action,
              Action::atomic_in_spin);
}

TEST(Patterns, ALoopThatGetsSomewhereIsNoSpin) {
    // 1: add $1, %ecx; mov (%rbx), %eax; test %eax, %eax; je 1b
    EXPECT_EQ(on_x86({0x83, 0xc1, 0x01, 0x8b, 0x03, 0x85, 0xc0, 0x74, 0xf7}, 5).action,
              Action::work);
    // 1: mov (%rax), %rax; test %rax, %rax; jne 1b
    EXPECT_EQ(on_x86({0x48, 0x8b, 0x00, 0x48, 0x85, 0xc0, 0x75, 0xf8}, 3).action, Action::work);
    // 1: lea 1(%rax), %edx; lock cmpxchg %edx, (%rbx); jne 1b
    EXPECT_EQ(on_x86({0x8d, 0x50, 0x01, 0xf0, 0x0f, 0xb1, 0x13, 0x75, 0xf7}, 7).action,
              Action::atomic);
    // 1: ldxr w0, [x1]; add w0, w0, #1; stxr w2, w0, [x1]; cbnz w2, 1b
    EXPECT_EQ(on_arm({0x885f7c20, 0x11000400, 0x88027c20, 0x35ffffa2}, 3).action, Action::atomic);
    // 1: ldr x0, [x0]; cbnz x0, 1b
    EXPECT_EQ(on_arm({0xf9400000, 0xb5ffffe0}, 1).action, Action::work);
}

TEST(Patterns, AnImportStubGivesItsTableEntry) {
    Decoder x86(Isa::x86_64);
    // endbr64; mov $3, %r11d; jmp *0x10(%rip)
    const std::vector<std::uint8_t> stub{0xf3, 0x0f, 0x1e, 0xfa, 0x41, 0xbb, 3, 0,
                                         0,    0,    0xff, 0x25, 0x10, 0,    0, 0};
    EXPECT_EQ(import_entry(x86, {.start = origin, .bytes = stub}, origin), origin + 16 + 0x10);
    Decoder arm(Isa::aarch64);
    // adrp x16, .; ldr x17, [x16, #24]; add x16, x16, #24; br x17
    EXPECT_EQ(import_entry(arm,
                           {.start = origin,
                            .bytes = bytes_of({0x90000010, 0xf9400e11, 0x91006210, 0xd61f0220})},
                           origin),
              origin + 24);
}

} // namespace
} // namespace locklab
