/// A subcommand: the flags it takes and what it does. Only parser.cpp knows CLI11.
#pragma once

#include "base/error/error.hpp"

#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace locklab {

struct Flag {
    /// Without dashes.
    std::string name;
    /// Empty for a switch.
    std::string value_name;
    std::string help;
    char letter = 0;
};

struct Invocation {
    /// By the flag's name, one value for each time it was given. A switch has an empty list.
    std::map<std::string, std::vector<std::string>> flags;
    std::vector<std::string> operands;
    /// Quoted for a shell.
    std::string command_line;

    [[nodiscard]] bool has(const std::string& flag) const { return flags.contains(flag); }
    [[nodiscard]] std::vector<std::string> all(const std::string& flag) const;
    /// Throws if it was given more than once.
    [[nodiscard]] std::optional<std::string> single(const std::string& flag) const;
};

struct Operands {
    std::string name{};
    std::string help{};
    std::size_t least = 0;
    std::size_t most = 0;
    /// Tells an operand from one more item of the list before it. Without this, any word that is
    /// not a number is an operand, unless it comes before a `--`.
    bool (*could_be)(const std::string&) = nullptr;
};

struct Command {
    std::string name;
    std::string summary;
    Operands operands{};
    std::vector<Flag> flags{};
    std::vector<std::string> examples{};
    ExitCode (*run)(const Invocation&) = nullptr;
};

Command run_command();
Command verify_command();
Command list_command();
Command topology_command();
Command doctor_command();
Command report_command();
Command compare_command();
Command latency_command();
Command litmus_command();
Command model_command();
Command lecture_command();
Command profile_command();
Command try_command();
Command demo_command();

/// What the last of `words` could become, one a line, for the shells' completion.
std::string complete(const std::vector<Command>& commands, std::span<const std::string> words);

/// Parses the arguments and runs the command that they name, or prints help.
ExitCode dispatch(const std::vector<Command>& commands, std::span<char*> arguments);

} // namespace locklab
