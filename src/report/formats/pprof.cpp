/// pprof's profile.proto, gzipped, with the sample types of Go's mutex profile.
#include "base/error/error.hpp"
#include "base/text/strings.hpp"
#include "report/formats/exported_waits.hpp"
#include "report/formats/exports.hpp"
#include "result/profile.hpp"

#if LOCKLAB_HAS_PROTOZERO
#include <protozero/pbf_writer.hpp>
#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <tuple>

namespace locklab {
namespace {

using protozero::pbf_writer;

// Field numbers of message Profile.
enum Field : protozero::pbf_tag_type {
    sample_type = 1,
    sample = 2,
    location = 4,
    function = 5,
    string_table = 6,
    duration_nanos = 10
};

std::uint64_t whole(double value) {
    return static_cast<std::uint64_t>(std::min(value, 0x1p62));
}

class Encoder {
public:
    explicit Encoder(const Profile& profile) {
        string_id("");
        add_sample_type("contentions", "count");
        add_sample_type("delay", "nanoseconds");
        writer_.add_uint64(duration_nanos, whole(profile.run.wall_ns));
        for (const auto& [leaf, site] : exported_waits(profile)) {
            add_sample(leaf, *site);
        }
    }

    [[nodiscard]] const std::string& bytes() const { return bytes_; }

private:
    // These append to the profile, so each must be called before a nested message is opened.

    std::uint64_t string_id(const std::string& text) {
        const auto [entry, is_new] = strings_.try_emplace(text, strings_.size());
        if (is_new) {
            writer_.add_string(string_table, printable(text));
        }
        return entry->second;
    }

    std::uint64_t function_id(const Frame& frame) {
        const std::pair names{string_id(frame.function), string_id(frame.file)};
        const auto [entry, is_new] = functions_.try_emplace(names, functions_.size() + 1);
        if (is_new) {
            pbf_writer message(writer_, function);
            message.add_uint64(1, entry->second);
            message.add_uint64(2, names.first);
            message.add_uint64(4, names.second);
        }
        return entry->second;
    }

    std::uint64_t location_id(const Frame& frame) {
        const std::pair<std::uint64_t, std::uint64_t> position{function_id(frame),
                                                               frame.line.value_or(0)};
        const auto [entry, is_new] = locations_.try_emplace(position, locations_.size() + 1);
        if (is_new) {
            pbf_writer message(writer_, location);
            message.add_uint64(1, entry->second);
            pbf_writer line(message, 4);
            line.add_uint64(1, position.first);
            line.add_uint64(2, position.second);
        }
        return entry->second;
    }

    void add_sample_type(const std::string& type, const std::string& unit) {
        const std::pair ids{string_id(type), string_id(unit)};
        pbf_writer message(writer_, sample_type);
        message.add_uint64(1, ids.first);
        message.add_uint64(2, ids.second);
    }

    /// Leaf first.
    void add_sample(const std::string& leaf, const CallSite& waiter) {
        std::vector<std::uint64_t> ids{location_id({.function = leaf})};
        for (const Frame& frame : waiter.place.stack) {
            ids.push_back(location_id(frame));
        }
        const std::array values{waiter.count, whole(waiter.time_ns)};
        pbf_writer message(writer_, sample);
        message.add_packed_uint64(1, ids.begin(), ids.end());
        message.add_packed_uint64(2, values.begin(), values.end());
    }

    std::string bytes_;
    pbf_writer writer_{bytes_};
    std::map<std::string, std::uint64_t> strings_;
    std::map<std::pair<std::uint64_t, std::uint64_t>, std::uint64_t> functions_;
    std::map<std::pair<std::uint64_t, std::uint64_t>, std::uint64_t> locations_;
};

std::string gzip(const std::string& plain) {
    constexpr int window_with_gzip_header = 15 + 16;
    z_stream stream{};
    if (deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, window_with_gzip_header, 8,
                     Z_DEFAULT_STRATEGY) != Z_OK) {
        throw std::bad_alloc();
    }
    std::string packed(deflateBound(&stream, plain.size()), '\0');
    stream.next_in = reinterpret_cast<const Bytef*>(plain.data());
    stream.avail_in = static_cast<uInt>(plain.size());
    stream.next_out = reinterpret_cast<Bytef*>(packed.data());
    stream.avail_out = static_cast<uInt>(packed.size());
    deflate(&stream, Z_FINISH);
    packed.resize(stream.total_out);
    deflateEnd(&stream);
    return packed;
}

} // namespace

std::string to_pprof(const Result& result) {
    return gzip(Encoder(result.as<Profile>()).bytes());
}

} // namespace locklab
#else
std::string locklab::to_pprof(const Result& /*result*/) {
    throw unable("this locklab was built without protozero, and so cannot write the pprof format",
                 "install libprotozero-dev and build again, or use the folded format");
}
#endif
