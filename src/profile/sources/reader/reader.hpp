/// locklab's end of the recording: it makes the shared memory, and turns it into evidence.
#pragma once

#include "base/os/descriptor.hpp"
#include "base/os/mapping.hpp"
#include "profile/evidence/recorded.hpp"
#include "profile/sources/reader/lock_source.hpp"

#include <memory>
#include <string>
#include <vector>

namespace locklab {

namespace recording {
struct Recording;
}
class Names;

class RecordingReader {
public:
    RecordingReader();
    RecordingReader(const RecordingReader&) = delete;
    RecordingReader& operator=(const RecordingReader&) = delete;
    ~RecordingReader();

    /// "NAME=value", which leads the recorder to this recording.
    [[nodiscard]] std::string environment_variable() const;

    /// Says that locklab has started a program, which should then arrive in the recording.
    void expect(int process, const std::string& program);

    /// Everything so far, with its names, but for the wall time. Waits that have not ended count up
    /// to `now_ns`.
    evidence::Recorded read(std::uint64_t now_ns);

    /// One for each origin.
    std::vector<LockSource> lock_sources();

    /// Cheap enough to call a few times a second. It also frees the slots of threads that died
    /// without saying so, and opens the program's files while they can still be found.
    std::vector<evidence::BlockedProcess> blocked_processes(std::uint64_t now_ns);

private:
    Descriptor memory_;
    Mapping mapping_;
    recording::Recording* recording_;
    std::unique_ptr<Names> names_;
};

} // namespace locklab
