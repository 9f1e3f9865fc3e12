/// A recording's ids and addresses, in words.
#pragma once

#include "base/os/descriptor.hpp"
#include "profile/inject/recording/recording.hpp"
#include "profile/native/symbols.hpp"

#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

namespace locklab {

class Names {
public:
    explicit Names(const recording::Recording& recording) : recording_(&recording) {}

    /// Opens the files of modules that are new in the recording, while their processes live.
    void hold_new_files();

    CodePlace place(std::uint32_t stack);
    CodePlace place(std::span<const recording::Place> calls);

    /// A stack's return addresses, innermost first.
    [[nodiscard]] std::span<const recording::Place> calls_of(std::uint32_t stack) const;

    /// The user's innermost frame. Nothing if all that is known of the address is a wrapper.
    std::optional<Frame> site(recording::Place place);

    /// How many of the calls that an address lies in, inlined ones included, are the user's own.
    std::size_t users_frames_at(recording::Place place);

    /// The global's symbol, or else where the lock was made or first used, with callers where those
    /// tell origins apart. Elements of one global array share a name, unless `exact`. Globals of
    /// one name in several modules get the module's: "lock@libcache.so".
    std::string origin(std::uint32_t id, bool exact = false);

    /// Names the origins afresh if there are new ones, since those can make old names ambiguous.
    void update_origins();

    /// Files that gave no names, since they were no longer the build that ran.
    [[nodiscard]] std::set<std::string> changed_files() const;

private:
    struct HeldFile {
        Descriptor descriptor;
        std::optional<FileStamp> stamp;
    };

    struct OriginName {
        std::string name;
        /// Into the global that it names.
        std::uint64_t offset = 0;
    };

    Symbols& symbols_of(recording::Place place);
    [[nodiscard]] std::string path_of(std::uint32_t module) const;
    [[nodiscard]] std::string file_name_of(std::uint32_t module) const;
    const std::vector<Frame>& frames_at(recording::Place place);

    const recording::Recording* recording_;
    std::map<std::uint32_t, HeldFile> files_;
    std::map<std::uint32_t, Symbols> modules_;
    /// By the place's bits, with their modules.
    std::map<std::uint64_t, std::vector<Frame>> frames_;
    std::vector<OriginName> origins_;
};

} // namespace locklab
