/// A shared AddressSanitizer refuses to start behind another library, which might replace malloc.
/// We do not. locklab says so in ASAN_OPTIONS too, but a test script may overwrite that.
#include "profile/inject/recorder/exported.hpp"
#include "profile/inject/recorder/real.hpp"
#include "profile/inject/recording/text.hpp"

#include <array>

using namespace locklab::preload;

// NOLINTNEXTLINE(bugprone-reserved-identifier,readability-identifier-naming)
EXPORTED const char* __asan_default_options() {
    static constinit std::array<char, 4096> options{};
    const auto theirs =
        reinterpret_cast<const char* (*)()>(find_next("__asan_default_options", nullptr));
    const std::size_t used = copy_text(options, "verify_asan_link_order=0:");
    copy_text(std::span(options).subspan(used), theirs == nullptr ? "" : theirs());
    return options.data();
}
