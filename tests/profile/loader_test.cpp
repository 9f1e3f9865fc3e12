/// The recorder's own answers to what it cannot ask an older glibc, against this glibc's.
#include "profile/inject/recorder/loader.hpp"

#include <gtest/gtest.h>

#include <memory>

#include <dlfcn.h>

namespace locklab::preload {
namespace {

void expect_same_as_glibc(const void* address) {
    Dl_info info{};
    void* map = nullptr;
    const bool is_known = ::dladdr1(address, &info, &map, RTLD_DL_LINKMAP) != 0;
    LoadedObject ours{};
    ASSERT_EQ(find_object_in_list(address, ours), is_known);
    LoadedObject theirs{};
    ASSERT_EQ(find_object(address, theirs), is_known);
    if (is_known) {
        EXPECT_EQ(ours.map, map);
        EXPECT_EQ(ours.start, info.dli_fbase);
        EXPECT_EQ(ours.unwind_table, theirs.unwind_table);
    }
}

TEST(Loader, FindsTheObjectOfAnAddressAlsoAfterDlopenAndDlclose) {
    static int global = 0;
    const auto on_heap = std::make_unique<int>();
    // Before the first call, which must not take it for one that stays.
    void* library = ::dlopen("libBrokenLocale.so.1", RTLD_NOW);
    ASSERT_NE(library, nullptr);
    expect_same_as_glibc(&global);
    expect_same_as_glibc(on_heap.get());
    expect_same_as_glibc(::dlsym(RTLD_DEFAULT, "qsort"));

    const void* function = ::dlsym(library, "__ctype_get_mb_cur_max");
    expect_same_as_glibc(function);
    expect_same_as_glibc(on_heap.get());
    ::dlclose(library);
    expect_same_as_glibc(function);
}

TEST(Loader, FindsEachVersionOfANameAsDlvsymDoes) {
    void* libc = ::dlopen("libc.so.6", RTLD_NOW);
    for (const char* name : {"pthread_cond_wait", "posix_spawn", "system", "no_such"}) {
        EXPECT_EQ(find_definition(name, nullptr, true).address, ::dlsym(libc, name)) << name;
        for (const char* version : {"GLIBC_2.2.5", "GLIBC_2.3.2", "GLIBC_2.15", "GLIBC_2.17"}) {
            if (void* exact = ::dlvsym(libc, name, version)) {
                EXPECT_EQ(find_definition(name, version, true).address, exact) << name << version;
            }
        }
    }
    EXPECT_TRUE(find_definition("hwloc_topology_load", nullptr, false).address != nullptr);
    EXPECT_EQ(find_definition("hwloc_topology_load", nullptr, true).address, nullptr);
}

} // namespace
} // namespace locklab::preload
