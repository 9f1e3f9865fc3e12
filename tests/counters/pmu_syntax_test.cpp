#include "expect.hpp"
#include "machine/counters/pmu_syntax.hpp"
#include "planning.hpp"
#include "scratch.hpp"

namespace locklab {
namespace {

/// The formats are those of an AMD core, whose event number lies in two pieces.
class PmuSyntax : public testing::Test {
protected:
    PmuSyntax() {
        devices_.put("cpu/type", "4");
        devices_.put("cpu/format/event", "config:0-7,32-35");
        devices_.put("cpu/format/umask", "config:8-15");
        devices_.put("cpu/format/edge", "config:18");
        devices_.put("cpu/format/ldlat", "config1:0-15");
        devices_.put("cpu/events/cache-misses", "event=0x64,umask=0x09");
        devices_.put("ibs_op/type", "11");
    }

    [[nodiscard]] Event event(const std::string& text) const {
        return pmu_event(text, devices_.path.string());
    }
    [[nodiscard]] EventCode code(const std::string& text) const {
        return event(text).code.value_or(EventCode{});
    }

private:
    Scratch devices_;
};

TEST_F(PmuSyntax, TermsGoToTheBitsThatTheKernelNames) {
    EXPECT_EQ(code("cpu/event=0x43,umask=20/"), (EventCode{.type = 4, .config = 0x1443}));
    EXPECT_EQ(
        code("cpu/event=0x18e,edge,ldlat=30/u"),
        (EventCode{
            .type = 4, .config = 0x1'0004'008e, .config1 = 30, .mode = EventCode::Mode::user}));
    EXPECT_EQ(code("cpu/cache-misses,umask=1/").config, 0x164);
    EXPECT_EQ(code("cpu/config=0x4d2/").config, 0x4d2);
    EXPECT_EQ(code("cpu/r4d2/").config, 0x4d2);
    EXPECT_EQ(event("cpu/event=1,name=Mine/").name, "Mine");
    EXPECT_EQ(code("ibs_op//"), (EventCode{.type = 11, .period_step = 16}));
}

TEST_F(PmuSyntax, MistakesAreNamed) {
    for (const auto& [text, cause] :
         std::map<std::string, std::string>{{"cpu/event=1", "not of the form"},
                                            {"cpu/umsk=1/", "did you mean 'umask'?"},
                                            {"cpu/umask=0x100/", "does not fit in its 8 bits"},
                                            {"cpu/event=d2/", "does not give a number"},
                                            {"cpu/event=1/pp", "is not u or k"}}) {
        EXPECT_TRUE(contains(refusal([&, typed = text] { std::ignore = event(typed); }), cause));
    }
}

TEST_F(PmuSyntax, AnotherMachinesPmuIsUnavailable) {
    EXPECT_TRUE(contains(event("cpu_atom/event=1/").unavailable, "it has cpu and ibs_op"));
}

TEST(EventLists, CommasBetweenSlashesDoNotSplit) {
    const std::vector<SettingValue> items =
        settings_of({{"events", "cycles,cpu/event=1,umask=2/u,r17"}}).list("events");
    ASSERT_EQ(items.size(), 3);
    EXPECT_EQ(items[1].text, "cpu/event=1,umask=2/u");
}

} // namespace
} // namespace locklab
