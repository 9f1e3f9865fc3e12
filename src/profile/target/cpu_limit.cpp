#include "profile/target/cpu_limit.hpp"

#include "base/os/files.hpp"
#include "base/text/parse.hpp"
#include "base/text/strings.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace locklab {
namespace {

std::optional<double> throttled_in(const std::string& folder) {
    for (const std::string& line :
         split(read_kernel_file(folder + "/cpu.stat").value_or(""), '\n')) {
        const std::vector<std::string> words = split(line, ' ');
        const bool is_micro = words.front() == "throttled_usec";
        if (is_micro || words.front() == "throttled_time") {
            return static_cast<double>(to_integer(words.back()).value_or(0)) * (is_micro ? 1e3 : 1);
        }
    }
    return std::nullopt;
}

} // namespace

std::map<std::string, double> read_throttling(unsigned process) {
    std::map<std::string, double> times;
    const std::string listing =
        read_kernel_file(fmt::format("/proc/{}/cgroup", process)).value_or("");
    for (const std::string& line : split(listing, '\n')) {
        // "0::/path" in version 2, and "3:cpu,cpuacct:/path" in version 1.
        const std::vector<std::string> fields = split(line, ':');
        if (fields.size() < 3 ||
            (!fields[1].empty() && std::ranges::count(split(fields[1], ','), "cpu") == 0)) {
            continue;
        }
        const std::string mount = fields[1].empty() ? "/sys/fs/cgroup" : "/sys/fs/cgroup/cpu";
        // From another cgroup namespace the path leads out of our mount, and only its own shows it.
        if (fields[2].starts_with("/..")) {
            if (const auto time = throttled_in(fmt::format("/proc/{}/root{}", process, mount))) {
                times[printable(fields[2])] = *time;
            }
            continue;
        }
        for (std::string path = line.substr(std::min(line.find('/'), line.size()));;
             path.erase(path.rfind('/'))) {
            if (const std::optional<double> time = throttled_in(mount + path)) {
                times[path.empty() ? "/" : printable(path)] = *time;
            }
            if (path.empty()) {
                break;
            }
        }
    }
    return times;
}

} // namespace locklab
