#include "profile/target/proc_files.hpp"

#include "base/text/parse.hpp"
#include "base/text/strings.hpp"
#include "profile/target/words.hpp"

#include <algorithm>
#include <atomic>
#include <csignal>
#include <memory>

#include <dirent.h>
#include <fcntl.h>

namespace locklab::proc {
namespace {

std::atomic<int> last_shortage{0};

/// A process that has ended, or may not be read, is no shortage.
void note_failure() {
    if (errno == EMFILE || errno == ENFILE || errno == ENOMEM) {
        last_shortage = errno;
    }
}

} // namespace

int take_shortage() {
    return last_shortage.exchange(0);
}

Descriptor open_in(const Descriptor& folder, const std::string& name) {
    // Without blocking, since the watched program chooses some of these names.
    // NOLINTNEXTLINE(clang-analyzer-unix.StdCLibraryFunctions): with no folder it fails, as meant
    Descriptor file(::openat(folder.get(), name.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
    if (!file) {
        note_failure();
    }
    return file;
}

std::optional<std::string> read_short(const Descriptor& file) {
    std::array<char, 1024> text; // NOLINT(cppcoreguidelines-pro-type-member-init)
    const ssize_t count = file ? ::pread(file.get(), text.data(), text.size(), 0) : -1;
    return count < 0 ? std::nullopt
                     : std::optional(std::string(text.data(), static_cast<std::size_t>(count)));
}

std::optional<std::string> read_whole(const Descriptor& file) {
    constexpr std::size_t step = 16384;
    constexpr std::size_t largest = 64U << 20U;
    std::string text;
    for (ssize_t count = 1; count != 0 && text.size() < largest;) {
        const std::size_t size = text.size();
        text.resize(size + step);
        count = file ? ::read(file.get(), &text[size], step) : -1;
        if (count < 0) {
            return std::nullopt;
        }
        text.resize(size + static_cast<std::size_t>(count));
    }
    return text;
}

std::vector<unsigned> numbers_in(const Descriptor& folder, const std::string& name) {
    const int file = ::openat(folder.get(), name.c_str(), O_RDONLY | O_CLOEXEC | O_DIRECTORY);
    if (file < 0) {
        note_failure();
    }
    const std::unique_ptr<DIR, int (*)(DIR*)> listing(file < 0 ? nullptr : ::fdopendir(file),
                                                      ::closedir);
    std::vector<unsigned> numbers;
    while (const dirent* entry = listing ? ::readdir(listing.get()) : nullptr) {
        if (const auto number = to_integer(entry->d_name)) {
            numbers.push_back(static_cast<unsigned>(*number));
        }
    }
    return numbers;
}

SchedulerTimes parse_schedstat(std::string_view text) {
    return {.cpu_ns = number_in(take(text)),
            .queued_ns = number_in(take(text)),
            .turns = number_in(take(text))};
}

std::optional<BlockedCall> parse_syscall(std::string_view text) {
    if (text.starts_with("running")) {
        return std::nullopt;
    }
    BlockedCall call;
    if (const std::string_view number = take(text); !number.starts_with('-')) {
        call.number = static_cast<long>(number_in(number));
        for (std::uint64_t& argument : call.arguments) {
            argument = number_in(take(text), 16);
        }
    }
    call.stack_pointer = number_in(take(text), 16);
    call.pc = number_in(take(text), 16);
    return call;
}

Status parse_stat(std::string_view text) {
    // A name may have spaces and brackets of its own.
    const std::size_t open = text.find('(');
    const std::size_t close = text.rfind(')');
    if (open == std::string_view::npos || close == std::string_view::npos) {
        return {};
    }
    Status status{.name = printable(text.substr(open + 1, close - open - 1))};
    text.remove_prefix(close + 1);
    // By their numbers in the manual.
    std::array<std::string_view, 40> fields{};
    std::ranges::generate(fields.begin() + 3, fields.end(), [&] { return take(text); });
    constexpr std::uint64_t forked_flag = 0x40;
    constexpr std::uint64_t kernel_flag = 0x200000;
    status.state = fields[3].empty() ? '?' : fields[3].front();
    status.parent = static_cast<unsigned>(number_in(fields[4]));
    status.forked_without_exec = (number_in(fields[9]) & forked_flag) != 0;
    status.is_kernel_thread = (number_in(fields[9]) & kernel_flag) != 0;
    const auto cpu_ns_from = [&](std::size_t user_field) {
        return static_cast<double>(number_in(fields.at(user_field)) +
                                   number_in(fields.at(user_field + 1))) *
               1e9 / static_cast<double>(::sysconf(_SC_CLK_TCK));
    };
    status.cpu_ns = cpu_ns_from(14);
    status.reaped_children_cpu_ns = cpu_ns_from(16);
    status.stack_start = number_in(fields[28]);
    status.is_like_a_thread = status.forked_without_exec && fields[38] == "0";
    status.catches_termination = (number_in(fields[34]) >> (SIGTERM - 1U) & 1U) != 0;
    status.cpu = static_cast<int>(number_in(fields[39]));
    return status;
}

Status read_status(const Descriptor& folder, const std::string& name) {
    return parse_stat(read_short(open_in(folder, name + "/stat")).value_or(""));
}

std::optional<double> read_idle_ns() {
    const std::string uptime = read_short(open_in({}, "/proc/uptime")).value_or("");
    std::string_view text = uptime;
    take(text);
    const auto seconds = static_cast<double>(number_in(take(text, '.')));
    return text.empty()
               ? std::nullopt
               : std::optional((seconds * 1e9) + (static_cast<double>(number_in(text)) * 1e7));
}

bool has_scheduler_times() {
    return parse_schedstat(read_short(open_in({}, "/proc/self/schedstat")).value_or("")).turns != 0;
}

std::vector<unsigned> numbers_after(std::string_view status, std::string_view label) {
    std::vector<unsigned> numbers;
    while (!status.empty() && numbers.empty()) {
        std::string_view line = take(status, '\n');
        if (line.starts_with(label)) {
            // A tab or a space follows the label.
            line.remove_prefix(std::min(line.size(), label.size() + 1));
            while (!line.empty()) {
                numbers.push_back(static_cast<unsigned>(number_in(take(line, '\t'))));
            }
        }
    }
    return numbers;
}

std::vector<Region> parse_maps(std::string_view text) {
    std::vector<Region> regions;
    while (!text.empty()) {
        std::string_view line = take(text, '\n');
        Region region{.start = number_in(take(line, '-'), 16), .end = number_in(take(line), 16)};
        const std::string_view access = take(line);
        region.is_code = access.find('x') != std::string_view::npos;
        region.is_shared = access.ends_with('s');
        region.offset = number_in(take(line), 16);
        region.device = number_in(take(line, ':'), 16) << 32U;
        region.device |= number_in(take(line), 16);
        region.inode = number_in(take(line));
        if (region.is_code || region.is_shared || region.inode != 0) {
            region.path = trim(line);
            regions.push_back(std::move(region));
        }
    }
    return regions;
}

} // namespace locklab::proc
