#pragma once

#include <filesystem>
#include <fstream>
#include <string>

#include <unistd.h>

namespace locklab {

/// A temporary folder that stands in for /, or for anywhere else.
class Scratch {
public:
    Scratch() { std::filesystem::create_directories(path); }
    Scratch(const Scratch&) = delete;
    Scratch& operator=(const Scratch&) = delete;
    ~Scratch() { std::filesystem::remove_all(path); }

    void put(const std::string& name, const std::string& content) const {
        std::filesystem::create_directories((path / name).parent_path());
        std::ofstream(path / name) << content << '\n';
    }

    std::filesystem::path path =
        std::filesystem::temp_directory_path() / ("locklab-test-" + std::to_string(::getpid()));
};

} // namespace locklab
