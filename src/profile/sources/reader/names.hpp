/// A recording's ids and addresses, in words.
#pragma once

#include "base/os/descriptor.hpp"
#include "profile/inject/recording/recording.hpp"
#include "profile/native/symbols.hpp"

#include <map>
#include <set>
#include <string>
#include <vector>

namespace locklab {

class Names {
public:
    explicit Names(const recording::Recording& recording) : recording_(&recording) {}

    /// Opens the files of modules that are new in the recording, while their processes live.
    void hold_new_files();

    CodePlace place(std::uint32_t stack);

    /// "function (file.cpp:12)". Empty if all that is known of the address is a wrapper.
    std::string site(recording::Place place);

    /// How many of the calls that an address lies in, inlined ones included, are the user's own.
    std::size_t users_frames_at(recording::Place place);

    /// The global's symbol, or else where the lock was made or first used, with callers where those
    /// tell origins apart. Elements of one global array share a name, unless `exact`.
    std::string origin(std::uint32_t id, bool exact = false);

    /// Files that gave no names, since they were no longer the build that ran.
    [[nodiscard]] const std::set<std::string>& changed_files() const { return changed_files_; }

private:
    Symbols& symbols_of(recording::Place place);
    [[nodiscard]] std::string path_of(std::uint32_t module) const;
    std::optional<std::string> global_name(std::uint32_t id, bool exact);
    void place_origins();

    const recording::Recording* recording_;
    std::map<std::uint32_t, Descriptor> files_;
    std::map<std::uint32_t, Symbols> modules_;
    std::set<std::string> changed_files_;
    /// By origin.
    std::vector<CodePlace> origin_places_;
};

} // namespace locklab
