#include "cli/command.hpp"

#include "base/os/files.hpp"
#include "base/text/spelling.hpp"
#include "base/text/strings.hpp"

#include <CLI/CLI.hpp>
#include <fmt/core.h>

#include <algorithm>

namespace locklab {
namespace {

std::string overview(const std::vector<Command>& commands) {
    std::string text =
        "locklab measures locks: which is fastest and fairest for this work on this machine.\n\n"
        "Usage: locklab COMMAND [OPTIONS]\n\nCommands:\n";
    for (const Command& command : commands) {
        text += fmt::format("  {:<10}{}\n", command.name, command.summary);
    }
    return text +
           "\nStart with `locklab run`. `locklab COMMAND --help` lists a command's options,\n"
           "and `locklab --version` prints the version.\n";
}

std::string help_for(const Command& command) {
    const Operands& operands = command.operands;
    const std::string usage =
        operands.least == 0 && operands.most != 0 ? "[" + operands.name + "]" : operands.name;
    std::string text = fmt::format(
        "{}\n\n{}\n\n", trim(fmt::format("Usage: locklab {} [OPTIONS] {}", command.name, usage)),
        command.summary);
    const auto entry = [](const std::string& name, const std::string& help) {
        return fmt::format("  {:<24} {}\n", name, help);
    };
    if (operands.most != 0) {
        text += entry(operands.name, operands.help);
    }
    for (const Flag& flag : command.flags) {
        const std::string letter = flag.letter == 0 ? "    " : fmt::format("-{}, ", flag.letter);
        text += entry(fmt::format("{}--{} {}", letter, flag.name, flag.value_name), flag.help);
    }
    text += entry("-h, --help", "print this help") + "\nExamples:\n";
    for (const std::string& example : command.examples) {
        text += "  " + example + "\n";
    }
    return text;
}

std::string see_help(const Command& command) {
    return fmt::format("`locklab {} --help` lists what it takes", command.name);
}

void check_operands(const Command& command, const std::vector<std::string>& operands) {
    if (operands.size() > command.operands.most) {
        throw bad_input("unexpected argument " + in_quotes(operands[command.operands.most]),
                        "lists take commas and no spaces, as in -t 1,2,4; " + see_help(command));
    }
    if (operands.size() < command.operands.least) {
        throw bad_input(fmt::format("`locklab {}` needs {}", command.name, command.operands.name),
                        see_help(command));
    }
}

/// Nothing if help was asked for.
std::optional<Invocation> parse(const Command& command, std::vector<std::string> words) {
    Invocation invocation;
    const auto separator = std::ranges::find(words, "--");
    const std::vector<std::string> literal(separator == words.end() ? separator : separator + 1,
                                           words.end());
    words.erase(separator, words.end());

    CLI::App app;
    app.allow_extras();
    std::vector<std::string> spellings{"--help"};
    for (const Flag& flag : command.flags) {
        spellings.push_back("--" + flag.name);
        const std::string names =
            flag.letter == 0 ? spellings.back() : fmt::format("-{},--{}", flag.letter, flag.name);
        if (flag.value_name.empty()) {
            app.add_flag_callback(names, [&] { invocation.flags[flag.name]; });
        } else {
            app.add_option(names)
                ->expected(1)
                ->multi_option_policy(CLI::MultiOptionPolicy::TakeAll)
                ->each([&](const std::string& value) {
                    invocation.flags[flag.name].push_back(value);
                });
        }
    }
    try {
        std::ranges::reverse(words); // As CLI11 wants them.
        app.parse(words);
    } catch (const CLI::CallForHelp&) {
        return std::nullopt;
    } catch (const CLI::ParseError& error) {
        throw bad_input(printable(error.what()), see_help(command));
    }
    for (const std::string& word : app.remaining()) {
        if (word.size() > 1 && word.starts_with('-')) {
            throw unknown_name("option", word.substr(0, word.find('=')), spellings,
                               see_help(command));
        }
        invocation.operands.push_back(word);
    }
    invocation.operands.insert(invocation.operands.end(), literal.begin(), literal.end());
    check_operands(command, invocation.operands);
    return invocation;
}

const Command& find_command(const std::vector<Command>& commands, const std::string& name) {
    std::vector<std::string> names(commands.size());
    std::ranges::transform(commands, names.begin(), &Command::name);
    if (name.starts_with('-')) {
        throw bad_input("a command must come before " + in_quotes(name),
                        "as in `locklab run --threads 2`");
    }
    return commands[choose("command", name, names)];
}

} // namespace

std::vector<std::string> Invocation::all(const std::string& flag) const {
    return has(flag) ? flags.at(flag) : std::vector<std::string>{};
}

std::optional<std::string> Invocation::single(const std::string& flag) const {
    const std::vector<std::string> values = all(flag);
    if (values.size() > 1) {
        throw bad_input(fmt::format("--{} is given more than once", flag), "give it once");
    }
    return values.empty() ? std::nullopt : std::optional(values.front());
}

ExitCode dispatch(const std::vector<Command>& commands, std::span<char*> arguments) {
    const std::vector<std::string> words(arguments.begin(), arguments.end());
    if (words.empty()) {
        write_standard_error(overview(commands));
        return ExitCode::bad_input;
    }
    if (words.front() == "--version") {
        write_standard_output("locklab " LOCKLAB_VERSION "\n");
        return ExitCode::done;
    }
    if (words.front() == "--complete") {
        write_standard_output(complete(commands, std::span(words).subspan(1)));
        return ExitCode::done;
    }
    if (words.front() == "--help" || words.front() == "-h" || words.front() == "help") {
        write_standard_output(words.size() > 1 ? help_for(find_command(commands, words[1]))
                                               : overview(commands));
        return ExitCode::done;
    }
    const Command& command = find_command(commands, words.front());
    std::optional<Invocation> invocation = parse(command, {words.begin() + 1, words.end()});
    if (!invocation) {
        write_standard_output(help_for(command));
        return ExitCode::done;
    }
    invocation->command_line = "locklab";
    for (const std::string& word : words) {
        invocation->command_line += " " + quote_for_shell(word);
    }
    return command.run(*invocation);
}

} // namespace locklab
