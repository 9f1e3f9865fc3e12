#include "profile/sources/reader/module_files.hpp"

#include <fmt/format.h>

#include <fstream>
#include <sstream>
#include <string>

#include <fcntl.h>
#include <sys/stat.h>

namespace locklab {

Descriptor open_mapped_file(int process, std::uint64_t address) {
    const std::string folder = fmt::format("/proc/{}/", process);
    std::ifstream maps(folder + "maps");
    for (std::string line; std::getline(maps, line);) {
        std::istringstream fields(line);
        std::uint64_t start = 0;
        std::uint64_t end = 0;
        char dash = 0;
        fields >> std::hex >> start >> dash >> end >> std::dec;
        if (address < start || address >= end) {
            continue;
        }
        std::string skipped;
        ino_t inode = 0;
        std::string path;
        std::getline(fields >> skipped >> skipped >> skipped >> inode >> std::ws, path);
        for (const std::string& candidate :
             {path, fmt::format("{}root{}", folder, path), folder + "exe",
              fmt::format("{}map_files/{:x}-{:x}", folder, start, end)}) {
            if (struct stat status{}; ::stat(candidate.c_str(), &status) == 0 &&
                                      S_ISREG(status.st_mode) && status.st_ino == inode) {
                return Descriptor(::open(candidate.c_str(), O_RDONLY | O_CLOEXEC));
            }
        }
    }
    return {};
}

} // namespace locklab
