#include "teaching/probes/chain.hpp"

#include "base/os/files.hpp"
#include "base/stats/random.hpp"
#include "base/text/strings.hpp"

#include <locklab/arch.hpp>

#include <algorithm>

namespace locklab {
namespace {

constexpr std::size_t huge_page = 2U << 20U;
constexpr std::size_t small_page = 4096;

} // namespace

Chain::Chain(std::size_t lines, std::size_t spacing, std::uint64_t seed)
    : memory_(Mapping::anonymous(round_up(lines * spacing, huge_page) + huge_page)) {
    const auto address = reinterpret_cast<std::uintptr_t>(memory_.bytes().data());
    const std::span<std::byte> aligned =
        memory_.bytes().subspan(round_up(address, huge_page) - address);
    ::madvise(aligned.data(), aligned.size(), MADV_HUGEPAGE);
    for (std::size_t line = 0; line < lines; ++line) {
        // Each at another place in its page, so that they fall in all of a cache's sets.
        links_.push_back(new (&aligned[(line * spacing) + (line * arch::line_size % spacing)])
                             Link{});
    }
    Random(seed).shuffle(std::span(links_));
    for (std::size_t index = 0; index < lines; ++index) {
        links_[index]->next = links_[(index + 1) % lines];
    }
}

Chain Chain::dense(std::size_t bytes, std::uint64_t seed) {
    return {std::max<std::size_t>(bytes / arch::line_size, 1), arch::line_size, seed};
}

Chain Chain::sparse(std::size_t lines, std::uint64_t seed) {
    return {lines, small_page, seed};
}

void Chain::flush() const {
    std::ranges::for_each(links_, arch::flush_line);
    arch::finish_flushes();
}

bool has_huge_pages() {
    const std::vector<std::string> lines =
        split(read_kernel_file("/proc/self/smaps_rollup").value_or(""), '\n');
    return std::ranges::any_of(lines, [](const std::string& line) {
        return line.starts_with("AnonHugePages:") && !line.ends_with(" 0 kB");
    });
}

} // namespace locklab
